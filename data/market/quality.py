"""What looks wrong in a run of bars. These checks alter nothing: they only record."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from varflow.data.market.bars import (
    CLOSE,
    HIGH,
    LOW,
    OPEN,
    VOLUME,
    Bars,
    Problem,
    in_order,
    weekdays_of,
)
from varflow.data.market.moves import JUMPS, large_moves
from varflow.riskmodels.core.numerics import Bools

STALE_DAYS = 5
COPIED_OPEN_DAYS = 5
LONGEST_BREAK_DAYS = 7

INSPECTED = ("filled_holiday", "stale_price", "gap", "sunday_to_thursday", "copied_open", *JUMPS)


def inspected(bars: Bars) -> Bars:
    """The bars with these checks' findings in place of any earlier ones."""
    found = [each for each in bars.problems if each.problem not in INSPECTED]
    if not bars.rules.by_tenor:
        found += [*_gaps(bars), *_shifted_week(bars)]
    if not bars.rules.percent:
        found += _price_problems(bars)
    if bars.rules.jumps:
        found += large_moves(bars)
    return replace(bars, problems=in_order(found))


def runs_of(flags: Bools, shortest: int = 1) -> list[tuple[int, int]]:
    """The first index and the length of each run of True."""
    if np.count_nonzero(flags) < shortest:
        return []
    padded = np.concatenate([[False], flags, [False]])
    edges = np.flatnonzero(padded[1:] != padded[:-1])
    starts, lengths = edges[0::2], edges[1::2] - edges[0::2]
    long = lengths >= shortest
    return list(zip(starts[long].tolist(), lengths[long].tolist(), strict=True))


def _gaps(bars: Bars) -> Iterator[Problem]:
    breaks = np.diff(bars.dates).astype(np.int64)
    for day in np.flatnonzero(breaks > LONGEST_BREAK_DAYS):
        detail = f"{breaks[day]} days since the price before; the move counts as one day's"
        yield Problem(bars.dates[day + 1], "gap", "kept", detail)


def _shifted_week(bars: Bars) -> Iterator[Problem]:
    weekdays = np.bincount(weekdays_of(bars.dates), minlength=7)
    fridays, sundays = weekdays[4], weekdays[6]
    if sundays > max(5, 2 * fridays):
        detail = (
            "unless the market trades on Sundays, each bar is stamped with the evening before, "
            "and is a day early against other series; `shift_days = 1` mends that"
        )
        yield Problem(bars.dates[0], "sunday_to_thursday", "kept", detail)


def _price_problems(bars: Bars) -> Iterator[Problem]:
    values, dates = bars.values, bars.dates
    close, previous = values[:, CLOSE], np.append(np.nan, values[:-1, CLOSE])
    ranged = values[:, HIGH] > values[:, LOW]
    after_ranges = np.logical_or.accumulate(ranged)
    filled = (close == previous) & ~ranged & after_ranges & ~(values[:, VOLUME] > 0)
    for day in np.flatnonzero(filled).tolist():
        detail = "no trading, and the close of the day before; it counts as a return of zero"
        yield Problem(dates[day], "filled_holiday", "kept", detail)
    for day, days in runs_of(close == previous, STALE_DAYS - 1):
        yield Problem(
            dates[day], "stale_price", "kept", f"the close is {close[day]:g} for {days + 1} days"
        )
    for source, copied in (("its own", close), ("the previous", previous)):
        if found := runs_of(ranged & (values[:, OPEN] == copied), COPIED_OPEN_DAYS):
            last = dates[sum(found[-1]) - 1]
            detail = (
                f"the open is {source} close on {sum(days for _, days in found):,} days up to "
                f"{last}, in runs of {COPIED_OPEN_DAYS} or more"
            )
            yield Problem(dates[found[0][0]], "copied_open", "kept", detail)
