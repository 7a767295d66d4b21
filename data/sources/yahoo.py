"""Downloading a ticker's history from Yahoo, through yfinance."""

from dataclasses import dataclass
from datetime import date

import pandas as pd

from varflow.data.config.sources import Source
from varflow.data.sources.closing import Closing
from varflow.data.sources.connections import TRUST_HINT
from varflow.data.sources.retries import Failure, Transient

_ROUND_THE_CLOCK = ("CRYPTOCURRENCY", "CURRENCY", "FUTURE")


@dataclass(frozen=True)
class YahooHistory:
    """`rows` are unadjusted beside their adjusted close, with those that Yahoo left blank."""

    rows: pd.DataFrame
    closing: Closing

    def priced_rows(self) -> pd.DataFrame:
        return self.rows[self.rows.fillna(0).ne(0).any(axis=1)]

    def blank_day(self, until: date) -> date | None:
        """The last day up to `until`, if Yahoo lists it without a close."""
        closes = self.rows["Close"][self.rows.index.date <= until]
        if closes.empty:
            return None
        last = closes.index[-1].date()
        return last if closes[closes.index.date == last].isna().all() else None


def fetch_yahoo(source: Source) -> YahooHistory:
    """One try at the whole history."""
    try:
        import yfinance
    except ImportError:
        raise Failure("a `yahoo` source needs yfinance, which is the `yfinance` extra") from None
    yfinance.config.debug.hide_exceptions = False
    try:
        ticker = yfinance.Ticker(source.yahoo)
        rows = ticker.history(
            period="max",
            interval="1d",
            auto_adjust=False,
            actions=False,
            keepna=True,
            timeout=source.timeout,
        )
    except Exception as error:  # yfinance passes on whatever its HTTP client raises
        if "certificate" in str(error).lower():
            raise Failure(
                f"Yahoo's TLS certificate is not trusted: {error}. {TRUST_HINT}"
            ) from None
        raise Transient(f"Yahoo failed: {error}") from None
    if rows.empty or rows["Close"].isna().all():
        raise Transient("Yahoo sent no prices, which is also how it limits requests")
    zone = getattr(rows.index.tz, "key", None) or getattr(rows.index.tz, "zone", None)
    kind = getattr(ticker, "history_metadata", {}).get("instrumentType")  # came with the rows
    by_name = str(source.yahoo).upper().endswith(("=X", "=F", "-USD"))
    return YahooHistory(rows, Closing.of(source, zone, kind in _ROUND_THE_CLOCK or by_name))
