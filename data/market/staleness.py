"""Whether a series lacks prices that it should have by now."""

from collections.abc import Iterator
from datetime import datetime

import numpy as np

from varflow.data.config.sources import Source
from varflow.data.market.alarms import RECENT_DAYS
from varflow.data.market.bars import Bars, Problem
from varflow.data.market.calendars import TradingDays
from varflow.riskmodels.core.notice import Notice, warning

_LONGEST_UNKNOWN_HOLIDAY = 3


def stale_notice(
    bars: Bars, source: Source | None, day: np.datetime64, now: datetime
) -> Notice | None:
    """A warning if the bars miss more trading days up to `day` than the source allows."""
    dates = bars.dates[bars.dates <= day]
    if not len(dates) or dates[-1] == day:
        return None
    market = TradingDays.of(bars.symbol, dates, source.calendar if source else None)
    missed = market.due(dates[-1] + 1, day, now)
    known = market.is_known(day)
    allowed = source.stale_after if source else None
    if allowed is None:
        allowed = bars.rules.lag + (0 if known else _LONGEST_UNKNOWN_HOLIDAY)
    if len(missed) <= allowed:
        return None
    unit = f"{market.exchange} trading day" if known else "weekday"
    text = (
        f"{bars.symbol} is stale: its last price is of {dates[-1]}, and it lacks "
        f"{len(missed):,} {unit}{'s' if len(missed) > 1 else ''} up to {day}"
    )
    return warning("stale", bars.symbol, text, dates[-1].item())


def missed_days(bars: Bars, source: Source | None) -> Iterator[Problem]:
    """The trading days that the last few bars skip, where the market is known."""
    recent = bars.dates[-RECENT_DAYS - 1 :]
    if bars.rules.by_tenor or len(recent) < 2 or (source and source.stale_after):
        return
    every_day = not np.is_busday(recent).all()
    due = (recent[-1] - recent[0]).item().days if every_day else np.busday_count(*recent[[0, -1]])
    if due < len(recent):
        return  # the usual case, settled without a calendar
    earlier = bars.dates[bars.dates <= recent[0]]
    market = TradingDays.of(bars.symbol, earlier, source.calendar if source else None)
    # These have a warning of their own.
    dropped = ("non_positive_close", "bad_row", "conflicting_duplicate")
    explained = {each.date for each in bars.problems if each.problem in dropped}
    missed = [day for day in market.due(*recent[[0, -1]]) if day not in (*recent, *explained)]
    if market.is_known(recent[-1]):
        detail = f"a trading day of {market.exchange} has no price, so the next return spans it"
        yield from (Problem(day, "missed_day", "kept", detail) for day in missed[-RECENT_DAYS:])
