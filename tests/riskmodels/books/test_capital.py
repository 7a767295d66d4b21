"""Capital and the desk tests against a plain twin, and against the manual's worked case."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy import stats

from tests.mixed_books import DATES, POSITIONS, levels, make_book, moves, plain_pnl, rows_of
from tests.traded import open_book
from varflow.riskmodels.books.book import Reported
from varflow.riskmodels.capital import daily
from varflow.riskmodels.capital.basel import shortfall, value_at_risk
from varflow.riskmodels.capital.desk_tests import attribution
from varflow.riskmodels.capital.liquidity import Liquidity
from varflow.riskmodels.capital.tables import capital_tables
from varflow.riskmodels.factors.risk_classes import RiskClassOverride

STATED = {
    ("price", "SMALL"): RiskClassOverride("small_cap_equity"),
    ("price", "WHEAT"): RiskClassOverride("other_commodity"),
    ("volatility", "VOL"): RiskClassOverride(None, 120),
}
HORIZONS = {"BIG": 10, "SMALL": 20, "YOUNG": 10, "WHEAT": 60, "PLN": 20, "VOL": 120}
HORIZONS |= {"UST 1Y": 10, "UST 10Y": 10}
CLASSES = [["BIG", "SMALL", "YOUNG", "VOL"], ["WHEAT"], ["PLN"], ["UST 1Y", "UST 10Y"]]
SERIES = ["fund", "fund/Cash", "fund/Macro", "fund/Options"]
MEMORY = {}  # of the standard book's last 60 days
SHORT_PUT = 7  # it has 14 weekdays left


@cache
def tables():
    return capital_tables(make_book(), STATED, MEMORY)[0]


def figures(made, series="fund"):
    both = pd.concat([made["capital"], made["capital_parts"].rename(columns={"part": "measure"})])
    return both[both["series"] == series].set_index("measure")


def worst_first(pnl):
    return -np.sort(sliding_window_view(np.asarray(pnl), 250), axis=1)


def plain_es(series, factors):
    """Liquidity-adjusted, for each year of ten-day moves."""
    total = 0
    for horizon, weight in zip([10, 20, 40, 60, 120], [1, 1, 2, 2, 6], strict=True):
        rows = [row for row in rows_of(series) if row != SHORT_PUT or horizon <= 20]
        pnl = plain_pnl(moves(10)[[name for name in factors if HORIZONS[name] >= horizon]])
        losses = worst_first(pnl[rows].sum(axis=1))
        total += weight * ((losses[:, :6].sum(axis=1) + losses[:, 6] / 4) / 6.25).clip(0) ** 2
    return np.sqrt(total)


@cache
def plain_year():
    """For each of the last 251 days, its positions' P&L on 250 past days and on the next."""
    return {day: plain_pnl(moves(1), day) for day in DATES[-251:]}


@cache
def plain_record(series, rank):
    rows = list(rows_of(series))
    own = {day: pnl.to_numpy()[:, rows].sum(axis=1) for day, pnl in plain_year().items()}
    ends = {day: moves(1).index.get_loc(day) + 1 for day in own}
    var = [worst_first(own[day][end - 250 : end])[0, rank] for day, end in ends.items()]
    return np.array(var), np.array([own[day][end] for day, end in list(ends.items())[:-1]])


@pytest.mark.parametrize("series", SERIES)
def test_the_cascade_and_imcc_equal_a_plain_twin(series):
    def calibrated(factors):
        reduced = plain_es(series, [name for name in factors if name != "YOUNG"])
        if reduced[-1] < 1e-6:
            return 0.0
        return reduced[year] * max(1, plain_es(series, factors)[-1] / reduced[-1])

    year = plain_es(series, HORIZONS.keys() - {"YOUNG"}).argmax()
    whole, found = calibrated(list(HORIZONS)), figures(tables(), series)
    expected = {
        "es_liquidity_adjusted": plain_es(series, HORIZONS)[-1],
        "es_stressed": whole,
        "imcc": (whole + sum(map(calibrated, CLASSES))) / 2,
    }
    assert found["value"][list(expected)].to_dict() == pytest.approx(expected, rel=1e-9)
    period = found.loc["imcc", ["first_date", "last_date"]].tolist()
    assert period == [DATES[1 + year], DATES[259 + year]]
    assert period[0] < pd.Timestamp("2008-12-01") < period[1]


