"""A source that changes from one evening to the next, served from loopback or by a fake."""

import threading
import time
from datetime import UTC, date, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pandas as pd
import pytest

from tests.markets import history_of, synthetic_prices
from tests.projects import warnings_of
from varflow.data.config.sources import Source
from varflow.data.sources import downloads
from varflow.data.store.archive import PriceArchive
from varflow.tasks.ingest import ingest_sources

OHLC = ["open", "high", "low", "close"]
PRICES = synthetic_prices(100)  # up to Wednesday 2015-05-20
SLOW, CUT_SHORT = object(), PRICES[:50]


@pytest.fixture(autouse=True)
def evening(monkeypatch):
    monkeypatch.setattr(downloads, "now", lambda: datetime(2015, 5, 20, 23, 0, tzinfo=UTC))


@pytest.fixture
def archive(tmp_path):
    return PriceArchive(tmp_path)


@pytest.fixture
def download(archive):
    """Ingest from a local server that gives these replies in turn."""
    queue = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            reply = queue.pop(0)
            if reply is SLOW:
                return time.sleep(0.6)
            body = reply.to_csv(index=False) if isinstance(reply, pd.DataFrame) else str(reply)
            self.send_response(reply if isinstance(reply, int) else 200)
            self.send_header("Content-Length", str(len(body) + (reply is CUT_SHORT)))
            self.end_headers()
            return self.wfile.write(body.encode())

        def log_message(self, *_):
            pass

    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()

    def ingest(*replies, as_of=None, **keys):
        queue[:] = replies
        url = f"http://127.0.0.1:{server.server_port}/X.csv?id=X&api_key=SECRET"
        keys = {"retries": len(replies) - 1, "backoff": 0, "timezone": "UTC"} | keys
        result = ingest_sources([Source(url=url, **keys)], archive, as_of, lambda _: None)
        assert queue == []
        assert "SECRET" not in repr(result)
        return result

    yield ingest
    server.shutdown()
    server.server_close()


def assert_true_returns(archive, expected=PRICES):
    history = history_of(archive.load("X").prices)
    np.testing.assert_allclose(history.returns, history_of(expected).returns, atol=1e-12)


def problems(archive):
    return archive.load("X").quality["problem"].tolist()


def test_passing_failures_are_retried_with_backoff(download, archive, monkeypatch):
    waits = []
    monkeypatch.setattr(time, "sleep", waits.append)
    assert not download(503, "", "<html>Log in</html>", CUT_SHORT, PRICES, backoff=2).failures
    assert waits == [2, 4, 8, 16]
    assert_true_returns(archive)


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (404, "404"),
        (429, "429"),
        ("", "empty"),
        ("<!DOCTYPE html>", "HTML"),
        (SLOW, "within 0.3 s"),
        ("No data", "no rows below its header"),
    ],
)
def test_a_broken_download_fails_and_the_history_still_serves(download, archive, reply, cause):
    download(PRICES)
    result = download(reply, timeout=0.3 if reply is SLOW else 30)
    assert cause in result.failures["X"]
    assert "X" in result.symbols
    assert_true_returns(archive)


def test_a_failed_download_finds_the_symbols_that_it_gave_before(download):
    download(PRICES.assign(symbol="INSIDE"))
    assert list(download(500).symbols) == ["INSIDE"]


def test_recent_days_add_to_the_history_and_a_short_reply_erases_nothing(download, archive):
    download(PRICES[:90])
    assert not warnings_of(download(PRICES[85:]))
    assert_true_returns(archive)
    assert "lacks 71 stored days" in warnings_of(download(PRICES[:30].drop(10)))[0]
    assert_true_returns(archive)
    assert problems(archive) == []


@pytest.mark.parametrize("first", [0, 80, 89])
def test_a_split_adjusted_later_leaves_no_false_jump(download, archive, first):
    download(PRICES[:90])
    adjusted = PRICES.assign(**(PRICES[OHLC] / 4))
    for _ in range(2):
        download(adjusted[first:])
        assert_true_returns(archive)
        assert problems(archive) == ["readjusted"]


@pytest.mark.parametrize("column", ["adj_close", "close"])
def test_a_dividend_adjusted_later_leaves_no_false_jump(download, archive, column):
    before = PRICES[["date", "close"]].assign(**{column: PRICES["close"]})
    after = before.assign(**{column: PRICES["close"] * np.where(PRICES.index < 95, 0.997, 1)})
    download(before[:90])
    download(after[85:])
    assert_true_returns(archive, after)


def test_a_restated_day_is_replaced_and_recorded_and_rescales_nothing(download, archive):
    download(PRICES[:90])
    restated = PRICES.copy()
    restated.loc[85, OHLC] *= 1.02
    download(restated[85:])
    assert_true_returns(archive, restated)
    assert problems(archive) == ["restated"]


def test_another_instrument_under_the_same_name_never_makes_a_hybrid(download, archive):
    download(PRICES)
    other = synthetic_prices(100, seed=9)
    assert "does not match the stored history" in download(other[50:]).failures["X"]
    assert_true_returns(archive)
    assert "differs throughout" in warnings_of(download(other))[0]
    assert_true_returns(archive, other)


def test_an_unfinished_bar_is_left_out_until_the_market_has_closed(download, archive):
    download(PRICES, timezone="America/Los_Angeles")
    assert problems(archive) == ["unfinished_bar"]
    assert_true_returns(archive, PRICES[:99])
    download(PRICES, timezone="America/New_York")
    assert problems(archive) == []
    assert_true_returns(archive)


def test_stale_data_is_reported(download):
    assert "X is stale: its last price is of 2015-05-06" in warnings_of(download(PRICES[:90]))[0]
    assert not warnings_of(download(PRICES[:90], as_of=date(2015, 5, 7)))


def test_yahoo_through_a_fake_ticker(archive, monkeypatch):
    yfinance = pytest.importorskip("yfinance")
    frame = PRICES.set_index("date").rename(columns=str.title).tz_localize("Asia/Tokyo")
    frame["Adj Close"] = frame["Close"]
    replies = [RuntimeError("rate limited"), frame[:0], frame]

    class Ticker:
        def __init__(self, symbol):
            assert symbol == "^N225"

        def history(self, *, auto_adjust, **_):
            assert not auto_adjust
            assert not yfinance.config.debug.hide_exceptions
            if isinstance(reply := replies.pop(0), Exception):
                raise reply
            return reply

    monkeypatch.setattr(yfinance, "Ticker", Ticker)
    source = Source(yahoo="^N225", symbol="X", backoff=0)
    assert not ingest_sources([source], archive, None, lambda _: None).failures
    assert archive.load("X").prices["date"].tolist() == PRICES["date"].tolist()


def test_files_of_one_symbol_join_only_if_they_agree(tmp_path, archive):
    def ingest(**keys):
        source = Source(path=tmp_path / "*.csv", symbol="X", **keys)
        return ingest_sources([source], archive, None, lambda _: None)

    PRICES[:60].to_csv(tmp_path / "a.csv")
    PRICES[50:].to_csv(tmp_path / "b.csv")
    assert not ingest().failures
    assert_true_returns(archive)
    synthetic_prices(100, seed=9)[50:].to_csv(tmp_path / "b.csv")
    assert "differ on the close on 2015-03-12" in ingest().failures["X"]
    (tmp_path / "b.csv").unlink()
    ingest(replace=True)
    assert_true_returns(archive, PRICES[:60])
