"""The user's corrections. They are applied on every run, and never to the stored history."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from varflow.data.market.actions import LARGE_STEP, adjusted_for
from varflow.data.market.bars import ADJUSTED, CLOSE, Bars, Problem, as_date, complete_adjusted
from varflow.data.market.quality import inspected
from varflow.data.market.returns import as_returns, compounded
from varflow.data.market.steady import steadied
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.notice import Notice, warning

Action = Literal["drop", "set", "split", "unadjust", "accept"]


@dataclass(frozen=True)
class Correction:
    """A row of the corrections file, whose place is `where`. It covers the days `first` to `last`.

    `value` is a price or a split's ratio, and `finding` the only one that is accepted.
    """

    where: str
    symbol: str
    first: np.datetime64
    last: np.datetime64
    action: Action
    reason: str
    value: float = np.nan
    finding: str = ""


class _NoEffect(Exception):
    """Why a correction changes nothing."""


def corrected(bars: Bars, corrections: Sequence[Correction]) -> tuple[Bars, list[Notice]]:
    """The bars with their corrections made and recorded, and a warning for each that did nothing.

    Raises InputError for one that cannot be right.
    """
    if not corrections:
        return bars, []
    notices, made = [], []
    result = as_returns(bars) if bars.kind == "return" else replace(bars, first_seen=None)
    # Splits come after the prices on either side of them have been put right.
    for action, change in _CHANGES.items():
        for each in (each for each in corrections if each.action == action):
            try:
                result, done, detail = change(result, each)
                made.append(Problem(each.first, "corrected", done, _with_reason(detail, each)))
            except _NoEffect as why:
                notices.append(unused(each, str(why)))
    if bars.kind == "return":
        result = compounded(result, like=bars)
    elif bars.first_seen is not None:
        result = steadied(result, bars.steady)
    result = inspected(result)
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


def _with_reason(detail: str, correction: Correction) -> str:
    return f"{detail} ({correction.reason})" if correction.reason else detail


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
    move = np.log(bars.levels[day] / bars.levels[day - 1])
    if abs(step) > LARGE_STEP and abs(move + step) > abs(move):
        raise _NoEffect(
            f"its price moves {np.expm1(move):+.1%} on {bars.dates[day]}, so the source has "
            "adjusted for the split already, or the date or the ratio is wrong"
        )
    detail = f"a split into {correction.value:g} new shares for each old one"
    return _stepped(bars, day, step), "adjusted", detail


def _unadjust(bars: Bars, correction: Correction) -> tuple[Bars, str, str]:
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
        raise _NoEffect(f"its prices run from {bars.dates[0]} to {bars.dates[-1]}")
    return day


def _stepped(bars: Bars, day: int, step: float) -> Bars:
    """Only the adjusted close changes: the close stays the price at which shares were held."""
    values, steps = bars.values.copy(), np.zeros(len(bars.dates))
    steps[day] = step
    values[:, ADJUSTED] = adjusted_for(bars.levels, steps)
    return replace(bars, values=values)


def _accept(bars: Bars, correction: Correction) -> Bars:
    def covered(problem: Problem) -> bool:
        in_span = bool(correction.first <= problem.date <= correction.last)
        if np.isnat(correction.first):
            in_span = bool(correction.finding) or bool(np.isnat(problem.date))
        return in_span and correction.finding in ("", problem.problem)

    if not any(map(covered, bars.problems)):
        raise _NoEffect("it has no such finding")
    problems = [
        each._replace(action="accepted", detail=_with_reason(each.detail, correction))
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


_CHANGES: dict[Action, Callable[[Bars, Correction], tuple[Bars, str, str]]] = {
    "drop": _drop,
    "set": _set,
    "unadjust": _unadjust,
    "split": _split,
}
