"""Where a price file's header ends and its dated records begin."""

import re
from collections.abc import Sequence
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from varflow.data.config.sources import PriceOptions
from varflow.data.market.bars import VALUE_FIELDS
from varflow.data.readers.prices.vocabulary import (
    DATE_PARTS,
    TUPLE,
    field_name,
    field_of,
    normalised,
)
from varflow.data.readers.tabular.dates import is_date, parse_stamp, runs_daily
from varflow.data.readers.tabular.grid import Grid, as_text
from varflow.data.readers.tabular.numbers import is_number
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.remedies import advice


def with_whole_dates(grid: Grid) -> Grid:
    """Columns of year, month and day become one, in the day's place."""
    for index, row in enumerate(grid.names or grid.head):
        words = list(map(normalised, row))
        parts = [next((i for i, w in enumerate(words) if w in names), -1) for names in DATE_PARTS]
        if -1 in parts:
            continue
        first = 0 if grid.names else index + 1
        if any(is_date(cell) for record in grid.head[first : first + 3] for cell in record):
            break
        cells = [as_text(grid.columns[part])[first:] for part in parts]
        joined = pc.utf8_trim(pc.binary_join_element_wise(*cells, "-"), "-")
        columns, header = list(grid.columns), list(row)
        for part in parts:
            columns[part], header[part] = pa.repeat("", len(grid.rows)), ""
        header[parts[2]] = "date"
        above = pa.array([*[""] * index, "date"][:first], pa.string())
        columns[parts[2]] = pa.concat_arrays([above, joined])
        return replace(grid, columns=columns, names=grid.names and [header])
    return grid


def first_record(grid: Grid, options: PriceOptions) -> tuple[int, int]:
    """The first row below the header, and the column of the dates."""
    header_rows = grid.names or grid.head
    named = [
        (i, found) for i, row in enumerate(header_rows) if (found := _date_headers(row, options))
    ]
    # A title may have a "Date" of its own, so prefer a row that also names prices.
    named.sort(key=lambda each: (-_price_words(header_rows[each[0]]), -(each[0] < 30), each[0]))
    for header, columns in named:
        first = 0 if grid.names else _below_header(grid.head, header, columns)
        sample = grid.head[first : first + 20]
        for column in columns:
            cells = [row[column] for row in sample if row[column]]
            if sum(is_date(cell, serials=True) for cell in cells) > len(cells) / 2:
                return first, column
    for index, row in enumerate(grid.head):
        dated = [column for column, cell in enumerate(row) if is_date(cell)]
        # A title may hold a date, but no figure beside it.
        if dated and any(is_number(cell) for i, cell in enumerate(row) if i not in dated):
            while index and (grid.names or is_date(grid.head[index - 1][dated[0]])):
                index -= 1
            return index, dated[0]
    if unvouched := _numbered_days(grid):
        return unvouched
    if named:  # reading the column will name the row that is no date
        return (0 if grid.names else named[0][0] + 1), named[0][1][0]
    remedy = advice('name it with columns = { date = "…" }', frames='name it "date"')
    raise InputError(f"{grid.name} has no column of dates", remedy=remedy)


def _numbered_days(grid: Grid) -> tuple[int, int] | None:
    """Bare numbers with no header to vouch for them are dates only if they run from day to day."""
    for column in range(min(len(grid.columns), 20)):
        cells = [row[column] for row in grid.head]
        dated = [index for index, cell in enumerate(cells) if parse_stamp(cell)]
        if runs_daily([cells[index] for index in dated]):
            return dated[0], column
    return None


def _date_headers(row: Sequence[str], options: PriceOptions) -> list[int]:
    if "date" in options.columns:
        wanted = normalised(options.columns["date"])
        return [column for column, cell in enumerate(row) if normalised(cell) == wanted]
    if sum(map(is_number, row[:8])) and any(map(is_date, row[:8])):
        return []
    found = {column: field_of(TUPLE.sub(r"\1", cell)) for column, cell in enumerate(row) if cell}
    ranks = {column: each[1] for column, each in found.items() if each and each[0] == "date"}
    return sorted(ranks, key=lambda column: ranks[column])


def _below_header(head: Sequence[Sequence[str]], header: int, dates: Sequence[int]) -> int:
    """Further header rows have no digit where the date is: tickers, units, descriptions."""
    first = header + 1
    while first < min(len(head), header + 8) and not any(
        re.search(r"\d", head[first][column]) for column in dates
    ):
        first += 1
    return first


def _price_words(row: Sequence[str]) -> int:
    return sum(field_name(cell) in VALUE_FIELDS for cell in row if cell)


def header_row(above: Sequence[list[str]], width: int, options: PriceOptions) -> list[str] | None:
    """The likeliest header among the rows above the records, which have `width` cells."""

    def fitness(index: int) -> tuple[int, ...]:
        row = above[index]
        filled, undated = sum(map(bool, row[1:])), not any(map(is_date, row[:3]))
        named = _price_words(row[1:]), bool(_date_headers(row, options))
        is_prose = named[0] < 2 and filled > width + 1
        fits = named[0] > 0 or (filled < width and len(row[0].split()) <= 3)
        return bool(filled), undated, not is_prose, *named, fits, filled, -index

    header = above[max(range(len(above)), key=fitness)] if above else None
    return header if header and (any(header[1:]) or len(header) == 1) else None
