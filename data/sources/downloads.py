"""Sources that refresh themselves: a URL, and Yahoo through yfinance."""

import time
from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from typing import TypeVar
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from varflow.data.config.sources import Source
from varflow.data.market.bars import Bars, Problem
from varflow.data.market.quality import inspected
from varflow.data.readers.tabular.grid import LARGEST_FILE_BYTES
from varflow.riskmodels.core.errors import InputError

Reply = TypeVar("Reply")

_WORTH_RETRYING = (408, 425, 429)


class Transient(Exception):
    """A failure that another try may not meet."""


def now() -> datetime:
    return datetime.now(UTC)


def with_retries(source: Source, name: str, attempt: Callable[[], Reply]) -> Reply:
    tries = 0
    while True:
        tries += 1
        try:
            return attempt()
        except Transient as error:
            if tries > source.retries:
                raise InputError(f"{name}: {error} (tried {tries} times)") from None
            time.sleep(source.backoff * 2 ** (tries - 1))


def fetch_url(source: Source, name: str) -> bytes:
    """Messages quote no exception's text, since that may hold the address with its key."""
    import httpx

    content, deadline = bytearray(), time.monotonic() + source.timeout
    try:
        with httpx.stream(
            "GET", str(source.url), timeout=source.timeout, follow_redirects=True
        ) as reply:
            answer = f"the server answered {reply.status_code} {reply.reason_phrase}"
            if reply.is_server_error or reply.status_code in _WORTH_RETRYING:
                raise Transient(answer)
            if not reply.is_success:
                raise InputError(f"{name}: {answer}")
            for chunk in reply.iter_bytes():
                content += chunk
                if len(content) > LARGEST_FILE_BYTES:
                    raise InputError(f"{name}: the reply is over {LARGEST_FILE_BYTES:,} bytes")
                if time.monotonic() > deadline:
                    raise httpx.ReadTimeout("")
    except httpx.TimeoutException:
        raise Transient(f"no whole reply within {source.timeout:g} s") from None
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        raise Transient(f"the download failed ({type(error).__name__})") from None
    if not content.strip():
        raise Transient("the reply is empty")
    if (
        content[:1000]
        .lstrip(b"\xef\xbb\xbf \t\r\n")
        .lower()
        .startswith((b"<!", b"<h", b"<?", b"<b"))
    ):
        raise Transient("the reply is an HTML page, not prices")
    return bytes(content)


def fetch_yahoo(source: Source) -> pd.DataFrame:
    """The whole history, unadjusted beside its adjusted close, in the exchange's time zone."""
    try:
        import yfinance
    except ImportError:
        raise InputError(
            "a `yahoo` source needs yfinance: pip install 'varflow[yfinance]'"
        ) from None
    yfinance.config.debug.hide_exceptions = False
    try:
        frame = yfinance.Ticker(source.yahoo).history(
            period="max", interval="1d", auto_adjust=False, actions=False, timeout=source.timeout
        )
    except Exception as error:  # yfinance passes on whatever its HTTP client raises
        raise Transient(f"Yahoo failed: {error}") from None
    if frame.empty:
        raise Transient("Yahoo sent no prices, which is also how it limits requests")
    return frame


def finished_only(bars: Bars, source: Source, exchange_zone: str | None = None) -> Bars:
    """Leave out today's bar until `closes_at` has passed in the source's time zone."""
    zone = source.timezone or exchange_zone
    local = now().astimezone(ZoneInfo(zone) if zone else None)
    last: date = local.date() - timedelta(days=local.time() < source.closes_at)
    finished = bars.dates <= np.datetime64(last)
    if not finished.any():
        raise InputError(f"{bars.symbol}: the download has no finished day")
    detail = f"the day counts from {source.closes_at:%H:%M} {local.tzname()} (`closes_at`)"
    left_out = [Problem(day, "unfinished_bar", "dropped", detail) for day in bars.dates[~finished]]
    return inspected(
        replace(
            bars,
            dates=bars.dates[finished],
            values=bars.values[finished],
            problems=bars.problems + left_out,
        )
    )
