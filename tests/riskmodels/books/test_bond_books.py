"""Books of debt: curves and spreads by id and rating, key rates, stand-ins, limits and shocks."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import varflow
from tests import examples, projects
from varflow.riskmodels.analysis.key_rates import concentration_notices, key_rate_table
from varflow.riskmodels.analysis.positions_table import position_rows
from varflow.riskmodels.analysis.sensitivities import instrument_notices
from varflow.riskmodels.books.desk import desks
from varflow.riskmodels.factors.data import Quotes
from varflow.riskmodels.factors.spread import SPREAD
from varflow.riskmodels.instruments.issuers import source_for

TODAY = examples.DATES[-1]
SPREADS = {"default": "IG"}
BOND = {"type": "bond", "quantity": 1e6, "coupon": 5, "maturity": "2031-03-15", "price": 94.0}


def book_of(*rows, date=TODAY, **keys):
    return examples.book_of(pd.DataFrame(rows).assign(date=date), **keys)


def said(book):
    return " ".join(each.text for each in instrument_notices(book.on(book.last_day)))


def test_a_bond_is_worth_its_price_and_takes_its_markets_conventions():
    book = book_of(
        BOND | {"symbol": "US037833AK68", "isin": "US037833AK68", "currency": "USD"},
        BOND | {"symbol": "91282CJJ1", "isin": "US91282CJJ18", "currency": "USD"},
        BOND | {"symbol": "XS0000000025", "isin": "XS0000000025", "currency": "EUR"},
        spreads=SPREADS,
    )
    rows = position_rows(book).set_index("id").loc[["US037833AK68", "US91282CJJ18", "XS0000000025"]]
    accrued = [5 * 103 / 360, 2.5 * 105 / 184, 5 * 105 / 365]
    assert_allclose(rows["value"], 1e4 * np.add(94, accrued) * [1, 1, 1.1], rtol=1e-12)
    assert rows["curve"].tolist() == ["UST", "UST", "BUND"]
    assert rows["spread_curve"].fillna("").tolist() == ["IG", "", "IG"]
    assert_allclose(rows["cs01"], rows["dv01"] * [1, 0, 1])


def test_between_files_the_spread_follows_its_index_and_a_wide_one_moves_further():
    rows = [
        BOND | {"symbol": "UST", "rating": "A", "price": 97},
        BOND | {"symbol": "UST", "rating": "B", "price": 70},
    ]
    book = book_of(*rows, date=examples.DATES[-30], spreads=SPREADS)
    then, now = (
        book.on(day).positions.securities.term("implied_spread")
        for day in (book.first_day, book.last_day)
    )
    index = 100 * examples.frame("IG")["close"].to_numpy()[[-30, -1]]
    assert then[0] < 2 * index[0] < then[1]
    assert_allclose(now - then, np.diff(index) * [1, then[1] / index[0] / 2], rtol=1e-9)


@pytest.mark.parametrize(
    ("rating", "source"),
    [("BBB-", "BBB"), ("Baa1", "BBB"), ("Ba2", "HY"), ("CCC+", "HY"), ("AA", "IG"), ("NR", "IG")],
)
def test_a_rating_chooses_its_source(rating, source):
    assert source_for(rating, {"default": "IG", "BBB": "BBB", "BB": "HY"}) == source


@pytest.mark.parametrize(
    ("row", "warning"),
    [
        ({"symbol": "UST"}, "never moves"),
        ({"symbol": "UST", "rating": "A", "price": None}, "valued at its index's spread"),
        ({"symbol": "UST", "rating": "D", "price": 0.0}, "distressed"),
    ],
)
def test_what_is_in_no_figure_is_said(row, warning):
    assert warning in said(book_of(BOND | row, spreads=SPREADS))


def test_a_misspelt_curve_and_a_currency_with_none_are_errors():
    rows = [BOND | {"symbol": "USTT", "price": None}, BOND | {"symbol": "X", "currency": "CHF"}]
    errors = " ".join(book_of(*rows, BOND | {"symbol": "UST"}).factor_use.errors)
    assert "did you mean 'UST'" in errors
    assert "no curve discounts CHF" in errors


def test_a_rating_leaves_the_published_key_as_it_was():
    plain = book_of(BOND | {"symbol": "UST"})
    rated = book_of(BOND | {"symbol": "UST", "rating": "A"}, spreads=SPREADS)
    assert (plain.written == rated.written).all()
    assert plain.checksums[-1, 0] != rated.checksums[-1, 0]


def test_key_rates_sum_to_each_desks_sensitivities():
    book = examples.book_of(examples.rows())
    today = book.on(book.last_day)
    table = key_rate_table(today)
    sums = table.groupby("series")[["dv01", "cs01"]].sum().loc[list(today.desks)]
    found = today.positions.sensitivities(today.market)
    for name in sums:
        assert_allclose(sums[name], today.by_desk(found[name]), rtol=1e-5, atol=1e-6)


def test_a_zero_coupon_bonds_key_rates_are_those_of_the_tenors_beside_it():
    maturity = TODAY + pd.Timedelta(days=6 * 365)
    book = book_of(BOND | {"symbol": "UST", "coupon": 0, "maturity": maturity, "rating": "A"})
    table = key_rate_table(book.on(book.last_day)).set_index("tenor")
    assert table.index.tolist() == examples.TENORS
    for name in ("dv01", "cs01"):
        assert_allclose(table[name], 94 * 6 * np.array([0, 0, 0.8, 0.2, 0]), rtol=1e-8)


@pytest.mark.parametrize(("issuers", "warnings"), [(12, 0), (4, 1)])
def test_a_book_of_few_issuers_is_warned_of(issuers, warnings):
    ids = [f"US{each % issuers:06}A{each:02}0" for each in range(12)]
    book = book_of(*(BOND | {"symbol": "UST", "isin": each} for each in ids), spreads=SPREADS)
    assert len(list(concentration_notices(book.on(book.last_day)))) == warnings


def test_stand_ins_move_by_their_stated_sensitivities():
    common = {"type": "stand_in", "currency": "USD"}
    book = book_of(
        common | {"symbol": "A", "market_value": 1e6, "duration": 5, "convexity": -200},
        common | {"symbol": "B", "notional": -2e6, "spread_duration": 4},
        common | {"symbol": "C", "market_value": 3e5, "proxy": "EURO", "delta": 0.5},
        spreads=SPREADS,
    )
    today = book.on(book.last_day)
    sizes = {"rate": 0.01, "spread": 0.005, "price": np.log(0.9), "fx": 0}
    moves = np.array([[sizes[each.kind] for each in today.market.factors.all]])
    assert_allclose(today.pnl(moves)[0], [-60_000, 40_000, -15_000])
    assert_allclose(today.positions.values(today.market), [1e6, 0, 3e5])
    assert_allclose(today.positions.exposures(today.market), [1e6, -2e6, 3e5])


def test_a_forward_that_is_known_by_its_amount_and_value():
    row = {"type": "forward", "symbol": "EUR", "quantity": -40_000, "market_value": -120}
    book = book_of(row)
    (position,) = position_rows(book).itertuples()
    assert (position.value, position.exposure) == pytest.approx((-120, -44_000))
    assert not book.holdings.doubted.any()
    assert "held at its stated value" in said(book)


def test_a_run_caps_a_key_rate_shocks_a_spread_and_gives_it_a_credit_class(tmp_path):
    settings = """
