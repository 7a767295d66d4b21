"""The user's corrections. They are applied on every run, and never to the stored history."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

from varflow.data.market.actions import adjusted_for, applied
from varflow.data.market.bars import (
    ADJUSTED,
    CLOSE,
    LARGE_STEP,
    NO_DATE,
    Bars,
    Problem,
    as_date,
    complete_adjusted,
)
from varflow.data.market.moves import changes, usual_move
from varflow.data.market.quality import inspected
from varflow.data.market.returns import as_returns, compounded
from varflow.data.market.splits import NEARBY, known_actions
from varflow.data.market.steady import steadied
from varflow.riskmodels.core.errors import InputError, unknown
from varflow.riskmodels.core.notice import Notice, warning
from varflow.riskmodels.factors.fx import major_unit

Action = Literal["drop", "set", "split", "unadjust", "accept", "rename", "spin_off", "scale"]


@dataclass(frozen=True)
class Correction:
    """A row of the corrections file, whose place is `where`. It covers the days `first` to `last`.

    `value` is a price or a ratio, and `finding` the only one that is accepted. `other` is the new
    name in a rename, or the company that is spun off. A `scale` with no `last` has no end.
    """

    where: str
    symbol: str
    first: np.datetime64
    last: np.datetime64
    action: Action
    reason: str
    value: float = np.nan
    finding: str = ""
    other: str = ""


class _NoEffect(Exception):
    """Why a correction changes no price. It may still have `findings` to record."""

    def __init__(self, why: str, *findings: Problem) -> None:
        super().__init__(why)
        self.findings = findings


def corrected(
    bars: Bars,
    corrections: Sequence[Correction],
    currency: str = "",
    others: Mapping[str, Bars] | None = None,
) -> tuple[Bars, list[Notice]]:
    """The bars with their corrections made and recorded, and a warning for each that did nothing.

    Raises InputError for one that cannot be right. `currency` is that of the bars' source, and a
    spin-off is valued with the `others`.
    """
    if not corrections:
        return bars, []
    notices, made = [], []
    result = as_returns(bars) if bars.kind == "return" else replace(bars, first_seen=None)
    corrections = [_as_meant(each, currency) for each in corrections]
    # Splits come after the prices on either side of them have been put right.
    steps: dict[Action, Callable[[Bars, Correction], tuple[Bars, str, str]]] = {
        "drop": _drop,
        "scale": _scale,
        "set": _set,
        "unadjust": _unadjust,
        "split": _split,
        "spin_off": partial(_spin_off, others=others or {}),
    }
    for action, change in steps.items():
        for each in (each for each in corrections if each.action == action):
            try:
                result, done, detail = change(result, each)
                made.append(_finding(each, done, detail))
            except _NoEffect as why:
                notices.append(unused(each, str(why)))
                made += why.findings
    if bars.kind == "return":
        result = compounded(result, like=bars)
    elif bars.first_seen is not None:
        result = steadied(result, bars.steady)
    result = _without_explained_units(inspected(result), made)
    for each in (each for each in corrections if each.action == "accept"):
        try:
            result = _accept(result, each)
        except _NoEffect as why:
            notices.append(replace(unused(each, str(why)), severity="note"))
    return result.noting(made), notices


def unused(correction: Correction, why: str) -> Notice:
    text = f"{correction.where}: the correction of {correction.symbol} was not applied: {why}"
    day = as_date(correction.first)
    return warning("correction_unused", correction.symbol, text, day)


def with_reason(detail: str, correction: Correction) -> str:
    return f"{detail} ({correction.reason})" if correction.reason else detail


def _finding(correction: Correction, done: str, detail: str) -> Problem:
    ratio = correction.value if correction.action in ("split", "spin_off") else 0.0
    detail = with_reason(detail, correction)
    return Problem(correction.first, "corrected", done, detail, ratio, correction.other)


def _as_meant(correction: Correction, currency: str) -> Correction:
    """A split of 100 in pence is a change to pounds, and must not multiply what is held."""
    if correction.action == "split" and correction.value * major_unit(currency)[1] == 1:
        return replace(correction, action="scale", last=NO_DATE)
    return correction


def _drop(bars: Bars, correction: Correction) -> tuple[Bars, str, str]:
    inside = (bars.dates >= correction.first) & (bars.dates <= correction.last)
    if not inside.any():
        raise _NoEffect(f"it has no price on {_span(correction)}")
    if inside.all():
        raise InputError(f"{correction.where}: it would drop every day of {bars.symbol}")
    detail = f"{inside.sum():,} days, up to {bars.dates[inside][-1]}"
    if inside.sum() == 1:
        detail = f"the source has {_shown(bars, bars.values[inside][0, CLOSE])}"
    return bars.take(~inside), "dropped", detail


def _set(bars: Bars, correction: Correction) -> tuple[Bars, str, str]:
    floor = -1 if bars.kind == "return" else -np.inf if bars.rules.signed else 0
    if not correction.value > floor:
        raise InputError(f"{correction.where}: the value for {bars.symbol} must be above {floor}")
    value = np.log1p(correction.value) if bars.kind == "return" else correction.value
    dates, values = bars.dates, bars.values.copy()
    day = int(np.searchsorted(dates, correction.first))
    if day < len(dates) and dates[day] == correction.first:
        detail = f"{correction.value:.10g}, where the source has {_shown(bars, values[day, CLOSE])}"
        if not np.isnan(values[day, ADJUSTED]):
            values[day, ADJUSTED] *= value / values[day, CLOSE]
    else:
        detail = f"{correction.value:.10g}, where the source has nothing"
        dates, values = np.insert(dates, day, correction.first), np.insert(values, day, np.nan, 0)
    values[day, CLOSE] = value
    # A bad close usually comes with a bad high or low.
    values[day, :CLOSE] = np.nan
    complete_adjusted(values)
    mended = ("missed_day", "non_positive_close", "bad_row", "conflicting_duplicate")
    problems = [e for e in bars.problems if e.date != correction.first or e.problem not in mended]
    return replace(bars, dates=dates, values=values, problems=problems), "set", detail


def _split(bars: Bars, correction: Correction) -> tuple[Bars, str, str]:
    day, step = _ex_day(bars, correction), np.log(correction.value)
    moves = changes(np.log(bars.levels))
    finding = _finding(correction, "kept", "the prices already hold this split")
    if abs(step) > LARGE_STEP and abs(moves[day] + step) > abs(moves[day]):
        why = f"its price moves {np.expm1(moves[day]):+.1%} on {bars.dates[day]}"
        near = np.abs(bars.dates - correction.first) <= 4 * NEARBY
        if (shown := near & (np.abs(moves + step) < abs(step) / 4)).any():
            raise _NoEffect(f"{why}, and by that ratio on {bars.dates[shown][0]}")
        raise _NoEffect(
            f"{why}, so the source has adjusted for the split already, or the date or the ratio "
            "is wrong. It counts for the quantities that are held",
            finding,
        )
    # A small split is lost in the day's move, so the source's own statement must tell.
    if abs(step) <= LARGE_STEP and _has_split(bars, correction):
        raise _NoEffect("the source has adjusted for a split on that day already", finding)
    detail = f"a split into {correction.value:g} new shares for each old one"
    return _stepped(bars, day, step), "adjusted", detail


def _spin_off(
    bars: Bars, correction: Correction, others: Mapping[str, Bars]
) -> tuple[Bars, str, str]:
    """The day's return takes in the new shares, and earlier closes are the prices then paid."""
    day = _ex_day(bars, correction)
    date = bars.dates[day]
    child = others.get(correction.other)
    if child is None:
        raise _NoEffect(unknown("symbol", correction.other, others))
    first = int(np.searchsorted(child.dates, date))
    if first == len(child.dates) or child.dates[first] > date + NEARBY:
        raise _NoEffect(f"{child.symbol} has no price on {date}, or in the week after")
    worth = correction.value * _as_traded(child, first)
    step = np.log1p(worth / _as_traded(bars, day))
    moves = changes(np.log(bars.levels))
    own = np.log(bars.values[day, CLOSE] / bars.values[day - 1, CLOSE])
    booked = _has_split(bars, correction)

    def lacks_step(move: float) -> bool:
        is_clear = booked or step > 4 * usual_move(moves, day)
        return bool(is_clear and abs(move + step) > abs(move))

    if not lacks_step(moves[day]) and moves[day] - own < step / 2:
        bars = _stepped(bars, day, step)
    elif lacks_step(own):
        values = bars.values.copy()
        values[:, ADJUSTED] = bars.levels
        values[:day, : CLOSE + 1] *= np.exp(step)
        bars = replace(bars, values=values)
    # The finding of a stated action keeps the step from looking unexplained.
    bars = bars.noting([applied(date, step, "the spin-off")])
    return bars, "adjusted", f"each share gave {correction.value:g} of {child.symbol}"


