import numpy as np
import pandas as pd
import pytest

from tests.markets import history_of, synthetic_prices
from varflow.data.readers.prices.reader import prices_from_frame

OHLC = ["open", "high", "low", "close"]


def read(prices):
    return prices_from_frame(prices).series["prices"]


def setting(rows, columns, value):
    def spoil(prices):
        prices.loc[rows, columns] = value(prices)
        return prices

    return spoil


def copy_opens(prices):
    prices.loc[20:29, "open"] = prices["close"]
    return prices


@pytest.mark.parametrize(
    ("spoil", "problem", "action"),
    [
        (setting(20, "open", lambda _: 0), "zero_open", "range dropped"),
        (setting(20, "high", lambda p: p["low"][20] * 0.99), "inconsistent_range", "range dropped"),
        (
            setting(20, "low", lambda p: p["close"][20] * 1.001),
            "inconsistent_range",
            "range dropped",
        ),
        (setting(20, "low", lambda _: np.nan), "missing_range", "range dropped"),
        (setting(20, OHLC, lambda _: np.nan), "missing_close", "dropped"),
        (setting(20, OHLC, lambda p: p["close"][19]), "filled_holiday", "kept"),
        (lambda prices: pd.concat([prices, prices[20:21]]), "duplicate", "dropped"),
        (lambda prices: prices.drop(range(12, 20)), "gap", "kept"),
        (copy_opens, "copied_open", "kept"),
        (setting(slice(20, None), OHLC, lambda p: p[OHLC] / 2), "possible_split", "kept"),
        (setting(slice(20, None), OHLC, lambda p: p[OHLC] * 100), "possible_unit_change", "kept"),
    ],
)
def test_each_problem_gets_one_row_and_only_its_stated_action(spoil, problem, action):
    clean = synthetic_prices(40)
    spoilt = spoil(clean.copy())
    bars = read(spoilt)
    rows = bars.quality[["date", "problem", "action"]].to_numpy().tolist()
    assert rows == [[clean["date"][20], problem, action]]
    expected = spoilt.dropna(subset="close").drop_duplicates().reset_index(drop=True)
    if action == "range dropped":
        expected.loc[20, OHLC[:3]] = np.nan
    pd.testing.assert_frame_equal(bars.prices[OHLC], expected[OHLC])


def test_clean_prices_have_no_problems():
    assert read(synthetic_prices(500)).quality.empty


def test_a_stale_close_is_reported_once():
    prices = synthetic_prices(40)[["date", "close"]]
    prices.loc[20:26, "close"] = 101.0
    assert read(prices).quality["detail"].tolist() == ["the close is 101 for 7 days"]


def test_a_partly_missing_adjusted_close_gives_no_false_return():
    prices = synthetic_prices(40)
    adjusted = prices.assign(adj_close=(0.5 * prices["close"]).drop([0, 1, 20, 39]))
    bars = read(adjusted)
    np.testing.assert_allclose(
        history_of(bars.prices).returns, history_of(prices).returns, atol=1e-15
    )
    assert bars.quality["problem"].tolist() == ["missing_adj_close"] * 3
