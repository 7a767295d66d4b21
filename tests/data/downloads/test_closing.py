"""A last bar that is unfinished or blank, from a fake Yahoo and a server on loopback."""

import time
from datetime import UTC, date, datetime

import numpy as np
import pandas as pd
import pytest

from tests.markets import synthetic_prices
from tests.servers import Answer, web_server
from varflow.data.config.sources import Source
from varflow.data.sources import downloads
from varflow.data.sources.origins import yahoo as origin
from varflow.data.sources.origins.yahoo import Yahoo
from varflow.data.store.archive import PriceArchive
from varflow.tasks.ingest import ingest_sources

TODAY, YESTERDAY = date(2015, 5, 20), date(2015, 5, 19)
PRICES = synthetic_prices(100)  # weekdays up to today
ROWS = PRICES.set_index("date").rename(columns=str.title).assign(**{"Adj Close": lambda r: r.Close})
REALLY_WAITING = Yahoo._is_abandoned_within


@pytest.fixture(autouse=True)
def pauses(monkeypatch):
    """It is 18:30 in New York, and the only time that passes is that of the pauses."""
    monkeypatch.setattr(downloads, "now", lambda: datetime(2015, 5, 20, 22, 30, tzinfo=UTC))
    pauses, start = [], time.monotonic()
    monkeypatch.setattr(Yahoo, "_is_abandoned_within", lambda _, s: pauses.append(s))
    monkeypatch.setattr(origin, "monotonic", lambda: start + sum(pauses))
    return pauses


@pytest.fixture
def ingest(tmp_path):
    """The last stored day of X, and the texts of the stale notices."""

    def ingest(*sources, as_of=None):
        archive = PriceArchive(tmp_path)
        ingested = ingest_sources(sources, archive, as_of, lambda _: None)
        assert not ingested.failures
        stale = [each for each in ingested.notices if each.code == "stale"]
        assert all(each.severity == "warning" for each in stale)
        return archive.load("X").dates[-1].item(), {each.subject: each.text for each in stale}

    return ingest


@pytest.fixture
def yahoo(monkeypatch):
    """Makes a source whose ticker gives these frames in turn, and the last one for ever."""
    yfinance = pytest.importorskip("yfinance")
    tickers = {}

    class Ticker:
        def __init__(self, name):
            self.frames, self.zone, kind = tickers[name]
            self.history_metadata = {"instrumentType": kind}

        def history(self, *, keepna=False, **_):
            frame = self.frames.pop(0) if len(self.frames) > 1 else self.frames[0]
            if isinstance(frame, Exception):
                raise frame
            return (frame if keepna else frame.dropna(how="all")).tz_localize(self.zone)

    def source(*frames, name="X", zone="America/New_York", kind="EQUITY", **keys):
        tickers[name] = (list(frames), zone, kind)
        return Source(yahoo=name, **keys)

    monkeypatch.setattr(yfinance, "Ticker", Ticker)
    return source


def blank(columns=slice(None), rows=ROWS):
    rows = rows.astype(float)
    rows.loc[rows.index[-1], columns] = np.nan
    return rows


@pytest.mark.parametrize("columns", [slice(None), ["Close", "Adj Close"]])
def test_a_blank_close_is_waited_for(yahoo, ingest, pauses, columns):
    assert ingest(yahoo(blank(columns), blank(columns), ROWS)) == (TODAY, {})
    assert pauses == [60, 60]


def test_a_close_that_never_comes_is_stale_and_tickers_wait_together(yahoo, ingest, pauses):
    names = [*"XABCDEFGHIJKLMNOPQRS"]
    last, stale = ingest(*(yahoo(blank(), name=name, wait_for_close=90) for name in names))
    assert (last, sorted(stale)) == (YESTERDAY, sorted(names))
    assert "lists 2015-05-20 without a close, and still did after 90 s" in stale["X"]
    assert len(pauses) < len(names)


def test_an_abandoned_download_stops_waiting(yahoo, monkeypatch):
    monkeypatch.setattr(Yahoo, "_is_abandoned_within", REALLY_WAITING)
    download = Yahoo(yahoo(blank(), ROWS), None, lambda _: download.abandon())
    assert download.read(download.name).blank_day == TODAY


def test_a_failure_while_waiting_keeps_the_first_reply(yahoo, ingest):
    last, stale = ingest(yahoo(blank(), RuntimeError("limited"), retries=0))
    assert (last, list(stale)) == (YESTERDAY, ["X"])


def test_a_blank_that_is_not_due_is_not_waited_for(yahoo, ingest, pauses, monkeypatch):
    assert ingest(yahoo(blank(), zone="America/Los_Angeles")) == (YESTERDAY, {})
    assert ingest(yahoo(blank()), as_of=YESTERDAY) == (YESTERDAY, {})
    memorial_day = synthetic_prices(103).set_index("date").rename(columns=str.title)
    monkeypatch.setattr(downloads, "now", lambda: datetime(2015, 5, 25, 23, tzinfo=UTC))
    holiday = blank(rows=memorial_day.assign(**{"Adj Close": memorial_day["Close"]}))
    assert ingest(yahoo(holiday, calendar="XNYS")) == (date(2015, 5, 22), {})
    assert pauses == []


@pytest.mark.parametrize(
    ("keys", "last"),
    [
        ({"kind": "CRYPTOCURRENCY", "zone": "UTC"}, YESTERDAY),
        ({"kind": "CURRENCY", "zone": "Europe/London"}, YESTERDAY),
        ({"kind": "FUTURE"}, YESTERDAY),
        ({"kind": "CURRENCY", "zone": "Asia/Tokyo"}, TODAY),
        ({"kind": "FUTURE", "closes_at": "17:00"}, TODAY),
        ({"kind": "INDEX"}, TODAY),
    ],
)
def test_a_market_that_never_closes_finishes_its_bar_at_midnight(yahoo, ingest, keys, last):
    assert ingest(yahoo(ROWS, **keys)) == (last, {})


@pytest.mark.parametrize(
    ("every_day", "keys", "last"),
    [
        (True, {}, YESTERDAY),
        (False, {"calendar": "24/5"}, YESTERDAY),
        (False, {"closes_at": "24:00"}, YESTERDAY),
        (False, {}, TODAY),
    ],
)
def test_a_url_is_round_the_clock_by_its_weekends_or_its_keys(ingest, every_day, keys, last):
    prices = PRICES.assign(date=pd.date_range(end=TODAY, periods=100)) if every_day else PRICES
    with web_server([Answer(200, prices.to_csv(index=False))]) as server:
        assert ingest(Source(url=f"{server.url}/X.csv", timezone="UTC", **keys)) == (last, {})
