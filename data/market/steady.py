"""Keeping past returns as they were when a vendor re-adjusts its history, or it merely wobbles."""

from dataclasses import replace

import numpy as np

from varflow.data.market.bars import ADJUSTED, CLOSE, Bars, identical, shared_days
from varflow.data.market.quality import runs_of
from varflow.riskmodels.core.numerics import Floats

WOBBLE = 1e-6
"""Adjusted prices differ by this much of themselves from one download to the next."""

_ARITHMETIC = 1e-11
_COARSEST_UNQUOTED = 1e-4  # a close with fewer decimals is a quote, and is taken as it is
_NEGLIGIBLE = 2e-5
_REWRITTEN_DAYS = 5
_MOST_DRIFT = 5


def within_rounding(before: Floats, after: Floats) -> Floats:
    """The new values of stored days, with the stored returns and ranges wherever the new ones
    differ by no more than the vendor's rounding."""
    change = np.abs(after[:, CLOSE] / before[:, CLOSE] - 1)
    rewritten = np.zeros(len(after), dtype=bool)
    changed = change > _ARITHMETIC
    so_far = np.cumsum(changed)
    for day, days in runs_of(changed, _REWRITTEN_DAYS):
        # A re-adjustment reaches back to the start; a span in the middle has been corrected.
        rewritten[day : day + days] = so_far[day + days - 1] > (day + days) / 2
    unit = last_digit(after[:, CLOSE])
    rounding = unit / after[:, CLOSE] * (unit <= _COARSEST_UNQUOTED)
    noise = WOBBLE + np.where(rewritten | (rounding < _NEGLIGIBLE), rounding, 0)
    held = after.copy()
    held[:, CLOSE] = _rescaled(before[:, CLOSE], after[:, CLOSE], noise[1:] + noise[:-1])
    ranges = before[:, :CLOSE] * (held[:, CLOSE] / before[:, CLOSE])[:, None]
    room = np.abs(held[:, CLOSE] / after[:, CLOSE] - 1) + 2 * noise
    same = (np.abs(ranges / after[:, :CLOSE] - 1) <= room[:, None]).all(axis=1)
    same &= (np.abs(ranges / after[:, :CLOSE] - 1) > _ARITHMETIC).any(axis=1)
    held[same, :CLOSE] = ranges[same]

    if not np.isnan(before[0, ADJUSTED] + after[0, ADJUSTED]):
        adjusted = after[:, ADJUSTED]
        # A close that changed on its own was restated, by however little.
        restated = (change > 2 * noise) & ~rewritten
        rounding = last_digit(adjusted) / adjusted
        room = np.where(restated[1:] | restated[:-1], 0, rounding[1:] + rounding[:-1]) + 2 * WOBBLE
        held[:, ADJUSTED] = _rescaled(before[:, ADJUSTED], adjusted, room)
    return held


def _rescaled(old: Floats, new: Floats, room: Floats) -> Floats:
    """Levels that end at the last new one, with each old return within `room` of the new."""
    shift = np.log(new / old)
    steps = np.diff(shift)
    steps[np.abs(steps) <= room] = 0
    scale = shift[-1] - np.append(np.cumsum(steps[::-1])[::-1], 0)
    scale[np.abs(scale) <= WOBBLE] = 0
    # Many small steps in one direction are a real change.
    if np.abs(scale - shift).max() > _MOST_DRIFT * room.max(initial=WOBBLE):
        return new
    return np.where((scale != 0) & (np.abs(scale - shift) < _ARITHMETIC), new, old * np.exp(scale))


def last_digit(prices: Floats) -> float:
    """The unit to which prices are rounded; zero if they are not."""
    sample = prices[:: max(len(prices) // 50, 1)]
    for decimals in range(2, 9):
        if (np.abs(sample.round(decimals) - sample) < 1e-13 * sample).all():
            return 10.0**-decimals
    return 0.0


def steadied(bars: Bars, earlier: Bars) -> Bars:
    """The bars, with a `steady` form that continues the `earlier` one.

    An earlier value is reused only where it is today's on another scale, so the returns are right
    whatever `earlier` holds.
    """
    old_days, days = shared_days(earlier.dates, bars.dates)
    if not bars.rules.rescalable or not len(days):
        return replace(bars, first_seen=None)
    old = earlier.values[old_days, : ADJUSTED + 1]
    now = bars.values[days, : ADJUSTED + 1]
    if identical(old, now):
        return replace(bars, first_seen=None)
    old[:, ADJUSTED] = earlier.levels[old_days]
    # Of several days, since any one may have been restated.
    scales = np.median(old[:5, CLOSE:] / now[:5, CLOSE:], axis=0)
    values = bars.values.copy()
    values[:, : CLOSE + 1] *= scales[0]
    values[:, ADJUSTED] *= scales[1]
    now = values[days, : ADJUSTED + 1]
    values[days, : ADJUSTED + 1] = np.where(np.abs(now / old - 1) < _ARITHMETIC, old, now)
    same = identical(values, bars.values)
    return replace(bars, first_seen=None if same else values)
