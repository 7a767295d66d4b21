"""What any risk figure must obey, on random books of every instrument's `example`."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from tests import examples
from tests.riskmodels.books.test_loss_limit import tomorrow
from tests.traded import desk_of
from varflow.api.market_frames import markets_from_frames
from varflow.data.config.portfolios import Portfolio
from varflow.data.readers.positions.reader import PositionReader
from varflow.riskmodels.books.desk import desks
from varflow.riskmodels.capital.tables import capital_tables
from varflow.riskmodels.engine.stressed_var import stressed_risk
from varflow.riskmodels.instruments.registry import INSTRUMENTS
from varflow.tasks.books.open import open_book

SEEDS = range(3)
CHEAP = ("hs", "normal", "hw", "factor_fhs")
ESTIMATORS = (*CHEAP, "monte_carlo", "combined")
SIZES = ["quantity", "notional", "amount", "market_value"]
# A fit stops within its tolerance, and a simulation's loadings can turn on a rounding error.
TOLERANCE = 2e-3


def resized(rows, factor):
    sizes = rows.columns.intersection(SIZES)
    return rows.assign(**{name: rows[name] * factor for name in sizes})


def random_rows(seed):
    """Each instrument is in at least one of the books, long or short and in any size."""
    random = np.random.default_rng(seed)
    chosen = [
        name
        for place, name in enumerate(INSTRUMENTS)
        if place % len(SEEDS) == seed or random.random() < 0.3
    ]
    rows = examples.rows(chosen, examples.DATES[-1])
    rows["desk"] = random.choice(["A", "A/B", "C"], len(rows))
    return resized(rows, random.choice([-1, 1], len(rows)) * random.lognormal(size=len(rows)))


def figures(book, estimators=ESTIMATORS):
    """Every VaR and ES of the whole book, by what made it, and then its capital."""
    desk = desk_of(book)
    found = tomorrow(desk, estimators)
    for row in stressed_risk(desk, [0.99], [1, 10]).itertuples():
        found["stressed", row.horizon, ""] = np.array([row.var, row.es])
    capital = capital_tables(book, {})[0]["capital"].query("series == 'fund'")
    return found, capital["value"].to_numpy()


@cache
def figures_of(seed):
    return figures(examples.book_of(random_rows(seed)))


def assert_same(found, expected, factor=1):
    assert found[0].keys() == expected[0].keys()
    for key, risk in expected[0].items():
        np.testing.assert_allclose(found[0][key], factor * risk, TOLERANCE, err_msg=str(key))
    np.testing.assert_allclose(found[1], factor * expected[1], 1e-6)


@pytest.mark.parametrize("seed", SEEDS)
def test_es_is_at_least_var_and_both_grow_with_the_level(seed):
    risks, capital = figures_of(seed)
    assert {key[0] for key in risks} == {*ESTIMATORS, "stressed"}
    for key, risk in risks.items():
        both = risk.reshape(2, -1)
        assert (np.diff(both, axis=0) >= 0).all() and (np.diff(both, axis=1) >= 0).all(), key
    assert (capital > 0).all()


@pytest.mark.parametrize("seed", SEEDS)
def test_risk_scales_with_size_whatever_the_desks_are_called(seed):
    rows = resized(random_rows(seed), 1000)[::-1]
    renamed = rows.assign(desk=rows["desk"].map({"A": "Z/Y", "A/B": "M", "C": ""}))
    assert_same(figures(examples.book_of(renamed)), figures_of(seed), 1000)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_split_or_a_change_of_unit_changes_nothing(seed):
    """The share is quoted at a quarter of the price, and four times as many are held."""
    rows = random_rows(seed)
    on_share = rows["symbol"] == "EURO"
    rows["multiplier"] = rows.get("multiplier", np.nan)
    rows.loc[on_share, "multiplier"] = 4 * rows["multiplier"].fillna(1)
    for name in rows.columns.intersection(["strike", "price", "reset_price"]):
        rows[name] = rows[name].mask(on_share, rows[name] / 4)
    given = examples.market()
    given["market"]["price"]["EURO"] = examples.frame("EURO") / 4
    series = markets_from_frames(
        None, given["currencies"], None, None, None, {}, "par", given["market"]
    )
    ledger = PositionReader("fund", "USD", series.symbols()).frame(rows, "positions")
    book, _ = open_book(Portfolio(name="fund", path=".", calendar="EURO"), "USD", ledger, series)
    assert_same(figures(book), figures_of(seed))


@pytest.mark.parametrize("seed", SEEDS)
def test_a_position_and_its_opposite_have_no_risk(seed):
    rows = random_rows(seed)
    opposite = resized(rows, -1).assign(desk="Hedge")
    risks, capital = figures(examples.book_of(pd.concat([rows, opposite], ignore_index=True)))
    assert risks.keys() >= figures_of(seed)[0].keys()
    for key, risk in figures_of(seed)[0].items():
        assert np.abs(risks[key]).max() <= 1e-9 * np.abs(risk).max(), key
    assert (capital <= 1e-9 * figures_of(seed)[1]).all()


@pytest.mark.parametrize("sign", [1, -1])
def test_no_figure_is_above_the_largest_loss_and_no_scenario_is(sign):
    """Each instrument has a desk of its own. An asset can lose no more than its value."""
    book = examples.book_of(resized(examples.rows(date=examples.DATES[-1]), sign))
    random = np.random.default_rng(0)
    today = np.array([book.last_day])
    for desk in desks(book):
        limit = (desk.loss_limits(today) * desk.exposures(today)).item()
        snapshot = desk.snapshot(book.last_day)
        deviations = desk.factor_moves(snapshot.columns, np.arange(1, len(desk))).std(axis=1)
        wild = 30 * deviations[:, None] * random.standard_normal((len(deviations), 200))
        value = snapshot.positions.values(snapshot.market).sum()
        is_margined = desk.name.endswith(("future", "equity_swap"))
        if not is_margined:  # their gain is converted at a rate that moves too
            assert -snapshot.total(wild).min() <= limit * (1 + 1e-9), desk.name
        if value > 0 and desk.name.endswith(("stock", "bond", "option", "cash")):
            assert limit == pytest.approx(value), desk.name
        for key, risk in tomorrow(desk, CHEAP, (1, 60)).items():
            assert risk.max() <= limit * (1 + 1e-9), (desk.name, key)