def _as_traded(bars: Bars, day: int) -> float:
    """Return a day's close without the adjustment for later splits."""
    later = [each for each in known_actions(bars) if each.date > bars.dates[day] + NEARBY]
    return float(bars.values[day, CLOSE] * np.prod([x.ratio for x in later if x.in_closes]))


def _scale(bars: Bars, correction: Correction) -> tuple[Bars, str, str]:
    """From a day on, it lasts until the source goes back to the old unit."""
    if not bars.rules.rescalable or bars.kind == "return":
        raise InputError(f"{correction.where}: `scale` is for prices and exchange rates")
    inside = ~(bars.dates < correction.first) & ~(bars.dates > correction.last)
    if not inside.any():
        raise _NoEffect(f"its prices run from {bars.dates[0]} to {bars.dates[-1]}")
    step = np.log(correction.value)
    moves = np.nan_to_num(changes(np.log(bars.values[:, CLOSE])))
    start = int(inside.argmax())
    if np.isnat(correction.last) and start:
        inside &= ~np.logical_or.accumulate(inside & (np.abs(moves - step) < abs(step) / 4))
    edges = np.diff(inside.astype(int), prepend=int(inside[0]))
    if abs(step) > LARGE_STEP and np.abs(moves + edges * step).sum() > np.abs(moves).sum():
        raise _NoEffect(
            "it would make a jump and mend none, so the source has mended the unit already, or "
            "the dates or the factor are wrong"
        )
    values = bars.values.copy()
    values[inside, : CLOSE + 1] *= correction.value
    # A vendor may change the unit of the close, and not of the adjusted close.
    adjusted = np.nan_to_num(changes(np.log(bars.levels)))
    if not np.abs(adjusted + edges * step).sum() > np.abs(adjusted).sum():
        values[inside, ADJUSTED] *= correction.value
    problems = [each for each in bars.problems if each.problem != "unit_change" or not inside.all()]
    detail = f"{inside.sum():,} days up to {bars.dates[inside][-1]}, times {correction.value:g}"
    return replace(bars, values=values, problems=problems), "rescaled", detail


