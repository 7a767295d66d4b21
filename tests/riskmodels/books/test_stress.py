"""Stress tests against a plain valuation."""

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from tests.mixed_books import DATES, POSITIONS, TENORS, levels, make_book, moves, plain_pnl, rows_of
from varflow.data.config.scenarios import Scenario
from varflow.riskmodels.capital.tables import capital_tables
from varflow.riskmodels.stress.tables import stress_tables

BOOK = make_book(also=["INDEX"])


def stressed(book=BOOK, day=None, **keys):
    scenarios = [Scenario.model_validate({"name": "mine", **keys}).definition()] if keys else []
    tables, notices = stress_tables(book.on(day or book.last_day), scenarios)
    return tables["scenarios"].set_index(["scenario", "series"]).sort_index(), tables, notices


@pytest.fixture(scope="module")
def results():
    return stressed()[0]


def plain(moved, series="fund"):
    return plain_pnl(pd.DataFrame([moved]))[rows_of(series)].iloc[0].sum()


def test_shocks_are_relative_except_to_rates_and_say_what_they_left_still():
    shocks = {"BIG": -0.2, "VOL": 1, "UST": -0.005, "UST 10Y": 0.02, "PLN": -0.05, "USD": 0.3}
    results, _, notices = stressed(shocks=shocks)
    moved = {"BIG": np.log(0.8), "VOL": np.log(2), "PLN": np.log(0.95)}
    moved |= {"UST 1Y": -0.005, "UST 10Y": 0.015}
    for series, row in results.loc["mine"].iterrows():
        assert row["pnl"] == pytest.approx(plain(moved, series), rel=1e-10)
    assert results.loc["mine", "unmoved_count"].tolist() == [3, 2, 1, 0]
    assert set(results.at[("mine", "fund"), "unmoved"].split(", ")) == {"SMALL", "YOUNG", "WHEAT"}
    assert results.loc[("mine", "fund"), ["worst_position", "worst_position_pnl"]].tolist() == [
        "BIG",
        pytest.approx(-0.2 * 9000 * 100),
    ]
    assert "scenario_unmoved" in [each.code for each in notices]


def test_what_is_valued_by_its_proxy_takes_the_shock_to_that_proxy():
    held = pd.DataFrame(
        {"desk": ["Unlisted", "Listed"], "symbol": ["PRIVATE", "YOUNG"], "amount": 1e6}
    )
    book = make_book(held.assign(proxy="BIG"), also=["BIG"], opened=DATES[-1])
    for shocks, unlisted in ({"BIG": -0.2}, -2e5), ({"BIG": -0.2, "PRIVATE": -0.5}, -5e5):
        pnl = stressed(book, shocks=shocks)[0].loc["mine", "pnl"]
        assert pnl[["fund/Unlisted", "fund/Listed"]].tolist() == pytest.approx([unlisted, 0])


def test_a_price_can_fall_to_nothing():
    results, *_ = stressed(make_book(POSITIONS.iloc[[0, 6]]), shocks={"BIG": -1})
    assert results.at[("mine", "fund/Cash"), "pnl"] == pytest.approx(-9000 * 100)
    assert -4000 * 100 < results.at[("mine", "fund/Options"), "pnl"] < -4000 * 85


def test_prediction_is_a_regression_on_the_shocked_factors_held_or_not():
    results, tables, _ = stressed(shocks={"INDEX": -0.2, "UST": 0.01}, predict=True)
    past, expected = moves(5)[-750:], {}
    for name in past:
        own = past[past.index >= "2009-01-08"] if name == "YOUNG" else past
        causes = np.column_stack([own["INDEX"], own[list(TENORS)].mean(axis=1)])
        slopes = np.linalg.solve(causes.T @ causes, causes.T @ own[name])
        expected[name] = 0.01 if name in TENORS else slopes @ [np.log(0.8), 0.01]
    assert results.at[("mine", "fund"), "pnl"] == pytest.approx(plain(expected), rel=1e-9)
    assert results.at[("mine", "fund"), "unmoved_count"] == 0
    moved = tables["scenario_moves"].query("scenario == 'mine'").set_index("factor")
    assert moved.loc["INDEX", ["move", "origin"]].tolist() == [pytest.approx(-0.2), "shock"]
    assert moved.at["BIG", "move"] == pytest.approx(np.expm1(expected["BIG"]))
    assert moved.at["BIG", "origin"] == "predicted"


def test_a_period_runs_from_close_to_close_and_names_its_proxies():
    results, *_ = stressed(**{"from": "2008-09-13", "to": "2008-10-10"})  # from a Saturday
    expected = plain(moves(1)["2008-09-15":"2008-10-10"].sum())
    for name in ("mine", "Lehman 2008"):
        row = results.loc[(name, "fund")]
        assert row["pnl"] == pytest.approx(expected, rel=1e-10)
        assert row["proxied_count"] == 1 and "YOUNG" in row["note"]
    episodes = results[results["kind"] == "episode"].index.unique("scenario")
    assert set(episodes) == {"Lehman 2008", "Rebound 2009", "Greek crisis 2010"}


