"""From a symbol's records to its bars. Whatever is dropped or altered leaves a problem behind."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from varflow.data.config.sources import RATE_KINDS, Kind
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
from varflow.data.market.quality import inspected, runs_of
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.numerics import Dates, Floats

_ROUNDING = 1e-6  # single-precision exports put a close this far outside its range
_LONGEST_DAILY_STEP = 4


@dataclass(frozen=True, eq=False)
class Records:
    """In the file's order. `rows` are the file's row numbers."""

    dates: Dates
    times: np.ndarray
    values: Floats
    rows: np.ndarray

    def take(self, places: np.ndarray) -> "Records":
        """Consecutive places, the usual case, give a view."""
        index: np.ndarray | slice = places
        if len(places) and (np.diff(places) == 1).all():
            index = slice(places[0], places[-1] + 1)
        return Records(self.dates[index], self.times[index], self.values[index], self.rows[index])


def clean(records: Records, symbol: str, kind: Kind, file: str) -> Bars:
    """Raises InputError where no reading of the records is safe."""

    def refuse(row: int, cause: str) -> InputError:
        return InputError(f"{file}, row {row}: {symbol} {cause}")

    undated, priced = np.isnat(records.dates), ~np.isnan(records.values[:, CLOSE])
    if (undated & priced).any():
        raise refuse(records.rows[(undated & priced).argmax()], "has a price with no date")
    if not priced.any():
        raise InputError(f"{file}: {symbol} has no closing price on any row")
    dated = np.flatnonzero(~undated)
    records = records.take(dated[np.argsort(records.dates[dated], kind="stable")])

    problems = list(_missing_closes(records))
    if problems:
        records = records.take(np.flatnonzero(~np.isnan(records.values[:, CLOSE])))
    _check_daily(records, symbol, file)
    records = _without_duplicates(records, problems, refuse)
    if kind in RATE_KINDS:
        records.values[:, [OPEN, HIGH, LOW, ADJUSTED]] = np.nan
    else:
        _check_positive(records, refuse)
        problems += _drop_bad_ranges(records)
        for day, days in runs_of(complete_adjusted(records.values)):
            detail = f"{days:,} days from here have the return of the close"
            problems.append(Problem(records.dates[day], "missing_adj_close", "filled", detail))
    return inspected(Bars(symbol, kind, records.dates, records.values, problems))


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
        raise InputError(
            f"{file}, row {records.rows[first]}: it is not daily: {symbol} has several bars on "
            f"{records.dates[first]} and on other days. If they are of different symbols, name "
            'their column with columns = { symbol = "…" }'
        )
    steps = steps[steps > 0]
    if len(steps) >= 5 and (usual := np.median(steps)) > _LONGEST_DAILY_STEP:
        raise InputError(f"{file}: it is not daily: {symbol} has a price every {usual:g} days")


def _without_duplicates(
    records: Records, problems: list[Problem], refuse: Callable[[int, str], InputError]
) -> Records:
    again = np.flatnonzero(records.dates[1:] == records.dates[:-1]) + 1
    for day in again:
        prices = records.values[day - 1 : day + 1, : ADJUSTED + 1]
        if not np.array_equal(prices[0], prices[1], equal_nan=True):
            raise refuse(
                records.rows[day],
                f"has conflicting prices for the duplicate date {records.dates[day]} "
                f"(see also row {records.rows[day - 1]})",
            )
        problems.append(Problem(records.dates[day], "duplicate", "dropped", "the row is repeated"))
    return records.take(np.delete(np.arange(len(records.dates)), again)) if len(again) else records


def _check_positive(records: Records, refuse: Callable[[int, str], InputError]) -> None:
    for column, name in ((CLOSE, "close"), (ADJUSTED, "adjusted close")):
        if (bad := records.values[:, column] <= 0).any():
            day = bad.argmax()
            raise refuse(
                records.rows[day],
                f"has a {name} of {records.values[day, column]:g} on {records.dates[day]}, and a "
                'price must be above zero (for a yield, set kind = "yield")',
            )


def _drop_bad_ranges(records: Records) -> Iterator[Problem]:
    open_, high, low, close = records.values[:, : CLOSE + 1].T.copy()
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
