"""What must hold of every instrument in the registry, tried on the example that each supplies."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import varflow
from tests import examples, projects
from varflow.data.store.store import Store
from varflow.riskmodels.books.desk import desks
from varflow.riskmodels.instruments.base import Instrument
from varflow.riskmodels.instruments.registry import INSTRUMENTS, SENSITIVITIES
from varflow.riskmodels.instruments.terms import REQUIRED
from varflow.tasks.whatif.run import what_if

each_instrument = pytest.mark.parametrize("name", INSTRUMENTS)


@pytest.fixture(scope="module")
def book():
    return examples.book_of(examples.rows())


def held(book, name):
    today = book.on(book.last_day)
    assert today.desks[f"fund/{name}"].sum() == 1, "the example is unpriced"
    return today.positions[today.desks[f"fund/{name}"]], today.market


def random_moves(book, count=7):
    deviations = book.factor_history.moves.std(axis=0)
    return 3 * deviations * np.random.default_rng(5).normal(size=(count, len(deviations)))


@each_instrument
def test_no_move_is_no_pnl(book, name):
    positions, market = held(book, name)
    assert not positions.pnl(market, 0 * random_moves(book)).any()


@each_instrument
def test_pnl_is_the_value_in_the_moved_market_less_todays(book, name):
    positions, market = held(book, name)
    ((instrument, _, terms),) = positions.securities.by_type()
    moves = random_moves(book)
    if "notional" in (instrument.value_column, *instrument.amounts):
        moves[:, market.factors.columns(terms.fx)] = 0  # a notional is never converted, its gain is
    worth = instrument.value
    expected = []
    for move in moves:
        relative = market.levels * np.exp(move)
        levels = np.where(market.factors.is_relative, relative, market.levels + move)
        moved = replace(market, levels=levels)
        expected.append(
            worth(instrument.follow(terms, market, moved), moved) - worth(terms, market)
        )
    assert_allclose(positions.pnl(market, moves), positions.quantity * expected, rtol=1e-8)


@each_instrument
def test_only_needed_factors_matter(book, name):
    positions, market = held(book, name)
    moves = random_moves(book)
    needed = positions.dependence(market)[0]
    assert positions.pnl(market, moves).all()
    assert_allclose(positions.pnl(market, moves * needed), positions.pnl(market, moves), rtol=1e-12)


@each_instrument
def test_sensitivities_match_bumps(book, name):
    positions, market = held(book, name)
    ((instrument, _, terms),) = positions.securities.by_type()
    own = instrument.sensitivities(terms, market)
    bumped = Instrument.sensitivities(instrument, terms, market)
    assert own.keys() <= SENSITIVITIES.keys()
    if instrument.symbol_kind.name == "fx":  # its delta is to the currency that its symbol names
        step = np.zeros((2, len(market.factors)))
        step[:, market.factors.columns(terms.fx)[0]] = np.log([1.0001, 0.9999])
        up, down = instrument.pnl(terms, market, step)
        bumped = {**bumped, "delta": (up - down) / 2e-4}
        if not instrument.is_proportional:
            bumped["gamma"] = (up + down) / 1e-8
    size = np.abs(instrument.exposure(terms, market))
    for each in SENSITIVITIES:
        assert_allclose(own.get(each, 0), bumped.get(each, 0), rtol=1e-5, atol=1e-9 * size[0])


def test_the_shortcut_equals_full_revaluation(book):
    today = book.last_day
    for desk in desks(book):
        in_full = desk.position_pnl(today, np.arange(today - 49, today + 1)).sum(axis=1)
        gross = np.abs(desk.snapshot(today).positions.exposures(desk.snapshot(today).market)).sum()
        assert_allclose(desk.windows(np.array([today]), 50)[0] * gross, in_full, rtol=1e-9)
        outcome = desk.position_pnl(today - 1, np.array([today])).sum()
        assert desk.realized(1)[today - 1] == pytest.approx(outcome, rel=1e-9)


@each_instrument
def test_a_missing_term_is_named(name):
    declared = INSTRUMENTS[name].terms.declared()
    for missing in (each for each, term in declared.items() if term.default is REQUIRED):
        positions = pd.concat(
            [examples.rows([name]).drop(columns=missing), examples.rows(["stock"])]
        )
        errors = examples.book_of(positions).factor_use.errors
        assert f"`{missing}`" in "".join(errors)


def test_the_terms_survive_file_table_and_whatif(tmp_path):
    config = examples.write_project(tmp_path, examples.rows())
    assert projects.varflow("run", config, "--direct").status == 0
    table = varflow.read("positions", tmp_path / "store").set_index("type")
    for name, instrument in INSTRUMENTS.items():
        for term in instrument.example.keys() & instrument.terms.declared():
            written, stored = instrument.example[term], table.loc[name, term]
            assert stored == (
                pd.Timestamp(written) if isinstance(stored, pd.Timestamp) else written
            )

    examples.rows().drop(columns="date").to_csv(tmp_path / "trades.csv", index=False)
    risk = what_if(Store(tmp_path / "store").run(), tmp_path / "trades.csv").risk
    assert set(risk["series"]) == {"fund", *(f"fund/{name}" for name in INSTRUMENTS)}
    assert_allclose(risk["var_after"], 2 * risk["var_before"], rtol=1e-9)


def test_equal_terms_with_different_ids_are_different_securities():
    rows = pd.concat([examples.rows(["bond"])] * 3).assign(isin=["XS01", "XS02", "XS01"])
    book = examples.book_of(rows.assign(quantity=[100, -100, 50]))
    today = book.on(book.last_day)
    assert dict(zip(today.labels, today.positions.quantity, strict=True)) == {
        "BUND bond 2.5% 2031-08-15 (XS01)": 150,
        "BUND bond 2.5% 2031-08-15 (XS02)": -100,
    }


def test_a_pnl_that_is_not_finite_names_its_position(book):
    positions, market = held(book, "bond")
    with pytest.raises(varflow.InputError, match=r"BUND bond 2\.5% 2031-08-15 has no finite P&L"):
        positions.pnl(replace(market, levels=market.levels * np.nan), random_moves(book))
