"""Bars of days on which nothing was traded: filled weekends, and days that have not yet come."""

from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

from varflow.data.market.bars import CLOSE, Bars, Problem, weekdays_of
from varflow.data.market.quality import inspected
from varflow.riskmodels.core.errors import InputError

_EARLIEST_TIME_ZONE = timedelta(hours=14)
_FRIDAY = 4


def without_filled_weekends(bars: Bars) -> Bars:
    """Drop the Saturdays and Sundays (or Fridays) of a series that only repeats its close on them.

    As returns of zero they would dilute every window.
    """
    weekday = weekdays_of(bars.dates)
    if not (weekday > _FRIDAY).any():
        return bars
    close = bars.values[:, CLOSE]
    repeated = np.append(False, close[1:] == close[:-1])
    rows, repeats = np.bincount(weekday[1:], minlength=7), np.bincount(weekday, repeated, 7)
    earlier = [each for each in bars.problems if each.problem == "filled_weekend"]
    # Once weekends have been dropped, a single new one is enough.
    closed = (repeats >= 0.9 * rows) & (rows >= (1 if earlier else 3))
    closed[:_FRIDAY] = False
    closed[_FRIDAY] &= closed[_FRIDAY + 1] and not closed[-1]
    moves_midweek = repeats[:_FRIDAY].sum() < 0.7 * rows[:_FRIDAY].sum()
    filled = closed[weekday] & repeated
    if not (moves_midweek and filled.any()):
        return bars
    detail = "from here on, weekend rows that only repeat the close before"
    found = [] if earlier else [Problem(bars.dates[filled][0], "filled_weekend", "dropped", detail)]
    return bars.take(~filled).noting(found)


def without_future(bars: Bars, now: datetime) -> Bars:
    """Drop the bars dated after today in every time zone. `now` is in UTC."""
    today = np.datetime64((now + _EARLIEST_TIME_ZONE).date())
    if bars.dates[-1] <= today:
        return bars
    if bars.dates[0] > today:
        raise InputError(f"{bars.symbol}: all its dates are in the future, from {bars.dates[0]}")
    future = bars.dates > today
    detail = "the date has not yet come, so the bar was left out"
    found = [Problem(day, "future_date", "dropped", detail) for day in bars.dates[future]]
    return inspected(replace(bars.take(~future), problems=bars.problems + found))
