import numpy as np
import pandas as pd
import pytest

import varflow
from tests.markets import synthetic_prices
from tests.projects import Project

KEYS = {
    "estimators": ["hs", "ewma", "gk_kernel"],
    "holding_methods": ["sqrt_time", "moving_window"],
}


def test_a_frame_gives_the_tables_of_a_run(tmp_path):
    project = Project(tmp_path, A=600)
    project.run()
    results = varflow.forecast(synthetic_prices(600).set_index("date"), symbol="A", **KEYS)
    # The store's recent days are in several files, so only each forecast's own rows are in order.
    key = ["estimator", "horizon", "holding_method", "level"]
    both = results.forecasts, varflow.read("forecasts", project.store)
    pd.testing.assert_frame_equal(
        *(x.sort_values(key, kind="stable", ignore_index=True) for x in both)
    )
    for name in ("backtests", "rankings", "gaps", "diagnostics"):
        pd.testing.assert_frame_equal(getattr(results, name), varflow.read(name, project.store))
    assert len(results.tomorrow) == 18
    assert results.tomorrow["realized"].isna().all()


def test_one_bad_series_is_named_and_stops_no_other():
    closes = synthetic_prices(300).set_index("date")["close"]
    with pytest.warns(UserWarning, match="flat: the series is constant"):
        results = varflow.forecast(pd.DataFrame({"good": closes, "flat": 5.0}), **KEYS)
    assert (set(results.forecasts["series"]), set(results.failures)) == ({"good"}, {"flat"})
    assert set(varflow.forecast(closes.rename("mine"), **KEYS).forecasts["series"]) == {"mine"}


def test_a_var_that_is_no_loss_is_warned_of():
    closes = synthetic_prices(400).set_index("date")["close"] * 1.02 ** np.arange(400)
    with pytest.warns(UserWarning, match=r"not a loss under some estimators \(.*10-day moving_w"):
        varflow.forecast(closes, **KEYS)


@pytest.mark.parametrize(
    ("prices", "keys", "message"),
    [
        (synthetic_prices(300), {"levels": [99]}, "for 99% write 0.99"),
        (synthetic_prices(300), {"estimators": ["garh"]}, "did you mean 'garch'"),
        (synthetic_prices(30), {}, "too short a history"),
        (synthetic_prices(300).drop(columns="date"), {}, "no column of dates"),
        (synthetic_prices(300).set_index("date")["close"].pct_change(), {}, "above zero"),
        ("prices.csv", {}, "pandas frame"),
    ],
)
def test_bad_input(prices, keys, message):
    with pytest.raises(varflow.InputError, match=message):
        varflow.forecast(prices, **keys)


def test_returns_give_the_forecasts_of_their_prices():
    closes = synthetic_prices(300).set_index("date")["close"]
    keys = {"estimators": ["hs"], "horizons": [1], "symbol": "A"}
    expected = varflow.forecast(closes, **keys).forecasts
    percent = 100 * closes.pct_change()
    for returns, how in ((percent, {"kind": "return"}), (percent.rename("return"), {})):
        pd.testing.assert_frame_equal(varflow.forecast(returns, **how, **keys).forecasts, expected)
    with pytest.raises(varflow.InputError, match=r'set kind = "return"$'):
        varflow.forecast(percent, **keys)
