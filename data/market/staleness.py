"""Whether a series lacks prices that it should have by now."""

from datetime import datetime

import numpy as np

from varflow.data.config.sources import Source
from varflow.data.market.bars import Bars
from varflow.data.market.calendars import TradingDays
from varflow.riskmodels.core.notice import Notice, warning

_LONGEST_UNKNOWN_HOLIDAY = 3


def stale_notice(bars: Bars, source: Source, day: np.datetime64, now: datetime) -> Notice | None:
    """A warning if the bars miss more trading days up to `day` than the source allows."""
    dates = bars.dates[bars.dates <= day]
    if not len(dates) or dates[-1] == day:
        return None
    market = TradingDays.of(bars.symbol, dates, source.calendar)
    missed = market.due(dates[-1] + 1, day, now)
    if source.path is None and len(missed):  # a download's bar may be held back until `closes_at`
        held_back = [each.date for each in bars.problems if each.problem == "unfinished_bar"]
        missed = missed[~np.isin(missed, np.array(held_back, dtype="datetime64[D]"))]
    known = market.is_known(day)
    allowed = source.stale_after
    if allowed is None:
        allowed = 0 if known else _LONGEST_UNKNOWN_HOLIDAY
    if len(missed) <= allowed:
        return None
    unit = f"{market.exchange} trading day" if known else "weekday"
    text = (
        f"{bars.symbol} is stale: its last price is of {dates[-1]}, and it lacks "
        f"{len(missed):,} {unit}{'s' if len(missed) > 1 else ''} up to {day}"
    )
    return warning("stale", bars.symbol, text, dates[-1].item())