def _has_split(bars: Bars, correction: Correction) -> bool:
    return any(e.is_split and abs(e.date - correction.first) <= NEARBY for e in bars.problems)


def _unadjust(bars: Bars, correction: Correction) -> tuple[Bars, str, str]:
    """A split that is recorded on the day is forgotten too."""
    kept = [e for e in bars.problems if not (e.is_split and e.date == correction.first)]
    if len(kept) < len(bars.problems):
        bars = replace(bars, problems=kept)
        with suppress(_NoEffect):
            bars = _unadjust(bars, correction)[0]
        return bars, "adjusted", "there was no split"
    day = _ex_day(bars, correction)
    factors = bars.levels[day - 1 : day + 1] / bars.values[day - 1 : day + 1, CLOSE]
    if abs(step := np.log(factors[0] / factors[1])) < 1e-4:
        raise _NoEffect(f"{bars.dates[day]} already has the return of the close")
    return _stepped(bars, day, step), "adjusted", "the day has the return of the close"


def _ex_day(bars: Bars, correction: Correction) -> int:
    if bars.kind != "price":
        raise InputError(
            f"{correction.where}: `{correction.action}` is for prices, and {bars.symbol} is of "
            f"kind {bars.kind!r}"
        )
    day = int(np.searchsorted(bars.dates, correction.first))
    if not 0 < day < len(bars.dates):
        is_later = day and correction.action == "split"
        remedy = "; if they are adjusted for a later split, `scale` them by it" if is_later else ""
        raise _NoEffect(f"its prices run from {bars.dates[0]} to {bars.dates[-1]}{remedy}")
    return day


def _stepped(bars: Bars, day: int, step: float) -> Bars:
    """Only the adjusted close changes: the close stays the price at which shares were held."""
    values, steps = bars.values.copy(), np.zeros(len(bars.dates))
    steps[day] = step
    values[:, ADJUSTED] = adjusted_for(bars.levels, steps)
    return replace(bars, values=values)


def _without_explained_units(bars: Bars, made: Sequence[Problem]) -> Bars:
    """A new scale that a stated split explains is no change of unit."""
    splits = [each.date for each in made if each.is_split]
    problems = [
        each
        for each in bars.problems
        if each.problem != "unit_change" or not any(day >= each.date - NEARBY for day in splits)
    ]
    return replace(bars, problems=problems)


def _accept(bars: Bars, correction: Correction) -> Bars:
    def covered(problem: Problem) -> bool:
        in_span = bool(correction.first <= problem.date <= correction.last)
        if np.isnat(correction.first):
            in_span = bool(correction.finding) or bool(np.isnat(problem.date))
        return in_span and correction.finding in ("", problem.problem)

    if not any(map(covered, bars.problems)):
        raise _NoEffect("it has no such finding")
    problems = [
        each._replace(action="accepted", detail=with_reason(each.detail, correction))
        if covered(each)
        else each
        for each in bars.problems
    ]
    return replace(bars, problems=problems)


def _span(correction: Correction) -> str:
    one_day = correction.first == correction.last
    return str(correction.first) if one_day else f"{correction.first} to {correction.last}"


def _shown(bars: Bars, figure: float) -> str:
    return f"{np.expm1(figure) if bars.kind == 'return' else figure:.10g}"
