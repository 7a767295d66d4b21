"""Downloading a ticker's history from Yahoo, through yfinance."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from threading import Event
from time import monotonic

import numpy as np
import pandas as pd

from varflow.data.config.sources import Source
from varflow.data.market.calendars import due_to_trade
from varflow.data.sources import downloads
from varflow.data.sources.closing import Closing
from varflow.data.sources.connections import TRUST_HINT
from varflow.data.sources.origins.base import Content, Origin, as_parquet, hashed
from varflow.data.sources.retries import Failure, Transient
from varflow.riskmodels.core.errors import InputError

ROUND_THE_CLOCK = ("=X", "=F", "-USD")
"""The endings of the tickers of currencies, futures and coins."""

_NEVER_CLOSING = ("CRYPTOCURRENCY", "CURRENCY", "FUTURE")
_SECONDS_BETWEEN_ASKING = 60
_LATE_FOR = timedelta(days=4)  # a long weekend; an older blank will not be filled by waiting


class UnknownTicker(InputError):
    """Yahoo answered, and has no such ticker."""


class Yahoo(Origin):
    """One ticker. The wait for a late close counts from its creation, so that the tickers of one
    run wait together and not in turn."""

    def __init__(self, source: Source, as_of: date | None, progress: Callable[[str], None]) -> None:
        super().__init__(f"yahoo:{source.yahoo}", source)
        self._source = source
        self._ticker = str(source.yahoo)
        self._as_of = as_of
        self._progress = progress
        self._deadline = monotonic() + source.wait_for_close
        self._abandoned = Event()

    def read(self, file: str) -> Content:
        reply = self._ask()
        while reply.blank_day and (left := self._deadline - monotonic()) > 0:
            self._progress(f"{file} has no close for {reply.blank_day}; waiting up to {left:.0f} s")
            if self._is_abandoned_within(min(left, _SECONDS_BETWEEN_ASKING)):
                break
            with suppress(InputError):  # the days that the first reply gave are still good
                reply = self._ask()
        return reply

    def identity(self, file: str) -> str:
        return hashed(None, self._ticker, self._source.symbol, self._source.column)

    def symbol(self, file: str) -> str:
        return self._ticker

    def abandon(self) -> None:
        self._abandoned.set()

    def _is_abandoned_within(self, seconds: float) -> bool:
        return self._abandoned.wait(seconds)

    def _ask(self) -> Content:
        asked_at = downloads.now()
        history = self._with_retries(lambda: fetch_yahoo(self._source))
        if history is None:
            raise UnknownTicker(f"{self.name}: Yahoo has no such ticker, or has delisted it")
        blank = self._late_day(history, asked_at)
        rows = as_parquet(history.priced_rows())
        return Content(rows, history.closing, history.currency, blank, asked_at)

    def _late_day(self, history: "YahooHistory", asked_at: datetime) -> date | None:
        finished = history.closing.last_finished_day(asked_at)
        blank = history.blank_day(min(finished, self._as_of or finished))
        if blank is None or finished - blank > _LATE_FOR:
            return None
        # Yahoo also lists some holidays as blank rows.
        priced = np.array(history.rows["Close"].dropna().index.date, dtype="datetime64[D]")
        due = due_to_trade(self._ticker, np.unique(priced), blank, self._source.calendar)
        return blank if due else None


@dataclass(frozen=True)
class YahooHistory:
    """`rows` have the close, the adjusted close, splits and dividends, and those left blank."""

    rows: pd.DataFrame
    closing: Closing
    currency: str | None

    def priced_rows(self) -> pd.DataFrame:
        return self.rows[self.rows.fillna(0).ne(0).any(axis=1)]

    def blank_day(self, until: date) -> date | None:
        """The last day up to `until`, if Yahoo lists it without a close."""
        closes = self.rows["Close"][self.rows.index.date <= until]
        if closes.empty:
            return None
        last = closes.index[-1].date()
        return last if closes[closes.index.date == last].isna().all() else None


def fetch_yahoo(source: Source) -> YahooHistory | None:
    """Make one try at the whole history. Return None for a ticker that Yahoo does not know."""
    try:
        import yfinance
    except ImportError:
        raise Failure("downloading from Yahoo needs `pip install yfinance`") from None
    yfinance.config.debug.hide_exceptions = False
    try:
        ticker = yfinance.Ticker(source.yahoo)
        rows = ticker.history(
            period="max",
            interval="1d",
            auto_adjust=False,
            actions=True,
            keepna=True,
            timeout=source.timeout,
        )
    except Exception as error:  # yfinance passes on whatever its HTTP client raises
        # With no reason from Yahoo, missing prices may be a fault of its server.
        missing = isinstance(error, yfinance.exceptions.YFTzMissingError)
        missing |= "delisted" in (getattr(error, "yahoo_reason", None) or "")
        if missing or getattr(getattr(error, "response", None), "status_code", None) == 404:
            return None
        if "certificate" in str(error).lower():
            raise Failure(
                f"Yahoo's TLS certificate is not trusted: {error}. {TRUST_HINT}"
            ) from None
        raise Transient(f"Yahoo failed: {error}") from None
    if rows.empty or rows["Close"].isna().all():
        raise Transient("Yahoo sent no prices, which is also how it limits requests")
    zone = getattr(rows.index.tz, "key", None) or getattr(rows.index.tz, "zone", None)
    about = getattr(ticker, "history_metadata", {})  # it came with the rows
    currency = about.get("currency") or ""
    by_name = str(source.yahoo).upper().endswith(ROUND_THE_CLOCK)
    closing = Closing.of(source, zone, about.get("instrumentType") in _NEVER_CLOSING or by_name)
    return YahooHistory(rows, closing, currency if re.fullmatch("[A-Za-z]{3}", currency) else None)
