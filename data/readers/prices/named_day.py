"""A file of one day's prices, whose date is in its name or its title."""

from contextlib import suppress
from dataclasses import replace
from datetime import date
from pathlib import PurePath

import numpy as np
import pyarrow as pa

from varflow.data.config.sources import PriceOptions
from varflow.data.readers.prices.vocabulary import HEADER_WORDS, field_name
from varflow.data.readers.tabular.dates import is_date, parse_stamp
from varflow.data.readers.tabular.dating import date_in_name, date_in_title
from varflow.data.readers.tabular.grid import Grid
from varflow.data.readers.tabular.numbers import blanks, is_number
from varflow.data.readers.tabular.table import table_in
from varflow.riskmodels.core.errors import InputError


def with_named_day(grid: Grid, options: PriceOptions) -> Grid:
    """The grid with a column for that date, if it lists symbols under no date of its own.

    The name also settles a column whose one date could be read in two ways.
    """
    rows = grid.names or grid.head[:30]
    named = [
        0 if any(map(is_number, row[:4])) else sum(map(bool, map(field_name, row))) for row in rows
    ]
    header = named.index(max(named))
    fields = list(map(field_name, rows[header]))
    if "date" in options.columns or not (options.column or {"close", "adj_close"} & {*fields}):
        return grid
    records = grid.head if grid.names else grid.head[header + 1 :]
    columns = list(grid.columns)
    if "date" in fields:
        place = fields.index("date")
        day = None if options.date_order else _settled(grid, place, records)
    else:
        place = len(columns)
        day = None if _is_a_history(records, fields) else _named(grid, options)
    if day is None:
        return grid
    above = [*[""] * header, "date"] if grid.names is None else []
    # Blank rows and notes get no date, and so stay what they are.
    filled = sum(~blanks(column[len(above) :]) for column in columns)
    cells = np.where(np.greater(filled, 1), str(day), "").tolist()
    columns[place : place + 1] = [pa.array([*above, *cells], pa.string())]
    names = grid.names and [[*row[:place], "date", *row[place + 1 :]] for row in grid.names]
    inferred = [*grid.inferred, "the date from the file's name or title"]
    return replace(grid, columns=columns, names=names, inferred=inferred)


def _is_a_history(records: list[list[str]], fields: list[str]) -> bool:
    """Whether the rows have dates of their own, or should have. With a row for each symbol, dates
    that vary are of expiries or listings."""
    if "symbol" in fields and len(records) > 1:
        symbols = [row[fields.index("symbol")] for row in records]
        if len(set(symbols)) > len(symbols) / 2:
            return any(
                len(set(cells)) == 1 and is_date(cells[0]) for cells in zip(*records, strict=True)
            )
    if len([row for row in records if any(row)]) > 1 and all(is_number(c) for c in records[0] if c):
        return True  # one symbol's days, or its hours
    unnamed = [column for column, field in enumerate(fields) if not field]
    return any(
        is_date(cell, serials=column in unnamed)
        for row in records[:3]
        for column, cell in enumerate(row)
    )


def _named(grid: Grid, options: PriceOptions) -> date | None:
    try:
        day = date_in_name(PurePath(grid.name).name, options.date_order or grid.name_order)
    except InputError as error:
        raise error.within(grid.name) from None
    return day or date_in_title(table_in(replace(grid, inferred=[]), options, HEADER_WORDS))


def _settled(grid: Grid, column: int, records: list[list[str]]) -> date | None:
    """The name's date, if the column has just one, of which that is a reading among several."""
    texts = {row[column] for row in records} - {""}
    stamp = parse_stamp(texts.pop()) if len(texts) == 1 else None
    if stamp is None or len(readings := set(map(stamp.read, stamp.orders)) - {None}) < 2:
        return None
    if len(grid.columns[column].unique()) > 3:  # the date, the header and a blank
        return None
    with suppress(InputError):
        day = date_in_name(PurePath(grid.name).name, grid.name_order)
        return day if day in readings else None
    return None