@pytest.mark.parametrize("series", ["fund", "fund/Options"])
def test_basel_and_the_desk_test_equal_a_plain_twin(series):
    counts = []
    for rank in (6, 2):
        var, outcomes = plain_record(series, rank)
        counts.insert(0, (outcomes < -var[:-1]).sum())
    tests = tables()["desk_tests"].query("series == @series")
    assert tests["exceptions"].tolist() == counts and tests["passed"].all()

    books = [pnl[rows_of(series)].sum(axis=1) for pnl in list(plain_year().values())[-60:]]
    stressed = np.array([worst_first(pnl)[:, 2].max() for pnl in books])
    m = 3 + {5: 0.4, 6: 0.5, 7: 0.65}.get(counts[0], 0)
    charge = sum(max(each[-1], m * each[-60:].mean()) for each in (var, stressed))
    found = figures(tables(), series)["value"][["var_10d", "stressed_var_10d", "basel_2_5"]]
    assert (found / np.sqrt(10)).tolist() == pytest.approx(
        [var[-1], stressed[-1], charge], rel=1e-9
    )


@pytest.mark.parametrize("level", [0.99, 0.975])
def test_the_running_tail_is_that_of_each_sorted_year(level):
    pnl = np.random.default_rng(0).standard_t(3, (900, 2)).round(1)
    pnl[300:700, 1] = 0.0
    count = round(250 * (1 - level), 9)
    for column, losses in enumerate(map(worst_first, pnl.T)):
        tail = losses[:, : int(count)].sum(axis=1) + count % 1 * losses[:, int(count)]
        np.testing.assert_array_equal(value_at_risk(pnl, level)[:, column], losses[:, int(count)])
        np.testing.assert_allclose(shortfall(pnl, level)[:, column], tail / count, atol=1e-12)


def two_crises(*trades):
    """BANK falls in 2008 and SHOP in 2007. The book holds BANK for a year, and then trades."""
    prices = pd.DataFrame(100.0, DATES, ["BANK", "SHOP"])
    for day in range(10):
        prices.loc[f"2008-10-{day * 2 + 2:02}" <= DATES, "BANK"] *= 0.9
        prices.loc[f"2007-03-{day * 2 + 2:02}" <= DATES, "SHOP"] *= 0.9
    rows = [(DATES[-252], "BANK", 1e6), *((DATES[-1], *each) for each in trades)]
    held = pd.DataFrame(rows, columns=["date", "symbol", "amount"])
    return open_book(held, prices, currencies=dict.fromkeys(prices, "USD"), calendar="BANK")[0]


@pytest.mark.parametrize(("bank", "shop"), [(1e6, 3e6), (0.0, 0.0)])
def test_each_day_keeps_its_own_stressed_period(bank, shop):
    before = figures(capital_tables(two_crises(), {})[0])["value"]
    after = figures(capital_tables(two_crises(("BANK", bank), ("SHOP", shop)), {})[0])["value"]
    assert before["stressed_var_10d"] == pytest.approx(1e5 * np.sqrt(10))
    assert after["stressed_var_10d"] == pytest.approx(0.1 * shop * np.sqrt(10))
    for charge, name, m in ("basel_2_5", "stressed_var_10d", 3), ("frtb_modellable", "imcc", 1.5):
        mean = (59 * before[name] + after[name]) / 60
        assert after[charge] == pytest.approx(max(after[name], m * mean))


def test_remembered_days_are_not_searched_again(monkeypatch):
    memory, book = {}, two_crises(("BANK", 2e6))
    capital_tables(two_crises(), {}, memory)
    expected, searched, search = capital_tables(book, {})[0], [], daily._on_day
    monkeypatch.setattr(daily, "_on_day", lambda *each: searched.append(each[2]) or search(*each))
    pd.testing.assert_frame_equal(
        capital_tables(book, {}, memory)[0]["capital"], expected["capital"]
    )
    assert searched == [book.last_day] and len(memory) == 60


def test_the_manuals_worked_case():
    prices = pd.DataFrame(100.0, DATES, ["OLD", "WHEAT", "YOUNG"])
    prices.loc["2008-10-15":] *= [0.8, 0.9, 1]
    prices.loc["2010-01-15":] *= [0.95, 0.92, 0.95]
    prices.loc[:"2008-12-31", "YOUNG"] = np.nan
    held = pd.DataFrame(
        {"symbol": list(prices), "quantity": [1e6, 5e5, 4e5] / prices.iloc[-1].array}
    )
    found = figures(capital_tables(make_book(held, prices, opened=DATES[-1]), STATED)[0])["value"]
    expected = {
        "es_10d": 110_000,
        "es_liquidity_adjusted": 141_774,
        "es_reduced_current": 126_886,
        "es_reduced_stressed": 273_861,
        "es_stressed": 305_996,
        "imcc_equity": 280_000,
        "imcc_commodity": 122_474,
        "imcc": 354_235,
    }
    assert found[list(expected)].round().to_dict() == expected
    assert found["reduced_share"] == pytest.approx(126_886 / 141_774, rel=1e-5)
    manual = (Path(__file__).parents[3] / "docs" / "stress-and-capital.md").read_text("utf-8")
    assert all(f"{value:,}" in manual for value in expected.values())


