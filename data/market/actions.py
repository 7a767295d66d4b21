"""Corporate actions that a file states, turned into an adjusted close.

Each statement becomes a *step*: what is added to a day's log return. Vendors differ on whether the
prices beside it are adjusted already, and on which way up a ratio goes, so the figures decide.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from varflow.data.market.bars import ADJUSTED, CLOSE, LARGE_STEP, NO_DATE, Bars, Problem
from varflow.data.market.moves import changes, usual_move
from varflow.data.market.steady import last_digit
from varflow.riskmodels.core.corporate_actions import round_ratio
from varflow.riskmodels.core.numerics import Bools, Dates, Floats

_SMALLEST_STEP = 2e-5
_SCALES = (1, 0.01, 100)  # as the header has it, or mistaken either way
_COARSEST_RETURN = 1e-4  # a percentage with two decimals
_SMALLEST_NOTED = 0.02
_DECISIVE = 5.0  # a log likelihood ratio
_AN_INDEX = (
    "its column of returns never falls below zero, and was not read. If it is a total return "
    "index, name it in `columns` as the adj_close; if not, `accept` unused_column in the "
    "corrections file"
)


def with_actions(bars: Bars, stated: Mapping[str, Floats], adjusted_already: bool) -> Bars:
    """The bars with an adjusted close that holds each stated action once.

    `stated` has any of `return`, `previous_close`, `factor`, `split` and `dividend`, with a figure
    for each bar. `adjusted_already` is what the layout implies, where the figures are silent.
    """
    dates, close = bars.dates, bars.values[:, CLOSE]
    has_adjusted = not np.isnan(bars.values[0, ADJUSTED])
    moves = changes(np.log(bars.levels))
    # The vendor's own adjustment counts as done.
    done = moves - changes(np.log(close))
    total = np.zeros(len(dates))
    problems: list[Problem] = []
    previous = None
    splits: dict[np.datetime64, float] = {}
    with np.errstate(all="ignore"):
        for name in ("return", "previous_close", "factor", "split", "dividend"):
            if name not in stated:
                continue
            figures, left = stated[name], moves + total
            if name in ("return", "previous_close"):
                figures = _implied_previous(close, figures) if name == "return" else figures
                if not _mostly_the_close_before(close, figures):
                    if name == "return" and not has_adjusted and (stated[name] > 0).all():
                        problems.append(Problem(NO_DATE, "unused_column", "kept", _AN_INDEX))
                    continue
                previous = float(figures[0]) if figures[0] > 0 else previous
                found = previous_close_steps(dates, close, figures)
            elif name == "dividend":
                found = _finite(-np.log(1 - figures / np.append(np.nan, close[:-1])))
            else:
                found = _ratio_steps(figures, left - done - total)
                if name == "split":
                    splits = dict(_splits(dates, figures, found, left - done - total))
            what = f"the stated {name.replace('_', ' ')}"
            certain = name in ("return", "previous_close") and not has_adjusted
            steps = found if certain else _not_held(found, left, has_adjusted, adjusted_already)
            # A split still counts on a day that a dividend's factor has adjusted.
            steps = np.where((total == 0) | _beside(steps, total), steps, 0)
            problems += _findings(dates, found, steps, total, what)
            total += steps
    values = bars.values.copy()
    values[:, ADJUSTED] = adjusted_for(bars.levels, total)
    bars = replace(bars, values=values, previous_close=previous, self_adjusted=not has_adjusted)
    problems = [each._replace(ratio=splits.pop(each.date, 0.0)) for each in problems]
    held = "the prices already hold the stated split"
    problems += [Problem(day, "corporate_action", "kept", held, x) for day, x in splits.items()]
    return bars.noting(problems)


def adjusted_for(levels: Floats, steps: Floats) -> Floats:
    """The levels with each step added to its day's return. Those after the last step stay."""
    return levels * np.exp(-np.append(np.cumsum(steps[:0:-1])[::-1], 0))


def applied(date: np.datetime64, step: float, what: str) -> Problem:
    detail = f"by {what}, earlier prices count at {np.exp(-step):.6g} of their value"
    return Problem(date, "corporate_action", "adjusted", detail)


def previous_close_steps(dates: Dates, close: Floats, previous: Floats) -> Floats:
    """An exchange restates the previous close on an ex-date.

    A large step counts if it takes a move away. A small one does not after a weekday without a
    row, whose close the figure may be.
    """
    steps = _finite(np.log(np.append(np.nan, close[:-1]) / previous))
    rounding = 1.1 * last_digit(close) / np.fmin(close, previous)
    if len(steps) > 20:  # figures that were rounded before they were divided
        rounding = np.fmax(rounding, 4 * np.percentile(np.abs(steps), 80))
    steps[np.abs(steps) <= _SMALLEST_STEP + rounding] = 0
    for day in np.flatnonzero(steps):
        move = np.log(close[day] / close[day - 1])
        doubtful = abs(steps[day]) > LARGE_STEP or np.busday_count(dates[day - 1] + 1, dates[day])
        if doubtful and not _shows(move, steps[day]):
            steps[day] = 0
    return steps


