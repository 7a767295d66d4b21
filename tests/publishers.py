"""A fake Yahoo, and the public publishers' files on a server on loopback. Nothing goes further."""

import io
import zipfile
from contextlib import contextmanager
from datetime import UTC, datetime
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pandas as pd
import pytest

from tests.servers import Answer, web_server, without_proxies_or_own_certificates
from varflow.data.market.calendars import sessions
from varflow.data.sources import downloads
from varflow.data.sources.origins import public, url

DAYS = pd.DatetimeIndex(sessions("XNYS", np.datetime64("2023-05-22"), np.datetime64("2024-06-28")))
EVENING = datetime(2024, 6, 28, 22, 30, tzinfo=UTC)


def closes(last, seed):
    """A random walk that ends at `last`."""
    path = np.exp(np.cumsum(np.random.default_rng(seed).normal(0, 0.01, len(DAYS))))
    return pd.Series(path / path[-1] * last, DAYS)


class FakeYahoo:
    """Knows the `listed` tickers, and keeps those that it was `asked` for."""

    def __init__(self, monkeypatch):
        yfinance = pytest.importorskip("yfinance")
        self.listed, self.asked, self.is_down = {}, [], False
        yahoo = self

        class Ticker:
            def __init__(self, name):
                self.name = name

            def history(self, *, actions, **_):
                yahoo.asked.append(self.name)
                if yahoo.is_down:
                    raise ConnectionError("no route")
                if self.name not in yahoo.listed:
                    raise yfinance.exceptions.YFTzMissingError(self.name)
                rows, self.history_metadata = yahoo.listed[self.name]
                rows = rows if actions else rows[["Close", "Adj Close"]]
                return rows.tz_localize("America/New_York")

        monkeypatch.setattr(yfinance, "Ticker", Ticker)
        monkeypatch.setattr(downloads, "now", lambda: EVENING)

    def list(self, name, last, currency="USD", splits=None):
        """`last` is a last close or all the closes, which are adjusted for the `splits`."""
        close = closes(last, len(self.listed)) if np.isscalar(last) else last
        stated = pd.Series(splits or {}, dtype=float).rename(pd.Timestamp)
        rows = pd.DataFrame({"Close": close, "Adj Close": close, "Dividends": 0.0})
        rows["Stock Splits"] = stated.reindex(rows.index, fill_value=0.0)
        self.listed[name] = rows.rename_axis("Date"), {"currency": currency}
        return close


def _treasury(year):
    """Newest first, with quoted tenors, of which one started in 2024."""
    tenors = ["1 Mo", "3 Mo", *(["4 Mo"] if year >= 2024 else []), "1 Yr", "5 Yr", "10 Yr"]
    days = pd.bdate_range(f"{year}-01-02", f"{year}-12-31")
    days = days[(days < DAYS[0]) | days.isin(DAYS)]
    rates = closes(5, 90).reindex(days).fillna(5)[::-1]
    rows = [
        ",".join([f"{day:%m/%d/%Y}", *[f"{rate:.2f}"] * len(tenors)]) for day, rate in rates.items()
    ]
    return "\n".join([",".join(["Date", *(f'"{each}"' for each in tenors)]), *rows]) if rows else ""


def _ecb():
    rates = pd.DataFrame({"USD": closes(1.1, 91), "CYP": np.nan, "GBP": closes(0.88, 92), "": ""})
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        text = rates[::-1].round(5).to_csv(index_label="Date", na_rep="N/A")
        archive.writestr("eurofxref-hist.csv", text)
    return packed.getvalue()


def _published(asked):
    address = urlsplit(f"https:/{asked.path}")
    place, query = address.netloc + address.path, parse_qs(address.query)
    if place.startswith("home.treasury.gov/") and query["type"] == ["daily_treasury_yield_curve"]:
        return Answer(200, _treasury(int(query["field_tdr_date_value"][0])))
    if place == "www.ecb.europa.eu/stats/eurofxref/eurofxref-hist.zip":
        return Answer(200, _ecb())
    if place.startswith("cdn.cboe.com/api/global/us_indices/daily_prices/VIX"):
        rows = pd.DataFrame(dict.fromkeys(["OPEN", "HIGH", "LOW", "CLOSE"], closes(20, 93)))
        return Answer(200, rows.to_csv(index_label="DATE", date_format="%m/%d/%Y"))
    if place == "fred.stlouisfed.org/graph/fredgraph.csv":
        rows = closes(1.2, 94).round(2).rename(query["id"][0]).mask(DAYS == "2023-10-09")
        return Answer(200, rows.to_csv(index_label="observation_date"))
    return Answer(404)


@contextmanager
def publishers(monkeypatch):
    """Yields a server that is asked for /HOST/PATH in place of each https://HOST/PATH."""
    without_proxies_or_own_certificates(monkeypatch)
    monkeypatch.setattr(downloads, "now", lambda: EVENING)
    with web_server(_published) as server:

        def on_loopback(address, timeout):
            return url.fetch_url(f"{server.url}/{address.removeprefix('https://')}", timeout)

        monkeypatch.setattr(public, "fetch_url", on_loopback)
        yield server
