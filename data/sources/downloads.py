"""Sources that refresh themselves: a URL, and Yahoo."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from threading import Event
from time import monotonic
from typing import TypeVar

import numpy as np
import pandas as pd

from varflow.data.config.sources import Source
from varflow.data.market.bars import Bars
from varflow.data.market.calendars import due_to_trade
from varflow.data.sources.addresses import without_secrets
from varflow.data.sources.closing import Closing, trades_at_weekends
from varflow.data.sources.retries import Failure, with_retries
from varflow.data.sources.web import fetch_url
from varflow.data.sources.yahoo import YahooHistory, fetch_yahoo
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.notice import Notice, warning

Reply = TypeVar("Reply")

_SECONDS_BETWEEN_ASKING = 60
_LATE_FOR = timedelta(days=4)  # a long weekend; an older blank will not be filled by waiting


def now() -> datetime:
    return datetime.now(UTC)


@dataclass(frozen=True)
class Downloaded:
    """A URL's bytes or Yahoo's frame. `blank_day` is a last, finished day that has no close."""

    content: bytes | pd.DataFrame
    source: Source
    asked_at: datetime
    closing: Closing | None = None
    blank_day: date | None = None

    def finished(self, bars: Bars) -> Bars:
        """The bars read from the content, less any that were unfinished when it was asked for."""
        closing = self.closing or Closing.of(self.source, None, trades_at_weekends(bars.dates))
        return closing.finished_only(bars, self.asked_at)

    def notices(self, bars: Bars) -> list[Notice]:
        if self.blank_day is None:
            return []
        waited = self.source.wait_for_close
        still = f", and still did after {waited:g} s (`wait_for_close`)" if waited else ""
        last = bars.dates[-1].item()
        text = (
            f"{bars.symbol} is stale: Yahoo lists {self.blank_day} without a close{still}. Its "
            f"last price is of {last}; run again later"
        )
        return [warning("stale", bars.symbol, text, last)]


@dataclass(frozen=True)
class Download:
    """A source's download, not yet made. The wait for a late close counts from its creation, so
    that the downloads of one run wait together and not in turn."""

    source: Source
    as_of: date | None = None
    started: float = field(default_factory=lambda: monotonic())
    _abandoned: Event = field(default_factory=Event)

    @property
    def origin(self) -> str:
        """Its name in messages and the manifest."""
        url = self.source.url
        return f"yahoo:{self.source.yahoo}" if url is None else without_secrets(url)

    def fetch(self, progress: Callable[[str], None] = lambda _: None) -> Downloaded:
        if self.source.url is not None:
            asked_at = now()
            return Downloaded(self._with_retries(fetch_url), self.source, asked_at)
        reply, deadline = self._from_yahoo(), self.started + self.source.wait_for_close
        while reply.blank_day and (left := deadline - monotonic()) > 0:
            progress(
                f"{self.origin} has no close for {reply.blank_day}; waiting up to {left:.0f} s"
            )
            if self._is_abandoned_within(min(left, _SECONDS_BETWEEN_ASKING)):
                break
            with suppress(InputError):  # the days that the first reply gave are still good
                reply = self._from_yahoo()
        return reply

    def abandon(self) -> None:
        """Stop waiting for a close, from any thread, so that an interrupted run can end."""
        self._abandoned.set()

    def _is_abandoned_within(self, seconds: float) -> bool:
        return self._abandoned.wait(seconds)

    def _from_yahoo(self) -> Downloaded:
        asked_at = now()
        history = self._with_retries(fetch_yahoo)
        blank = self._late_day(history, asked_at)
        return Downloaded(history.priced_rows(), self.source, asked_at, history.closing, blank)

    def _late_day(self, history: YahooHistory, asked_at: datetime) -> date | None:
        finished = history.closing.last_finished_day(asked_at)
        blank = history.blank_day(min(finished, self.as_of or finished))
        if blank is None or finished - blank > _LATE_FOR:
            return None
        # Yahoo also lists some holidays as blank rows.
        priced = np.array(history.rows["Close"].dropna().index.date, dtype="datetime64[D]")
        due = due_to_trade(str(self.source.yahoo), np.unique(priced), blank, self.source.calendar)
        return blank if due else None

    def _with_retries(self, fetch: Callable[[Source], Reply]) -> Reply:
        source = self.source
        try:
            return with_retries(lambda: fetch(source), source.retries, source.backoff)
        except (Failure, InputError) as failure:
            raise InputError(f"{self.origin}: {failure}") from None
