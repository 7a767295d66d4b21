"""The day that each row of a position table describes."""

import re
from collections.abc import Sequence
from datetime import date
from pathlib import PurePath
from types import SimpleNamespace
from typing import cast

import numpy as np
import pandas as pd

from varflow.data.config.sources import DateOrder, ReadOptions
from varflow.data.readers.positions.columns import Columns
from varflow.data.readers.positions.tables import Sheet
from varflow.data.readers.tabular.dating import date_in_name, date_in_title
from varflow.data.readers.tabular.table import Table
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.numerics import Dates, Ints

_STAMP = re.compile(r"(?i)generated|downloaded|exported|created|\bas (of|at)\b")
_LONGEST_STAMP = 80
_LATEST_PRICE = re.compile(r"(?i)current|last|aktuell|現在")
_LONGEST_PAUSE = np.timedelta64(14, "D")
_ORDERS: dict[DateOrder, str] = {
    "mdy": r"\b[AP]M E[SD]?T\b|(?i:cusip)",
    "dmy": r"[£€₹]|\b(GBP|EUR|INR|AUD)\b|\d\.\d\d\.\d",
}


def row_dates(
    sheet: Sheet, columns: Columns, file: Ints, naming: ReadOptions, footers: Sequence[list[str]]
) -> Dates:
    """Return each row's date: from the date column, or each file's title, name or footer.

    Where a valuation's dates do not tell day from month, the country that it shows does.
    """
    try:
        return _dates(sheet, columns, file, naming, footers)
    except InputError as error:
        table = sheet.table
        first = [table.cell(place, 0) for place in range(len(table.headers))]
        text = " ".join([*sheet.titles[0], *table.headers, *first, *footers[0]])
        orders = [order for order, signs in _ORDERS.items() if re.search(signs, text)]
        if "`date_order`" not in str(error) or len(orders) != 1 or not columns.states_prices:
            raise
    table.infer(f"date order {orders[0]}, by the file's country")
    table.options = table.options.model_copy(update={"date_order": orders[0]})
    naming = naming.model_copy(update={"date_order": orders[0]})
    return _dates(sheet, columns, file, naming, footers)


def _dates(
    sheet: Sheet, columns: Columns, file: Ints, naming: ReadOptions, footers: Sequence[list[str]]
) -> Dates:
    def of_files() -> Dates:
        parts = zip(sheet.files, sheet.titles, footers, strict=True)
        return np.array([_of_file(*each, naming) for each in parts], dtype="datetime64[D]")[file]

    if (place := columns.found.get("date")) is None:
        return of_files()
    dates = sheet.table.dates(place)
    if columns.states_prices and "date" not in columns.chosen:
        by_file = pd.Series(dates).groupby(file)
        oldest, newest = (by_file.transform(x).to_numpy(dates.dtype) for x in ("min", "max"))
        if (oldest == newest).all():
            dates = newest  # a cash line may have none
        elif _dates_quotes(columns, file, dates):
            sheet.table.infer(f"that {columns.header('date')!r} is not the date of the positions")
            are_quotes = ("time" in columns.found) | (newest - oldest <= _LONGEST_PAUSE)
            own = of_files()
            return np.where(np.isnat(own) & are_quotes, newest, own)
    if np.isnat(dates).any():
        raise sheet.table.fault(place, int(np.isnat(dates).argmax()), "is not a date")
    return dates


def _dates_quotes(columns: Columns, file: Ints, dates: Dates) -> bool:
    """Whether a table of the latest prices dates each symbol's last quote, or its purchase."""
    if "time" not in columns.found and not _LATEST_PRICE.search(columns.header("price")):
        return False
    rows = pd.DataFrame({"file": file, "symbol": columns.text("symbol").codes, "date": dates})
    return not rows.drop_duplicates().duplicated(["file", "symbol"]).any()


def _of_file(name: str, title: list[str], footer: list[str], naming: ReadOptions) -> date | None:
    def in_lines(lines: list[str]) -> date | None:
        return date_in_title(cast(Table, SimpleNamespace(name=name, title=lines, options=naming)))

    stamps = [line for line in footer if len(line) < _LONGEST_STAMP and _STAMP.search(line)]
    return (
        in_lines(title) or date_in_name(PurePath(name).name, naming.date_order) or in_lines(stamps)
    )
