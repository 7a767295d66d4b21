"""Large moves, and what each looks like: a bad tick, a split, a faulty adjustment, or real."""

from collections.abc import Iterator

import numpy as np

from varflow.data.market.bars import ADJUSTED, CLOSE, HIGH, LOW, OPEN, VOLUME, Bars, Problem
from varflow.riskmodels.core.numerics import Floats

JUMPS = ("spike", "unexplained_adjustment", "possible_split", "possible_unit_change", "jump")

SPLIT_RATIOS = (1.5, 2, 3, 4, 5, 6, 7, 8, 10, 15, 20, 25, 50)
UNIT_RATIOS = (100, 1000, 10_000, 1_000_000)

_PRICE_JUMP, _RATE_JUMP = np.log(1.4), 1.5
_PRICE_SPIKE, _RATE_SPIKE = 0.02, 0.5
_SPIKE_DEVIATIONS, _SPLIT_DEVIATIONS = 4.5, 6
_LEFT_AFTER_SPIKE = 0.25
_LONGEST_SPIKE_DAYS = 5
_NEIGHBOURS = 20
_LARGEST_USUAL_DIVIDEND = 0.05
_SMALLEST_FALL_IN_FACTOR = 0.02


def large_moves(bars: Bars) -> Iterator[Problem]:
    """At most one finding for each day; the day that undoes a spike gets none."""
    is_rate, levels = bars.rules.signed, bars.levels
    moves = changes(levels if is_rate else np.log(levels))
    if len(moves) < 2:
        return
    jump, spike = (_RATE_JUMP, _RATE_SPIKE) if is_rate else (_PRICE_JUMP, _PRICE_SPIKE)
    settled = set()
    for day, back in _spikes(bars, moves, spike, jump):
        if day not in settled:
            settled |= {day, back}
            detail = (
                f"from {levels[day - 1]:g} to {levels[day]:g}, and back to {levels[back]:g} on "
                f"{bars.dates[back]}; both moves count as returns"
            )
            yield Problem(bars.dates[day], "spike", "kept", detail)
    for day, detail in _unexplained_adjustments(bars, moves):
        if day not in settled:
            settled.add(day)
            yield Problem(bars.dates[day], "unexplained_adjustment", "kept", detail)
    for day in sorted({*np.flatnonzero(np.abs(moves) > jump).tolist()} - settled):
        if is_rate:
            detail = f"from {levels[day - 1]:g}% to {levels[day]:g}%"
        else:
            detail = f"from {levels[day - 1]:g} to {levels[day]:g}; it counts as a return"
        problem = _kind_of_jump(bars, moves, day) if bars.kind == "price" else "jump"
        yield Problem(bars.dates[day], problem, "kept", detail)


def changes(levels: Floats) -> Floats:
    """Each day's change from the day before; NaN on the first."""
    moves = np.full(len(levels), np.nan)
    np.subtract(levels[1:], levels[:-1], out=moves[1:])
    return moves


