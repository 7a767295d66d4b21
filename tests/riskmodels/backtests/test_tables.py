from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tests.records import right_forecasts
from varflow.data.schemas.backtests import BACKTESTS, RANKINGS
from varflow.riskmodels.backtests.columns import ACTUAL_COLUMNS
from varflow.riskmodels.backtests.daily_lights import daily_lights
from varflow.riskmodels.backtests.tables import backtest_panel
from varflow.riskmodels.core.columns import frame_of
from varflow.riskmodels.core.panel import Key, Panel
from varflow.riskmodels.core.scores import quantile_loss

pytestmark = pytest.mark.filterwarnings("error")

# Each estimator's first day, and its VaR as a multiple of the true one.
RIVALS = {"low": (0, 0.5), "true": (0, 1), "later": (500, 2), "young": (2900, 1)}
RIVALS |= {"tomorrow": (2999, 1), "never": (3000, 1), "twin": (0, 1)}


def make_panel(rivals=RIVALS, horizon=1, days=3000):
    realized, var, es = right_forecasts(np.random.default_rng(0), days, 0.975)
    realized[-horizon:] = np.nan
    factors = np.array([np.where(np.arange(days) < a, np.nan, b) for a, b in rivals.values()])
    keys = tuple(Key(name, horizon, "none", 0.975) for name in rivals)
    dates = np.datetime64("2000-01-01") + np.arange(days)
    return Panel(dates, keys, factors * var, factors * es, {horizon: realized})


def tables(panel):
    backtests, rankings = map(frame_of, backtest_panel(panel, seed=0))
    BACKTESTS.conform(backtests.assign(series="x"))
    RANKINGS.conform(rankings.assign(series="x"))
    return backtests.set_index("estimator"), rankings.set_index("estimator")


def test_a_row_for_each_key_with_a_forecast_and_a_reason_for_each_null():
    backtests, rankings = tables(make_panel())
    days = {"low": 2999, "true": 2999, "later": 2499, "young": 99, "tomorrow": 0, "twin": 2999}
    assert backtests["n"].to_dict() == days
    assert set(rankings.index) == set(days)
    for table in (backtests, rankings):
        figures = table.drop(columns=["notes", *ACTUAL_COLUMNS], errors="ignore")
        assert table.loc[figures.isna().any(axis=1), "notes"].notna().all()


def test_a_short_record_is_left_out_rather_than_shrink_the_common_dates():
    panel = make_panel()
    rankings = tables(panel)[1]
    assert rankings["rank"].dropna().to_dict() == {"true": 1, "twin": 1, "low": 3, "later": 4}
    assert rankings["in_mcs"].dropna().tolist() == [True, True, False, False]
    assert rankings.loc["young", "notes"].startswith("not ranked: its 99 days")
    assert "2,499 of its 2,999 days" in rankings.loc["low", "notes"]
    common = slice(500, 2999)
    loss = quantile_loss(panel.realized[1][common], panel.var[0, common], 0.975)
    assert rankings.loc["low", ["n", "quantile_loss"]].tolist() == pytest.approx([2499, loss])


def test_records_with_no_date_in_common_still_give_a_ranking():
    panel = make_panel({"early": (0, 1), "late": (1600, 1)})
    panel.var[0, 1600:] = np.nan
    assert tables(panel)[1]["rank"].dropna().to_dict() == {"early": 1}


def test_multi_day_rankings_use_every_common_date():
    panel = make_panel(horizon=10)
    loss = quantile_loss(panel.realized[10][500:-10], panel.var[1, 500:-10], 0.975)
    row = tables(panel)[1].loc["true"]
    assert row[["n", "quantile_loss"]].tolist() == pytest.approx([2490, loss])


def test_one_crisis_does_not_hide_a_bad_estimator_from_the_confidence_set():
    panel = make_panel({"true": (0, 1), "low": (0, 0.6), "high": (0, 1.05)})
    crisis = np.where(np.arange(3000) // 50 == 20, 300.0, 1.0)
    scaled = replace(panel, var=panel.var * crisis, realized={1: panel.realized[1] * crisis})
    calm, stormy = tables(panel)[1].sort_index(), tables(scaled)[1].sort_index()
    assert stormy["in_mcs"][["low", "true"]].tolist() == [False, True]
    for column in ("scaled_loss", "dm_t", "mcs_p"):
        pd.testing.assert_series_equal(calm[column], stormy[column])


def test_a_book_that_is_empty_for_a_while_gets_finite_scores():
    panel = make_panel({"true": (0, 1), "low": (0, 0.5)})
    exposure = np.where(np.arange(3000) < 1000, 0.0, np.linspace(1e6, 9e6, 3000))
    book = replace(panel, var=panel.var * exposure, es=panel.es * exposure, exposure=exposure)
    backtests, rankings = tables(replace(book, realized={1: panel.realized[1] * exposure}))
    held = tables(make_panel({"true": (1000, 1), "low": (1000, 0.5)}))[0]
    assert backtests["fz_loss"].tolist() == pytest.approx(held["fz_loss"].tolist())
    assert backtests["lopez"].tolist() == pytest.approx((held["lopez"] * 1999 / 2999).tolist())
    assert rankings["in_mcs"].to_dict() == {"true": True, "low": False}


def test_the_daily_light_of_a_book_takes_the_larger_count():
    panel = make_panel({"hs": (0, 1)})
    panel = replace(panel, actual=panel.realized[1] - 0.015)
    row, last = tables(panel)[0].iloc[0], frame_of(daily_lights(panel)).iloc[-2]
    assert row["recent_actual_exceptions"] == np.sum((panel.actual < -panel.var[0])[-251:])
    assert row["recent_hypothetical_exceptions"] < row["recent_actual_exceptions"]
    assert last["recent_exceptions"] == row["recent_exceptions"] == row["recent_actual_exceptions"]
    assert last["traffic_light"] == row["traffic_light"] == "red"


def test_a_backtest_does_not_depend_on_its_neighbours():
    alone = tables(make_panel({"later": RIVALS["later"]}))[0]
    pd.testing.assert_frame_equal(alone, tables(make_panel())[0].loc[["later"]])


def test_currency_changes_only_the_quantile_loss():
    panel = make_panel()
    scale = 2.0**20
    book = replace(panel, var=panel.var * scale, es=panel.es * scale, exposure=scale)
    book = replace(book, realized={1: panel.realized[1] * scale})
    for plain, scaled in zip(tables(panel), tables(book), strict=True):
        scaled["quantile_loss"] /= scale
        pd.testing.assert_frame_equal(plain, scaled)


@pytest.mark.parametrize("days", [1, 2, 3, 25])
@pytest.mark.parametrize("horizon", [1, 10])
def test_very_short_histories(days, horizon):
    backtests, rankings = tables(make_panel({"a": (0, 1), "b": (0, 2)}, horizon, days))
    assert backtests["n"].tolist() == [max(days - horizon, 0)] * 2
    assert rankings["mcs_p"].isna().all()


def test_no_forecasts_give_empty_tables():
    assert [len(table) for table in tables(make_panel({"never": RIVALS["never"]}))] == [0, 0]