scenarios = [{ name = "wider", shocks = { IG = 0.01 } }]
limits = [
    { series = "fund", measure = "dv01", currency = "USD", tenor = "10y", max = 100 },
    { series = "fund", measure = "cs01", max = 600 },
    { series = "fund", measure = "dv01", tenor = "11Y", max = 100 },
]
"""
    maturity = TODAY + pd.Timedelta(days=6 * 365)
    row = BOND | {"symbol": "UST", "coupon": 0, "maturity": maturity, "spread_curve": "IG"}
    config = examples.write_project(tmp_path, pd.DataFrame([row | {"date": TODAY}]), settings)
    projects.varflow("run", config, "--direct")

    def table(name):
        return varflow.read(name, tmp_path / "store")

    limits = table("limits")
    assert limits["measure"].tolist() == ["dv01 USD 10Y", "cs01", "dv01 11Y"]
    assert limits["status"].tolist() == ["breached", "met", "unchecked"]
    assert_allclose(limits["var"][:2], [94 * 6 * 0.2, 94 * 6])
    loss = table("scenarios").set_index("scenario").loc["wider", "pnl"]
    assert loss == pytest.approx(940_000 * np.expm1(-0.06))
    assert "credit" in table("capital_parts").to_string()


def test_an_equity_swap_by_notional_earns_a_shares_gain_and_is_worth_what_is_stated():
    row = {"type": "equity_swap", "symbol": "EURO", "notional": -110_000, "market_value": 1_500}
    book = book_of(row)
    (position,) = position_rows(book).itertuples()
    figures = (position.quantity, position.value, position.exposure, position.delta)
    assert figures == pytest.approx((-1000, 1_500, -110_000, -110_000))


def test_forwards_that_only_their_values_tell_apart_keep_their_total():
    row = {"type": "forward", "symbol": "EUR"}
    lots = [{"quantity": -40_000, "market_value": -120}, {"quantity": 15_000, "market_value": 300}]
    assert position_rows(book_of(*(row | each for each in lots)))["value"].sum() == pytest.approx(
        180
    )


def test_one_issuer_may_borrow_in_two_currencies():
    book = book_of(*(BOND | {"symbol": "ACME", "currency": each} for each in ("USD", "EUR")))
    assert set(position_rows(book)["curve"]) == {"UST", "BUND"}


def test_outcomes_are_the_same_from_whichever_day_they_are_asked_for():
    whole, in_parts = (
        desks(examples.book_of(examples.rows(["bond", "stock"], examples.DATES[-20])))[0]
        for _ in range(2)
    )
    expected = whole.realized(2)
    for first in (len(whole), len(whole) - 5, len(whole) - 12, len(whole) - 8):
        assert_array_equal(in_parts.realized(2, first)[first:], expected[first:])
    assert np.isfinite(expected).sum() == 18


@pytest.mark.parametrize(("level", "doubt"), [(0.0095, "decimals"), (95, "basis points")])
def test_a_spread_in_other_units_is_warned_of(level, doubt):
    levels = np.array([level])
    (notice,) = SPREAD.build("IG", {(): Quotes(TODAY, levels, levels)}, None).notices
    assert doubt in notice.text
