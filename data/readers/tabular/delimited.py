"""Grids from text with separators."""

import csv
import io
import re
from collections import Counter
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from varflow.data.readers.tabular.grid import HEAD_ROWS, Grid, check_size, grid_of_rows
from varflow.data.readers.tabular.numbers import is_number
from varflow.riskmodels.core.errors import InputError

_SEPARATORS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma"}


def text_grid(text: str, name: str, separator: str | None) -> Grid:
    text = text.rstrip("\x1a\r\n ")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    start = text[:1000].lstrip().lower()
    if not start:
        raise InputError(f"{name} is empty")
    if start.startswith(("<!doctype", "<html", "<?xml", "<head", "<body", "<table")):
        raise InputError(f"{name} is a web page or XML, not a table")
    # Fixed-width exports pad their text with NULs; a binary file has other controls too.
    if "\0" in text and (re.search(r"[\x01-\x08]", text) or not text.strip("\0\n ")):
        raise InputError(f"{name} is not a text, Excel or Parquet table")
    text = text.replace("\0", "")
    check_size(name, text.count("\n") + 1, 0)
    if declared := re.match(r'"?sep=(.)"?\n', text):  # Excel's hint, kept as a blank row
        separator, text = separator or declared[1], text[declared.end() - 1 :]
    try:
        if separator is None:
            separator = _separator(text)
            if _is_wrapped(text, separator):
                text = _unwrapped(text, separator)
                separator = _separator(text)
        grid = _regular(text, name, separator) or _ragged(text, name, separator)
    except csv.Error as error:
        raise InputError(f"{name} is not a table: {error}") from None
    if separator == "," and '"' not in text:
        grid.likely_decimal = "."
    elif separator != ",":
        grid.inferred.append(f"separator {_SEPARATORS.get(separator, repr(separator))}")
    return grid


def _sample(text: str, separator: str) -> list[list[str]]:
    lines = text[:2_000_000].split("\n", HEAD_ROWS)[:HEAD_ROWS]
    return list(islice(csv.reader(lines, delimiter=separator, skipinitialspace=True), HEAD_ROWS))


def _separator(text: str) -> str:
    """The first that cuts most rows. The comma is last, since it also occurs in numbers."""
    for separator in _SEPARATORS:
        widths = [len(row) for row in _sample(text, separator) if "".join(row).strip()]
        if widths and sum(width > 1 for width in widths) > len(widths) / 2:
            return separator
    widths = [len(row) for row in _sample(text, " ") if row]
    width, rows = Counter(widths).most_common(1)[0] if widths else (0, 0)
    # Columns aligned with spaces, perhaps under a title.
    if width > 1 and rows >= (len(widths) if len(widths) < 20 else 0.8 * len(widths)):
        return " "
    return max(reversed(_SEPARATORS), key=text[:100_000].count)


def _is_wrapped(text: str, outer: str) -> bool:
    """A spreadsheet that opens a file with the wrong separator saves each line as one cell."""
    filled = [cells for row in _sample(text, outer) if (cells := list(filter(None, row)))]
    lone = [cells[0] for cells in filled if len(cells) == 1]
    return sum(any(each in cell for each in _SEPARATORS) for cell in lone) > 0.8 * len(filled)


def _unwrapped(text: str, outer: str) -> str:
    lines = text.split("\n")
    rows = (next(csv.reader([line], delimiter=outer), []) for line in lines)
    return "\n".join(
        row[0] if row and not any(row[1:]) else line for row, line in zip(rows, lines, strict=True)
    )


def _regular(text: str, name: str, separator: str) -> Grid | None:
    """Arrow's fast parser, for a file with one record on every line and no odd spacing."""
    width = Counter(map(len, _sample(text, separator))).most_common(1)[0][0]
    if not width or not separator.isascii() or separator == " " or f'{separator} "' in text:
        return None
    check_size(name, 0, width)
    names = [str(index) for index in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(text.encode()),
            pyarrow.csv.ReadOptions(column_names=names, block_size=1 << 24),
            pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    if len(table) != text.count("\n") + 1:
        return None
    columns = [pc.utf8_trim_whitespace(column.combine_chunks()) for column in table.columns]
    return Grid(name, columns, np.arange(1, len(table) + 1))


def _ragged(text: str, name: str, separator: str) -> Grid:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    cells, rows, line = [], [], 1
    for row in reader:
        if reader.line_num > line + 5 and _swallows_records(row, separator):
            raise InputError(f"{name}, row {line}: a quotation mark is never closed")
        cells.append(row)
        rows.append(line)
        line = reader.line_num + 1
    return grid_of_rows(name, cells, rows)


def _swallows_records(row: list[str], separator: str) -> bool:
    """Whether a cell of many lines holds rows of figures, as opposed to a notice in prose."""
    lines = max(row, key=len).split("\n")[1:200]
    cells = ([cell.strip('" ') for cell in line.split(separator)] for line in lines)
    return sum(len(line) > 1 and any(map(is_number, line)) for line in cells) > len(lines) / 2
