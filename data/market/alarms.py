"""Which findings are worth a warning: those that are new, or that bear on tomorrow's figures."""

from collections import defaultdict
from collections.abc import Collection, Iterator

import numpy as np

from varflow.data.market.bars import CLOSE, Bars, Problem, as_date
from varflow.data.market.quality import STALE_DAYS
from varflow.riskmodels.core.notice import Notice, warning

RECENT_DAYS = 5
DEFAULT_LOOKBACK = 1000

_YEAR = 250
# Suspected errors that were left in the returns, with the correction that mends each.
_SUSPECTED = {
    "spike": "`drop` or `set` the day",
    "unexplained_adjustment": "`unadjust` the day",
    "possible_split": "apply the `split`",
    "possible_unit_change": "`scale` the days that are in the wrong unit",
    "unit_change": "`scale` the whole history back, or state the `split`",
}
_LEFT_OUT = ("non_positive_close", "non_positive_adj_close", "bad_row", "conflicting_duplicate")
_STANDING = ("future_date", "unused_column", "midnight_stamp")

FindingKey = tuple[str, str]


def finding_keys(bars: Bars) -> set[FindingKey]:
    return set(map(_key, bars.problems))


def _key(problem: Problem) -> FindingKey:
    return problem.problem, problem.detail if np.isnat(problem.date) else str(problem.date)


def finding_warnings(
    bars: Bars,
    known: Collection[FindingKey] | None,
    lookback: int = DEFAULT_LOOKBACK,
    *,
    hints: bool = True,
) -> Iterator[Notice]:
    """One warning for each kind of finding that deserves it, about the latest of them.

    `known` has the findings stored before this run, and is None for a series seen for the first
    time. `lookback` is the number of returns on which the next forecast rests. With `hints`, a
    warning says which correction would settle it.
    """

    def within(problem: Problem, days: int) -> bool:
        return bool(problem.date >= bars.dates[max(len(bars.dates) - days, 0)])

    def deserves(problem: Problem) -> bool:
        name, new = problem.problem, known is None or _key(problem) not in known
        if name in _SUSPECTED:
            return new or within(problem, lookback)
        if name in (*_LEFT_OUT, "midnight_snapshot"):
            return new or within(problem, RECENT_DAYS)
        if name == "jump":  # it looks real, so a history's old ones are no news
            return within(problem, min(lookback, _YEAR)) or (new and known is not None)
        if name == "restated":
            return new and problem.detail != "the range" and within(problem, lookback + 1)
        if name == "stale_price":
            since = bars.values[bars.dates >= problem.date, CLOSE]
            return bars.kind == "price" and len(since) >= STALE_DAYS - 1 and not np.ptp(since)
        return name in (*_STANDING, "missed_day")

    by_name = defaultdict(list)
    for each in bars.problems:
        if each.action != "accepted" and deserves(each):
            by_name[each.problem].append(each)
    for found in by_name.values():
        yield _warning(bars.symbol, found[-1], len(found) - 1, hints)


def _warning(symbol: str, last: Problem, others: int, hints: bool) -> Notice:
    day = as_date(last.date)
    what = last.problem.replace("non_", "non-").replace("_", " ")
    text = f"{symbol}: {what}{f' on {day}' if day else ''}, {last.detail}"
    if others:
        text += f" (and {others:,} more; table `quality`)"
    if hints and last.problem in _SUSPECTED:
        text += f". In the corrections file, {_SUSPECTED[last.problem]}, or `accept` it"
    elif hints and last.problem == "jump":
        text += ". If it is real, `accept` it in the corrections file"
    return warning(last.problem, symbol, text, day)