def _splits(
    dates: Dates, stated: Floats, steps: Floats, moves: Floats
) -> Iterator[tuple[np.datetime64, float]]:
    """Yield the day and ratio of each split in a column. `moves` are those of the close.

    Where no move shows which way up the ratios go, they are the new shares for each old one.
    """
    days = np.flatnonzero(steps)
    is_shown = any(_shows(moves[day], steps[day]) for day in days)
    is_cumulative = np.count_nonzero(_finite(np.log(stated))) > len(days)
    for day in days:
        is_as_written = not (is_shown or is_cumulative) and stated[day] > 0 and stated[day] != 1
        ratio = stated[day] if is_as_written else np.exp(steps[day])
        yield dates[day], round_ratio(ratio, 1e-3) or round(float(ratio), 12)


def _beside(steps: Floats, done: Floats) -> Bools:
    return (np.abs(steps) > LARGE_STEP) & (np.abs(done) < np.abs(steps) / 4)


def _implied_previous(close: Floats, returns: Floats) -> Floats:
    """Of simple returns, or of log returns or percentages if those fit the closes better."""
    moves = np.append(np.nan, close[1:] / close[:-1] - 1)
    fits = [np.sum(np.abs(returns * scale - moves) < np.abs(moves) / 10) for scale in _SCALES]
    returns = returns * _SCALES[int(np.argmax(fits))]
    rounding = last_digit(np.abs(returns[np.isfinite(returns)]))
    returns = np.where(np.abs(returns - moves) <= min(rounding, _COARSEST_RETURN), moves, returns)
    returns = np.where(returns > -1, returns, np.nan)
    simple, log = close / (1 + returns), close / np.exp(returns)
    misfits = [np.abs(each[1:] / close[:-1] - 1) for each in (simple, log)]
    return (
        log if np.sum(misfits[1] < misfits[0]) > 2 * np.sum(misfits[0] < misfits[1]) + 5 else simple
    )


def _shows(move: float, step: float) -> bool:
    return abs(step) > LARGE_STEP and abs(move + step) < abs(move)


def _mostly_the_close_before(close: Floats, previous: Floats) -> bool:
    """Not so for a settlement price, or for returns in other units or of another day."""
    apart = np.abs(np.log(close[:-1] / previous[1:]))
    moves = np.abs(np.diff(np.log(close)))
    known = np.isfinite(apart)
    return known.sum() < 5 or np.median(apart[known]) <= 0.03 * np.median(moves) + 1.1 * last_digit(
        close
    ) / np.median(close)


def _ratio_steps(ratios: Floats, moves: Floats) -> Floats:
    """Of a ratio on its day alone, or of one that accumulates, whichever way up it is."""
    logs = np.log(np.where(ratios > 0, ratios, np.nan))
    stated = _finite(logs) != 0
    if (stated[1:] & stated[:-1]).sum() > stated.sum() / 4:
        known = np.flatnonzero(np.isfinite(logs))
        steps = np.zeros(len(logs))
        steps[known[1:]] = np.diff(logs[known])
    else:
        steps = np.append(0, _finite(logs)[1:])
    steps[np.abs(steps) <= _SMALLEST_STEP] = 0
    for day in np.flatnonzero(np.abs(steps[:-1]) > LARGE_STEP):
        # Some vendors state a ratio on the last day at the old price.
        size, (own, following) = abs(steps[day]), np.abs(moves[day : day + 2])
        if own < size / 4 and abs(following - size) < size / 4 and not steps[day + 1]:
            steps[day : day + 2] = 0, steps[day]
    days = np.flatnonzero(steps)
    shown = [sum(_shows(moves[day], way * steps[day]) for day in days) for way in (1, -1)]
    large = np.abs(steps) > LARGE_STEP
    if shown[0] != shown[1] and (np.abs(moves[large]) > np.abs(steps[large]) / 2).any():
        return steps if shown[0] > shown[1] else -steps
    return steps if np.sign(steps).sum() >= 0 else -steps  # most actions lower the price


def _not_held(steps: Floats, moves: Floats, has_adjusted: bool, adjusted_already: bool) -> Floats:
    """The steps that the returns do not hold yet. Small ones are judged together."""
    days = np.flatnonzero(steps).tolist()
    large = [day for day in days if abs(steps[day]) > LARGE_STEP]
    small = [day for day in days if abs(steps[day]) <= LARGE_STEP]
    wanted = [day for day in large if _shows(moves[day], steps[day])]
    if small and not has_adjusted:
        usual = np.array([usual_move(moves, day) or np.inf for day in small[-200:]])
        move, step = moves[small[-200:]] / usual, steps[small[-200:]] / usual
        # Student's t with 4 degrees of freedom, so that one wild day decides nothing.
        evidence = 2.5 * np.sum(np.log((4 + move**2) / (4 + (move + step) ** 2)))
        held = adjusted_already or (bool(large) and not wanted)
        if evidence > (_DECISIVE if held else -_DECISIVE):
            wanted += small
    chosen = np.zeros(len(steps))
    chosen[wanted] = steps[wanted]
    return chosen


def _findings(
    dates: Dates, stated: Floats, steps: Floats, earlier: Floats, what: str
) -> Iterator[Problem]:
    for day in np.flatnonzero(steps):
        yield applied(dates[day], steps[day], what)
    for day in np.flatnonzero((np.abs(stated) > _SMALLEST_NOTED) & (steps == 0) & (earlier == 0)):
        yield Problem(dates[day], "corporate_action", "kept", f"the prices already hold {what}")


def _finite(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, 0.0)