def test_a_lone_120_day_factor_gives_root_12_times_its_es():
    made, _ = capital_tables(
        make_book(POSITIONS[:1]), {("price", "BIG"): RiskClassOverride(None, 120)}
    )
    found = figures(made)["value"]
    assert found["es_liquidity_adjusted"] == pytest.approx(np.sqrt(12) * found["es_10d"])
    assert found["imcc"] == pytest.approx(found["es_stressed"])


@pytest.mark.parametrize(
    ("stated", "price", "volatility", "raised"),
    [
        (RiskClassOverride(), 10, 20, False),
        (RiskClassOverride("energy"), 20, 60, False),
        (RiskClassOverride("energy", 10), 20, 60, True),
        (RiskClassOverride("commodity"), 60, 120, False),
        (RiskClassOverride("commodity", 20), 20, 120, False),
    ],
)
def test_horizons_are_floors_and_a_volatility_follows_its_underlying(
    stated, price, volatility, raised
):
    book, stated = make_book(POSITIONS[6:]), {("price", "BIG"): stated}
    found = Liquidity.of(book.on(book.last_day), stated)
    horizons = dict(
        zip((f.name for f in book.factor_history.factors.all), found.horizons, strict=True)
    )
    assert (horizons["BIG"], horizons["VOL"]) == (price, volatility)
    assert sorted(found.lives) == [20, 120]
    assert ("liquidity_horizon_raised" in [each.code for each in found.notices(stated)]) == raised


def codes(notices):
    return {each.code for each in notices}


def test_a_young_stock_that_dominates_is_said_to_and_never_lowers_the_charge():
    held = POSITIONS.iloc[[0, 2]].assign(quantity=[100, 5000], desk=["Old", "New"])
    made, notices = capital_tables(make_book(held, opened=DATES[-3]), {})
    assert "reduced_set_small" in codes(notices) and "stress_search_short" not in codes(notices)
    assert "75%" in figures(made).at["imcc", "note"]
    assert "proxies" in figures(made, "fund/New").at["imcc", "note"]
    assert pd.isna(figures(made, "fund/Old").at["imcc", "note"])
    for series in ("fund", "fund/New"):
        found = figures(made, series)["value"]
        assert found["imcc"] >= found["es_liquidity_adjusted"] > 0


def test_a_history_that_misses_2007_or_a_year_is_said_to():
    made, notices = capital_tables(
        make_book(POSITIONS[:2], levels()["2008":], opened=DATES[-3]), {}
    )
    assert "stress_search_short" in codes(notices) and "2007" in figures(made).at["imcc", "note"]
    made, notices = capital_tables(make_book(POSITIONS[:2], levels()[-100:], opened=DATES[-9]), {})
    assert codes(notices) == {"capital_short"}
    assert made["capital"]["value"].isna().all() and made["capital"]["note"].notna().all()
    assert made["desk_tests"]["passed"].isna().all()


def test_the_users_pnl_sets_the_count_the_multiplier_and_the_zone():
    book, (var, outcomes) = make_book(), plain_record("fund", 2)
    actual, theirs = np.full((2, book.last_day + 1), np.nan)
    actual[-251:-1] = np.where(np.arange(250) < 13, -1.01 * var[:-1], 0)
    theirs[-251:-1] = outcomes + np.random.default_rng(0).normal(0, 2 * outcomes.std(), 250)
    made, notices = capital_tables(
        replace(book, reported={"fund": Reported(actual, theirs)}), STATED, MEMORY
    )
    test = made["desk_tests"].iloc[0]
    assert test["actual_exceptions"] == 13 and not test["passed"]
    assert test["hypothetical_exceptions"] == (theirs[-251:-1] < -var[:-1]).sum()
    assert test["exceptions"] == max(13, test["hypothetical_exceptions"])
    assert figures(made).at["multiplier", "value"] == 4
    (row,) = made["attribution"].itertuples()
    assert row.spearman == pytest.approx(stats.spearmanr(theirs[-251:-1], outcomes).statistic)
    assert row.ks == pytest.approx(stats.ks_2samp(theirs[-251:-1], outcomes).statistic)
    assert row.zone == "red" and {"desk_test_failed", "attribution_failed"} <= codes(notices)
    assert tables()["attribution"].empty


@pytest.mark.parametrize(
    ("days", "zone"), [(22, "green"), (23, "amber"), (30, "amber"), (31, "red")]
)
def test_the_zones_are_decided_in_counts(days, zone):
    pnl = np.arange(250.0)
    assert attribution(pnl, pnl + days) == pytest.approx((1, days / 250, zone))


def test_a_constant_pnl_is_red():
    assert attribution(np.zeros(250), np.zeros(250)).zone == "red"
