"""From a symbol's records to its bars. Whatever is dropped or altered leaves a problem behind."""

from collections.abc import Iterator

import numpy as np

from varflow.data.config.sources import QUOTE_RULES, Kind
from varflow.data.market.actions import with_actions
from varflow.data.market.bars import (
    ADJUSTED,
    CLOSE,
    HIGH,
    LOW,
    OPEN,
    Bars,
    Problem,
    complete_adjusted,
)
from varflow.data.market.false_days import without_filled_weekends
from varflow.data.market.quality import inspected, runs_of
from varflow.data.market.returns import compounded
from varflow.data.readers.prices.plausibility import check_prices
from varflow.data.readers.prices.records import Records, too_many_bad
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.numerics import Bools
from varflow.riskmodels.core.remedies import advice

_ROUNDING = 1e-6  # single-precision exports put a close this far outside its range
_LONGEST_DAILY_STEP = 4


class NotDaily(InputError):
    """The bars are of hours, or of weeks."""


def clean(
    records: Records,
    symbol: str,
    kind: Kind,
    file: str,
    *,
    kind_stated: bool = True,
    adjusted_already: bool = False,
) -> Bars:
    """A few bad rows are left out. Raises InputError where no reading of the records is safe.

    The close of a return is 1 + r. `adjusted_already` is as in `with_actions`.
    """
    problems: list[Problem] = []
    records = _without_marked(records, problems, symbol, file)
    if np.isnan(records.values[:, CLOSE]).all():
        raise InputError(f"{file}: {symbol} has no closing price on any row")
    records = _without(records, np.isnat(records.dates))
    if (np.diff(days := records.dates.view(np.int64)) < 0).any():
        records = records.take(np.argsort(days, kind="stable"))

    problems += _missing_closes(records)
    records = _without(records, np.isnan(records.values[:, CLOSE]))
    _check_daily(records, symbol, file)
    if not QUOTE_RULES[kind].signed:
        if kind != "return":
            check_prices(records, symbol, file, kind_stated=kind_stated)
        records = _without_non_positive(records, problems, symbol, file)
    records = _without_duplicates(records, problems, symbol, file)

    values = records.values
    if QUOTE_RULES[kind].signed or kind == "return":
        values[:, [OPEN, HIGH, LOW, ADJUSTED]] = np.nan
    else:
        problems += [*_drop_bad_ranges(records), *_complete_adjusted(records)]
    bars = Bars(symbol, kind, records.dates, values, problems)
    if kind == "return":
        values[:, CLOSE] = np.log(values[:, CLOSE])
        bars = compounded(bars)
    elif kind == "price" and records.stated:
        bars = with_actions(bars, records.stated, adjusted_already)
    return inspected(without_filled_weekends(bars))


def _without(records: Records, dropped: Bools) -> Records:
    return records.take(np.flatnonzero(~dropped)) if dropped.any() else records


def _without_marked(records: Records, problems: list[Problem], symbol: str, file: str) -> Records:
    """Record what reading marked, and drop the rows that it gave up on."""
    undated = np.isnat(records.dates) & ~np.isnan(records.values[:, CLOSE])
    causes = (
        f"{file}, row {row}: {symbol} has a price with no date" for row in records.rows[undated]
    )
    records = records.marked(undated, "bad_row", "dropped", causes)
    if records.marks is None:
        return records
    places = np.flatnonzero(records.marks.astype(bool))
    found = [Problem(records.dates[place], *records.marks[place]) for place in places]
    bad = [each.detail for each in found if each.problem == "bad_row"]
    if too_many_bad(len(bad), len(records.rows)):
        raise InputError(bad[0])
    problems += found
    dropped = np.zeros(len(records.rows), dtype=bool)
    dropped[places] = [each.action == "dropped" for each in found]
    return _without(records, dropped)


def _missing_closes(records: Records) -> Iterator[Problem]:
    for day, days in runs_of(np.isnan(records.values[:, CLOSE])):
        if day == 0 and days > 1:  # a wide file starts before some of its symbols do
            detail = f"{days:,} rows, from {records.dates[0]}, come before the first price"
            yield Problem(records.dates[days - 1], "missing_close", "dropped", detail)
        else:
            for date in records.dates[day : day + days]:
                yield Problem(date, "missing_close", "dropped", "the row has no close")