def test_a_factor_with_no_data_in_a_period_is_listed():
    late = levels().copy()
    late.loc[:"2008-09-30", "PLN"] = late.loc[:"2008-12-31", "VOL"] = np.nan
    row = stressed(make_book(frame=late))[0].loc[("Lehman 2008", "fund")]
    assert row["unmoved"] == "VOL" and "PLN moved only from the first quote" in row["note"]
    assert "VOL start later" in row["note"]
    late.loc[:"2008-12-31", "PLN"] = np.nan
    results = stressed(make_book(POSITIONS.iloc[[0, 4]], late))[0]
    assert results.loc["Lehman 2008"].index.tolist() == ["fund", "fund/Cash"]


@pytest.mark.parametrize("series", ["fund", "fund/Options"])
@pytest.mark.parametrize(("days", "name"), [(1, "day"), (10, "10 days"), (20, "20 days")])
def test_each_desk_has_its_own_worst_periods(results, series, days, name):
    pnl = plain_pnl(moves(days))[rows_of(series)].sum(axis=1)[1:]
    for rank in ("worst", "2nd worst", "3rd worst"):
        row, end = results.loc[(f"{rank} {name}", series)], DATES.get_loc(pnl.idxmin())
        assert row["pnl"] == pytest.approx(pnl.min(), rel=1e-9)
        assert (row["first_date"], row["last_date"]) == (DATES[end - days], DATES[end])
        pnl = pnl.drop(DATES[end - days + 1 : end + days], errors="ignore")


def test_the_drivers_sum_to_each_result():
    many = pd.concat([POSITIONS, POSITIONS.assign(desk="Copy")])
    results, tables, _ = stressed(make_book(many))
    drivers = tables["scenario_positions"].groupby(["scenario", "series"])
    assert drivers["pnl"].sum().tolist() == pytest.approx(results["pnl"].tolist())
    assert drivers.size().max() == 11
    losing = drivers["pnl"].min() < 0
    assert drivers["position"].first()[losing].equals(results["worst_position"].dropna())


def test_nothing_after_the_day_is_read():
    day, keys = DATES.get_loc("2009-03-20"), {"shocks": {"BIG": -0.1}, "predict": True}
    early = stressed(make_book(frame=levels()[: day + 1]), **keys)[0]
    pd.testing.assert_frame_equal(stressed(day=day - 1, **keys)[0], early)
    assert "Rebound 2009" not in early.index


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"shocks": {"BIGG": -0.1, "SMALL": -0.1}}, "did you mean 'BIG'"),
        ({"shocks": {"UST": 1}}, "10,000 basis points"),
        ({"from": "2001-09-10", "to": "2008-01-02"}, "run only from 2006-06-02"),
        ({"from": "2010-05-03", "to": "2010-06-01"}, "to 2010-05-31"),
        ({"from": "2010-05-07", "to": "2010-05-09"}, "no trading day"),
    ],
)
def test_a_scenario_that_cannot_be_run_gives_no_figure(keys, reason):
    results, _, notices = stressed(**keys)
    assert results.loc["mine", "pnl"].isna().all()
    assert reason in results.at[("mine", "fund"), "note"]
    assert ("scenario_not_run", "warning") in [(each.code, each.severity) for each in notices]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "either `shocks`"),
        ({"shocks": {"A": -0.1}, "from": "2008-01-02", "to": "2008-02-01"}, "either `shocks`"),
        ({"from": "2008-01-02"}, "a later `to`"),
        ({"from": "2008-02-01", "to": "2008-01-02"}, "a later `to`"),
        ({"from": "2008-01-02", "to": "2008-02-01", "predict": True}, "`predict` goes with"),
        ({"shocks": {"A": -20}}, "as -0.2"),
    ],
)
def test_a_mistaken_scenario_is_refused(keys, message):
    with pytest.raises(ValidationError, match=message):
        Scenario.model_validate({"name": "mine", **keys})


def test_a_symbol_with_a_dot_needs_no_quotes():
    assert Scenario(name="oil", shocks={"SHEL": {"L": -0.1}}).shocks == {"SHEL.L": -0.1}


def test_a_false_price_is_named_and_no_early_proxy_stands_for_the_whole_book():
    frame = levels().copy()
    frame.loc["2006-08-01":, "BIG"] /= 3
    frame.loc["2007-05-01":, "BIG"] /= 2
    frame.loc[:"2008-12-31", "SMALL"] = np.nan
    book = make_book(POSITIONS[:3].assign(quantity=100, proxy=["", "BIG", "BIG"]), frame)
    worst = stressed(book)[0].loc[("worst day", "fund")]
    assert worst["last_date"] == pd.Timestamp("2007-05-01")
    assert f"BIG {frame['BIG'].pct_change()['2007-05-01']:.0%} on 2007-05-01" in worst["note"]
    notes = capital_tables(book, {})[0]["capital"].groupby("measure")["note"].first()
    assert "on 2006-08-01" in notes["imcc"] and pd.isna(notes["es_10d"])
