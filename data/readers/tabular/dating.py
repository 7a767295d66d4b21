"""Where a table's dates are: in a column, told by its content, or in the file's name or title."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from datetime import date

import numpy as np

from varflow.data.config.sources import DateOrder
from varflow.data.readers.prices.vocabulary import field_of
from varflow.data.readers.tabular.dates import (
    ORDERS,
    Stamp,
    is_date,
    parse_stamp,
    runs_daily,
)
from varflow.data.readers.tabular.table import Table
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.remedies import option

_SAMPLE = 60
_WORD = r"[^\W\d_]{3,12}"
_SHAPES = [
    re.compile(rf"(?<!\d)(?:{shape})(?!\d)")
    for shape in (
        r"\d{4}(?:[-./ ]\d\d?[-./ ]| ?[年년] ?\d\d? ?[月월] ?)\d\d?",
        r"\d\d?[-./ ]\d\d?[-./ ]\d{4}",
        rf"\d\d?(?:st|nd|rd|th)?[-./ ]*{_WORD}[-./, ]*(?:\d{{4}}|\d\d)",
        rf"{_WORD}[-./ ]*\d\d?(?:st|nd|rd|th)?[-./, ]+\d{{4}}",
        r"\d{14}|\d{8}",
        r"\d\d?[-./]\d\d?[-./]\d\d|\d{6}",
    )
]
_AS_OF = re.compile(r"(?i)\bas[ _]?(of|at)\b|\bcob\b|(valuation|holdings?|trade) date|stand|基準日")


def find_date_column(table: Table, exclude: Collection[int] = ()) -> int | None:
    """The column that holds dates, whatever its header; None if there is none.

    Of several, the one with the best-known header is taken, or else the first. Columns with another
    meaning, such as a maturity, go in `exclude`. A choice by content is added to `table.inferred`.
    """
    ranks = {
        column: found[1]
        for column, header in enumerate(table.headers)
        if (found := field_of(header)) and found[0] == "date"
    }
    columns = [column for column in range(len(table.headers)) if column not in exclude]
    columns.sort(key=lambda column: ranks.get(column, np.inf))
    for column in columns:
        if _holds_dates(table, column, vouched=column in ranks):
            if column not in ranks:
                header = table.headers[column]
                table.infer(
                    f"that {repr(header) if header else f'column {column + 1}'} is the date"
                )
            return column
    return None


def _holds_dates(table: Table, column: int, *, vouched: bool) -> bool:
    """A bare number may be Excel's day count or an amount: it takes a header or a daily run."""
    cells = table.sample(column, _SAMPLE)
    vouched = vouched or bool(re.search(r"(?i)date|datum|\bcob\b", table.headers[column]))
    if sum(is_date(cell, serials=vouched) for cell in cells) > len(cells) / 2:
        return True
    return runs_daily(cells)


def date_in_name(name: str, order: DateOrder | None = None) -> date | None:
    """The one date in a text such as "cm03JUN2024bhav.csv"; None for no date, or for two.

    Raises InputError if day and month could be either way round, and `order` does not say.
    """
    if (stamp := _stamp_in(name)) is None:
        return None
    orders = [order] if order else stamp.orders
    readings = {day for each in orders if (day := stamp.read(each))}
    if len(readings) > 1:
        raise InputError(
            f"the date in {name!r} could be {' or '.join(sorted(map(str, readings)))}",
            remedy=f"set {option('date_order')}",
        )
    return next(iter(readings), None)


def order_in_names(names: Sequence[str]) -> DateOrder | None:
    """The order of day, month and year on which a set of daily files' names agree, if only one.

    Where several orders give dates, it is the one that puts the files far closest together.
    """
    stamps = [stamp for name in names if (stamp := _stamp_in(name)) and len(stamp.orders) > 1]
    spans = {}
    for order in ORDERS:
        days = [day for stamp in stamps if (day := stamp.read(order))]
        if days and len(days) == len(stamps):
            spans[order] = (max(days) - min(days)).days
    close = [order for order, span in spans.items() if span <= 3 * len(stamps)]
    return next(iter(spans)) if len(spans) == 1 else close[0] if len(close) == 1 else None


def date_in_title(table: Table) -> date | None:
    """The date that the rows above the header give: the only one, or the one marked "as of"."""
    marked = [row for row in table.title if _AS_OF.search(row)]
    for rows in (marked, table.title):
        try:
            days = {day for row in rows if (day := date_in_name(row, table.options.date_order))}
        except InputError as error:
            raise error.within(table.name) from None
        if len(days) == 1:
            return days.pop()
    return None


def _stamp_in(text: str) -> Stamp | None:
    text = unicodedata.normalize("NFKC", text[:500]).replace("_", " ")
    for shape in _SHAPES:
        stamps = {stamp for found in shape.findall(text) if (stamp := _stamp(found))}
        if stamps:
            return stamps.pop() if len(stamps) == 1 else None
    return None


def _stamp(text: str) -> Stamp | None:
    stamps = [parse_stamp(text)]
    if text.isdecimal() and len(text) == 8:
        stamps.append(parse_stamp(f"{text[:2]}-{text[2:4]}-{text[4:]}"))
    for stamp in filter(None, stamps):
        # Six digits are as often a stock's code, which seldom reads as a recent date.
        earliest = date(1990, 1, 1) if len(text) == 6 else date.min
        orders = tuple(o for o in stamp.orders if (stamp.read(o) or date.min) > earliest)
        if orders:
            return stamp._replace(orders=orders)
    return None
