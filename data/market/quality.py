"""What looks wrong in a run of bars. These checks alter nothing: they only record."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date

import numpy as np

from varflow.data.config.sources import RATE_KINDS
from varflow.data.market.bars import (
    ADJUSTED,
    CLOSE,
    HIGH,
    LOW,
    OPEN,
    VOLUME,
    Bars,
    Problem,
    in_order,
)
from varflow.riskmodels.core.notice import Notice, warning
from varflow.riskmodels.core.numerics import Bools

STALE_DAYS = 5
COPIED_OPEN_DAYS = 5
LONGEST_BREAK_DAYS = 7
SPLIT_RATIOS = (2, 3, 4, 5, 6, 7, 8, 10, 15, 20, 25, 50)
UNIT_RATIOS = (100, 1000, 10_000, 1_000_000)
RATIO_TOLERANCE = 0.08

JUMPS = ("possible_split", "possible_unit_change", "jump")
_INSPECTED = ("filled_holiday", "stale_price", "gap", "sunday_to_thursday", "copied_open", *JUMPS)


def inspected(bars: Bars) -> Bars:
    """The bars with these checks' findings in place of any earlier ones."""
    found = [each for each in bars.problems if each.problem not in _INSPECTED]
    if bars.kind != "curve":  # whose tenors start and stop
        found += [*_gaps(bars), *_shifted_week(bars)]
    if bars.kind in RATE_KINDS:
        found += _yield_jumps(bars)
    elif bars.kind != "volatility":  # which may well double in a day
        found += _price_problems(bars)
    return replace(bars, problems=in_order(found))


def jump_warnings(series: Iterable[Bars]) -> Iterator[Notice]:
    for bars in series:
        if jumps := [problem for problem in bars.problems if problem.problem in JUMPS]:
            last, others = jumps[-1], len(jumps) - 1
            more = f" (and {others} earlier; table `quality`)" if others else ""
            what = last.problem.replace("_", " ")
            text = f"{bars.symbol}: {what} on {last.date}, {last.detail}{more}"
            yield warning(last.problem, bars.symbol, text, last.date.astype(date))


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
    weekdays = np.bincount((bars.dates.astype(np.int64) + 3) % 7, minlength=7)
    fridays, sundays = weekdays[4], weekdays[6]
    if sundays > max(5, 2 * fridays):
        detail = (
            "unless the market trades on Sundays, each bar is stamped with the evening before, "
            "and is a day early against other series"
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
    yield from _price_jumps(bars)


def _price_jumps(bars: Bars) -> Iterator[Problem]:
    used = bars.values[:, CLOSE if np.isnan(bars.values[0, ADJUSTED]) else ADJUSTED]
    moves = np.abs(np.diff(np.log(used)))
    for day in np.flatnonzero(moves > np.log(1.4)):
        problem = "jump"
        for name, ratios in (
            ("possible_split", (1.5, *SPLIT_RATIOS)),
            ("possible_unit_change", UNIT_RATIOS),
        ):
            if np.abs(moves[day] - np.log(ratios)).min() < RATIO_TOLERANCE:
                problem = name
        detail = f"from {used[day]:g} to {used[day + 1]:g}; it counts as a return"
        yield Problem(bars.dates[day + 1], problem, "kept", detail)


def _yield_jumps(bars: Bars) -> Iterator[Problem]:
    level = bars.values[:, CLOSE]
    for day in np.flatnonzero(np.abs(np.diff(level)) > 1.5):
        detail = f"from {level[day]:g}% to {level[day + 1]:g}%"
        yield Problem(bars.dates[day + 1], "jump", "kept", detail)