def _check_daily(records: Records, symbol: str, file: str) -> None:
    steps = np.diff(records.dates).astype(np.int64)
    if steps.all() and np.count_nonzero(steps <= _LONGEST_DAILY_STEP) > len(steps) / 2:
        return  # the usual case, settled without sorting for a median
    varies = (np.diff(records.times) != 0) | (np.diff(records.values[:, CLOSE]) != 0)
    if len(steps) > 2 and np.mean((steps == 0) & varies) > 0.3:
        first = int(((steps == 0) & varies).argmax()) + 1
        raise NotDaily(
            f"{file}, row {records.rows[first]}: it is not daily: {symbol} has several bars on "
            f"{records.dates[first]} and on other days",
            remedy="if they are of different symbols, name their column "
            + advice('with columns = { symbol = "…" }', frames='"symbol"'),
        )
    steps = steps[steps > 0]
    if len(steps) >= 5 and (usual := np.median(steps)) > _LONGEST_DAILY_STEP:
        raise NotDaily(f"{file}: it is not daily: {symbol} has a price every {usual:g} days")


def _without_duplicates(
    records: Records, problems: list[Problem], symbol: str, file: str
) -> Records:
    """Of rows that agree one is kept, and of rows that conflict none, as either may be wrong."""
    again = np.flatnonzero(records.dates[1:] == records.dates[:-1]) + 1
    if not len(again):
        return records
    conflicts = {}
    for day in again:
        date, prices = records.dates[day], records.values[day - 1 : day + 1, : ADJUSTED + 1]
        if np.array_equal(prices[0], prices[1], equal_nan=True):
            problems.append(Problem(date, "duplicate", "dropped", "the row is repeated"))
        elif (prices[0, CLOSE:] != prices[1, CLOSE:])[~np.isnan(prices[0, CLOSE:])].any():
            conflicts[date] = (
                f"{file}, row {records.rows[day]}: {symbol} has conflicting prices for the "
                f"duplicate date {date} (see also row {records.rows[day - 1]})"
            )
        else:
            problems.append(Problem(date, "duplicate", "dropped", "the close is repeated"))
    if too_many_bad(len(conflicts), len(records.dates)):
        raise InputError(next(iter(conflicts.values())))
    problems += [
        Problem(day, "conflicting_duplicate", "dropped", why) for day, why in conflicts.items()
    ]
    dropped = np.isin(records.dates, np.array(list(conflicts), dtype="datetime64[D]"))
    dropped[again] = True
    return _without(records, dropped)


def _without_non_positive(
    records: Records, problems: list[Problem], symbol: str, file: str
) -> Records:
    bad = records.values[:, CLOSE] <= 0
    if bad.all():
        raise InputError(f"{file}: {symbol} has no price above zero on any row")
    for day in np.flatnonzero(bad):
        detail = (
            f"row {records.rows[day]} puts the price at or below zero "
            f"({records.values[day, CLOSE]:g}), so the next return spans the day"
        )
        problems.append(Problem(records.dates[day], "non_positive_close", "dropped", detail))
    return _without(records, bad)


def _complete_adjusted(records: Records) -> Iterator[Problem]:
    adjusted = records.values[:, ADJUSTED]
    bad = adjusted <= 0
    adjusted[bad] = np.nan
    missing = complete_adjusted(records.values) & ~bad
    for problem, flags in (("non_positive_adj_close", bad), ("missing_adj_close", missing)):
        for day, days in runs_of(flags):
            detail = f"{days:,} days from here have the return of the close"
            yield Problem(records.dates[day], problem, "filled", detail)


def _drop_bad_ranges(records: Records) -> Iterator[Problem]:
    open_, high, low, close = records.values[:, : CLOSE + 1].T
    absent = np.isnan(records.values[:, :CLOSE])
    not_positive = (records.values[:, :CLOSE] <= 0).any(axis=1)
    outside = (np.fmax(open_, close) > high * (1 + _ROUNDING)) | (high < low)
    outside |= np.fmin(open_, close) < low * (1 - _ROUNDING)
    faults = {
        "zero_open": open_ <= 0,
        "inconsistent_range": (outside | not_positive) & ~(open_ <= 0),
    }
    for problem, days in faults.items():
        for day in np.flatnonzero(days).tolist():
            detail = (
                f"open {open_[day]:g}, high {high[day]:g}, low {low[day]:g}, close {close[day]:g}"
            )
            yield Problem(records.dates[day], problem, "range dropped", detail)
    if not absent.all():
        for day, days in runs_of(absent.any(axis=1) & ~not_positive & ~outside):
            detail = f"{days:,} days from here lack an open, a high or a low"
            yield Problem(records.dates[day], "missing_range", "range dropped", detail)
    records.values[absent.any(axis=1) | not_positive | outside, :CLOSE] = np.nan