def usual_move(moves: Floats, day: int) -> float:
    """The standard deviation of the moves around a day, which a few outliers do not sway."""
    near = np.abs(moves[max(day - _NEIGHBOURS, 0) : day + _NEIGHBOURS + 1])
    near = np.sort(near[near > 0])
    return 1.48 * float(near[len(near) // 2]) if len(near) > 4 else 0.0


def _spikes(bars: Bars, moves: Floats, smallest: float, jump: float) -> list[tuple[int, int]]:
    """The days of a move and of its undoing: the next day, or within a week for a jump."""
    size = np.abs(moves)
    undone = np.abs(moves[:-1] + moves[1:]) < _LEFT_AFTER_SPIKE * size[:-1]
    days = np.flatnonzero(undone & (size[:-1] > smallest))
    # A cheap first cut: a spike dwarfs most of the moves beside it.
    beside = size[1:].take(days[:, None] + np.array([-4, -3, -2, 1, 2, 3]), mode="wrap")
    dwarfs = (3 * beside < size[days, None]).sum(axis=1) >= 4
    found = [(day, day + 1) for day in days[dwarfs].tolist()]
    for day in np.flatnonzero(size > jump):
        left = np.abs(np.cumsum(moves[day : day + _LONGEST_SPIKE_DAYS + 1]))
        back = day + int((left < _LEFT_AFTER_SPIKE * size[day]).argmax())
        if back > day and size[back] > 0.75 * size[day]:
            found.append((int(day), int(back)))
    return [
        (day, back)
        for day, back in sorted(found)
        if _stands_out(size[day], usual_move(moves, day), smallest, jump)
        and not _traded(bars, day, back)
    ]


def _stands_out(size: float, usual: float, smallest: float, jump: float) -> bool:
    """Markets do now and then undo a move of a few percent, so a small one must stand out more."""
    deviations = _SPIKE_DEVIATIONS * (1 if size > 2.5 * smallest else 2)
    return size > (deviations * usual or jump)


def _traded(bars: Bars, day: int, back: int) -> bool:
    """Whether the market was really there: it traded heavily, or opened there again afterwards."""
    opening, close = bars.values[back, OPEN], bars.values[:, CLOSE]
    overnight = abs(opening - close[back - 1])
    return _heavily_traded(bars, day, 1) or bool(0 < overnight < abs(close[back] - opening))


def _unexplained_adjustments(bars: Bars, moves: Floats) -> Iterator[tuple[int, str]]:
    """A true adjustment takes a move out of the close, or adds a dividend's worth to its return."""
    if np.isnan(bars.values[0, ADJUSTED]):
        return
    own = changes(np.log(bars.values[:, CLOSE]))
    steps = moves - own
    odd = (steps > _LARGEST_USUAL_DIVIDEND) | (steps < -_SMALLEST_FALL_IN_FACTOR)
    if not odd.any():
        return
    stated = {each.date for each in bars.problems if each.problem == "corporate_action"}
    for day in np.flatnonzero(odd & (np.abs(moves) > np.abs(own))).tolist():
        # Adjusted closes rounded to a cent or two give steps on every day.
        if bars.dates[day] not in stated and abs(steps[day]) > 4 * _rounding(steps, day):
            detail = (
                f"the adjusted close moves {np.expm1(moves[day]):+.1%} and the close "
                f"{np.expm1(own[day]):+.1%}; the adjusted move counts as the return"
            )
            yield day, detail


def _rounding(steps: Floats, day: int) -> float:
    return float(np.median(np.abs(steps[max(day - _NEIGHBOURS, 1) : day + _NEIGHBOURS + 1])))


def _kind_of_jump(bars: Bars, moves: Floats, day: int) -> str:
    """A split happens overnight, by a round ratio, and brings no rush of trading."""
    size, usual = abs(moves[day]), usual_move(moves, day)
    if np.abs(size - np.log(UNIT_RATIOS)).min() < 0.1:
        return "possible_unit_change"
    bar = bars.values[day]
    ratios = SPLIT_RATIOS if moves[day] < 0 else SPLIT_RATIOS[1:]
    round_ratio = np.abs(size - np.log(ratios)).min() < np.clip(
        3 * usual, 0.04, min(size / 8, 0.08)
    )
    round_ratio &= size > _SPLIT_DEVIATIONS * usual
    in_the_day = (
        np.log(bar[HIGH] / bar[LOW]) > size / 2 or abs(np.log(bar[CLOSE] / bar[OPEN])) > 0.15
    )
    more_shares = max(np.exp(-moves[day]), 1)
    real = in_the_day or _heavily_traded(bars, day, more_shares)
    return "possible_split" if round_ratio and not real else "jump"


def _heavily_traded(bars: Bars, day: int, more_shares: float) -> bool:
    before = bars.values[max(day - _NEIGHBOURS, 0) : day, VOLUME]
    before = before[before > 0]
    return len(before) > 4 and bars.values[day, VOLUME] > 2.5 * more_shares * np.median(before)
