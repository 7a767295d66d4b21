"""Telling a bar's columns by their figures, where the header is missing or not understood."""

import re
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from varflow.data.readers.tabular.numbers import is_number
from varflow.data.readers.tabular.table import Table
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.numerics import Floats
from varflow.riskmodels.core.remedies import advice, option

_BAR = ("open", "high", "low", "close")
_UNUSED = "an unused price"
_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d)?|0{4,6}")
_FEWEST_BARS = 20
_MOST_COLUMNS = 16


def fields_by_position(table: Table, date: int) -> dict[str, int]:
    """With no header: a date and a close, or open, high, low, close and perhaps volume."""
    fields = {"date": date}
    if date and not is_number(table.cell(0, 0)):
        fields["symbol"] = 0
    figures = [
        column
        for column in range(date + 1, len(table.headers))
        if not table.blanks(column).all() and not _CLOCK.fullmatch(table.cell(column, 0))
    ]
    if len(figures) == 1:
        return fields | {"close": figures[0]}
    if len(figures) >= 4:
        values = _in_time_order(table, fields, figures[:5])
        if order := _order_of_bar(values[:4]):
            close = values[order.index("close")]
            if values[4:] and _moves_with(values[4], close):
                order.append("adj_close" if _adjusts(values[4], close) else _UNUSED)
            named = dict(zip([*order, "volume"], figures, strict=False))
            table.infer(f"no header: the columns are {', '.join(named)}")
            return fields | {name: column for name, column in named.items() if name != _UNUSED}
    raise InputError(
        f"{table.name} has no header, and its columns are neither a close alone nor open, high, "
        "low and close; add a header row"
    )


def _order_of_bar(values: Sequence[Floats]) -> list[str] | None:
    """The usual order if the figures allow it, or else the only one that they do."""
    open_, high, low, close = values
    if _within(open_, high, low, close) > 0.9 and _overnight(open_, close) <= _overnight(
        close, open_
    ):
        return list(_BAR)
    bars = list(_bars(dict(enumerate(values)))) if len(close) >= _FEWEST_BARS else []
    return [_BAR[bars[0].index(place)] for place in range(4)] if len(bars) == 1 else None


def fields_by_shape(table: Table, keys: dict[str, int], columns: Sequence[int]) -> dict[str, int]:
    """The open, high, low and close among these columns, or nothing if they hold no bar.

    Otherwise a bar under unknown headers would pass for four series.
    """
    if not 4 <= len(columns) <= _MOST_COLUMNS or len(table) < _FEWEST_BARS:
        return {}
    figures = dict(zip(columns, _in_time_order(table, keys, columns), strict=True))
    bars = list(_bars({column: values[-500:] for column, values in figures.items()}))
    if not bars:
        return {}
    # A fifth price beside them could be the true close: an ask, a settlement, an adjusted close.
    close = figures[bars[0][3]]
    if len(bars) > 1 or any(_moves_with(figures[c], close) for c in figures.keys() - {*bars[0]}):
        raise InputError(
            f"{table.name} seems to hold one symbol's bars, but its headers "
            f"({', '.join(table.headers[column] for column in columns)}) do not tell which is the "
            "close",
            remedy=advice(
                f'name it with {option("column")}, or all with columns = {{ open = "…", … }}',
                frames='rename that column to "close"',
            ),
        )
    found = dict(zip(_BAR, bars[0], strict=True))
    said = ", ".join(f"{table.headers[column]!r} is the {name}" for name, column in found.items())
    table.infer(f"from the figures, that {said}")
    return found


def _bars(figures: dict[int, Floats]) -> Iterator[tuple[int, int, int, int]]:
    """Two columns that keep crossing, between two others that stay a few days' moves apart."""
    known = {column: each for column, each in figures.items() if (each > 0).mean() > 0.5}
    levels = {column: np.nanmean(each) for column, each in known.items()}
    for low, one, other, high in combinations(sorted(known, key=levels.__getitem__), 4):
        if min(np.mean(known[one] > known[other]), np.mean(known[one] < known[other])) < 0.15:
            continue
        for open_, close in ((one, other), (other, one)):
            if (
                _within(known[open_], known[high], known[low], known[close]) > 0.95
                and _size(known[high] - known[low]) < 5 * _size(np.diff(known[close]))
                and _overnight(known[open_], known[close])
                < 0.8 * _overnight(known[close], known[open_])
            ):
                yield open_, high, low, close


def _in_time_order(table: Table, keys: dict[str, int], columns: Sequence[int]) -> list[Floats]:
    symbols = [table.coded(keys["symbol"])[0]] if "symbol" in keys else []
    order = np.lexsort([table.dates(keys["date"]), *symbols])
    return [table.numbers_or_faults(column)[0][order] for column in columns]


def _within(open_: Floats, high: Floats, low: Floats, close: Floats) -> float:
    return float(np.mean(~((np.maximum(open_, close) > high) | (np.minimum(open_, close) < low))))


def _overnight(open_: Floats, close: Floats) -> float:
    """Open and close both lie within the range: only the next bar tells them apart."""
    return _size(open_[1:] - close[:-1])


def _moves_with(values: Floats, close: Floats) -> bool:
    """As an adjusted close does, and a volume does not, even a constant one."""
    with np.errstate(divide="ignore", invalid="ignore"):
        apart, moves = np.diff(np.log(values / close)), np.diff(np.log(close))
    return bool(np.isfinite(apart).any()) and _size(apart) < 0.7 * _size(moves)


def _adjusts(values: Floats, close: Floats) -> bool:
    """An adjusted close has the close's return on most days. The day's average price has not."""
    with np.errstate(divide="ignore", invalid="ignore"):
        apart, moves = np.diff(np.log(values / close)), np.diff(np.log(close))
    return bool(np.nanmedian(np.abs(apart)) <= 0.15 * _size(moves))


def _size(values: Floats) -> float:
    finite = np.abs(values[np.isfinite(values)])
    return float(finite.mean()) if len(finite) else 0.0
