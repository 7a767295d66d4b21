"""A re-adjustment or a wobble changes no past return, and a real restatement does."""

import numpy as np
import pytest

from tests.data.ingesting import OHLC, Desk, assert_returns, codes, findings, log_returns
from tests.markets import history_of, synthetic_prices

PRICES = synthetic_prices(300)


def vendor(days, factor, rng, column, decimals):
    """The first days, with each dividend so far taken off all before it, as Yahoo has them."""
    frame = PRICES[:days].copy()
    scale = factor[:days] / factor[days - 1] * (1 + 2e-7 * rng.uniform(-1, 1, days))
    if column == "adj_close":
        frame[column] = frame["close"] * scale
    else:
        frame[OHLC] = frame[OHLC].mul(scale, axis=0)
    return frame if decimals is None else frame.round(dict.fromkeys([*OHLC, column], decimals))


@pytest.mark.parametrize(
    ("column", "decimals"),
    [("adj_close", None), ("adj_close", 6), ("adj_close", 2), ("close", None), ("close", 4)],
)
@pytest.mark.parametrize("window", [300, 30])
def test_past_returns_stay_to_the_bit(tmp_path, column, decimals, window):
    desk, rng = Desk(tmp_path), np.random.default_rng(0)
    factor = np.cumprod(np.where(np.isin(np.arange(300), [100, 292, 295, 296]), 1.007, 1))
    before = history_of(desk.ingest(vendor(290, factor, rng, column, decimals)).series["X"].prices)
    for days in (*range(291, 300), 299):
        frame = vendor(days, factor, rng, column, decimals)
        ingested = desk.ingest(frame[-window:])
        bars = ingested.series["X"]
        history = history_of(bars.steady.prices)
        assert np.array_equal(history.returns[: len(before)], before.returns)
        ranges = before.range_variance
        assert np.array_equal(history.range_variance[: len(ranges)], ranges)
        assert_returns(bars, bars.steady)
        assert_returns(bars, frame[column], atol=3e-4 if decimals == 2 else 5e-6)
        assert bars.levels[-1] == pytest.approx(frame[column].iloc[-1], rel=1e-6)
        assert codes(ingested) == []
        assert "restated" not in findings(bars)
        before = history


def test_a_wobble_leaves_the_stored_prices_alone(tmp_path):
    desk, rng = Desk(tmp_path), np.random.default_rng(1)
    first = desk.ingest(vendor(300, np.ones(300), rng, "adj_close", None)).series["X"]
    second = desk.ingest(vendor(300, np.ones(300), rng, "adj_close", None)).series["X"]
    assert np.array_equal(first.values, second.values, equal_nan=True)
    assert second.first_seen is None


def test_a_restated_cent_and_a_forgotten_dividend_are_taken(tmp_path):
    desk, frame = Desk(tmp_path), PRICES[["date", "close"]].round({"close": 2})
    frame["adj_close"] = frame["close"]
    desk.ingest(frame)
    frame.loc[200, ["close", "adj_close"]] = round(frame["close"][200] + 0.01, 2)
    frame.loc[:99, "adj_close"] = (frame["adj_close"] * 0.99).round(2)
    ingested = desk.ingest(frame)
    moves = log_returns(ingested.series["X"].steady)
    assert moves[[99, 199, 200]] == pytest.approx(log_returns(frame["adj_close"])[[99, 199, 200]])
    assert codes(ingested) == ["restated"]
    assert codes(desk.ingest()) == []


def test_a_wrong_first_seen_file_changes_no_return(tmp_path):
    desk, other = Desk(tmp_path / "a"), Desk(tmp_path / "b")
    for each, prices in ((desk, PRICES), (other, synthetic_prices(300, seed=5))):
        each.ingest(prices)
        each.ingest(prices.assign(**(prices[OHLC] / 3)))
    (path,) = (desk.archive.root / "first_seen").iterdir()
    for content in ((other.archive.root / "first_seen" / path.name).read_bytes(), b"junk"):
        path.write_bytes(content)
        assert_returns(desk.archive.load("X").steady, PRICES["close"])


def test_a_corrected_span_is_taken_however_small(tmp_path):
    desk = Desk(tmp_path)
    fund = PRICES[["date"]].assign(close=(1 + PRICES["close"] / 2000).round(4))
    desk.ingest(fund)
    fund.loc[280:289, "close"] = (fund["close"] + 0.0001).round(4)
    ingested = desk.ingest(fund)
    assert_returns(ingested.series["X"], fund["close"], atol=2e-6)
