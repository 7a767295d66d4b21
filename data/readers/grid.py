"""A file's cells, whatever its format, before anything is known about what they mean."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice, zip_longest
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from varflow.data.config.sources import Decimal, ReadOptions
from varflow.data.readers.text import decode
from varflow.riskmodels.errors import InputError

LARGEST_FILE_BYTES = 1_000_000_000
MOST_ROWS = 10_000_000
MOST_COLUMNS = 16_384
HEAD_ROWS = 200

_SEPARATORS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma"}


@dataclass
class Grid:
    """Columns of trimmed text, or of the numbers and times that a typed format holds.

    A typed format's `names` are its header rows; other formats have theirs among the cells.
    `rows` numbers each row as an editor shows it, and `widths` counts its cells where they vary.
    """

    name: str
    columns: list[pa.Array]
    rows: np.ndarray
    names: list[list[str]] | None = None
    widths: np.ndarray | None = None
    likely_decimal: Decimal | None = None
    inferred: list[str] = field(default_factory=list)

    @cached_property
    def head(self) -> list[list[str]]:
        cells = (as_text(column[:HEAD_ROWS]).to_pylist() for column in self.columns)
        return [list(row) for row in zip(*cells, strict=True)]


def read_bytes(path: Path) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a file; for a folder's files write {path}/*.csv")
        if (size := path.stat().st_size) > LARGEST_FILE_BYTES:
            raise InputError(f"{path} has {size:,} bytes, and the limit is {LARGEST_FILE_BYTES:,}")
        return path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path} does not exist") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


def read_grid(content: bytes, name: str, options: ReadOptions) -> Grid:
    """The format is told by the content: vendors send CSV as .xls, and the other way round."""
    from varflow.data.readers import typed

    if content.startswith(b"PAR1"):
        return typed.parquet_grid(content, name)
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return typed.excel_grid(content, name, options.sheet)
    text, encoding = decode(content, name, options.encoding)
    grid = _text_grid(text, name, options.separator)
    if not options.encoding and not encoding.startswith("utf-8"):
        grid.inferred.append(f"encoding {encoding}")
    return grid


def as_text(column: pa.Array) -> pa.Array:
    return pc.fill_null(column.cast(pa.string()), "")


def check_size(name: str, rows: int, columns: int) -> None:
    for count, most, what in ((rows, MOST_ROWS, "rows"), (columns, MOST_COLUMNS, "columns")):
        if count > most:
            raise InputError(f"{name} has {count:,} {what}, and the limit is {most:,}")


def grid_of_rows(name: str, cells: Sequence[Sequence[str]], rows: Iterable[int]) -> Grid:
    widths = np.array([len(row) for row in cells])
    check_size(name, len(cells), widths.max(initial=0))
    if len(cells) * widths.max(initial=0) > 10 * widths.sum() + 10**6:
        raise InputError(f"{name} is not a table: its rows differ wildly in length")
    columns = [_trimmed(pa.array(each, pa.string())) for each in zip_longest(*cells, fillvalue="")]
    return Grid(name, columns, np.fromiter(rows, np.int64), widths=widths)


def _trimmed(column: pa.Array) -> pa.Array:
    return pc.utf8_trim_whitespace(column)


def _text_grid(text: str, name: str, separator: str | None) -> Grid:
    text = text.rstrip("\x1a\r\n ")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    start = text[:1000].lstrip().lower()
    if not start:
        raise InputError(f"{name} is empty")
    if start.startswith(("<!doctype", "<html", "<?xml", "<head", "<body", "<table", "{", "[{")):
        raise InputError(f"{name} is a web page, XML or JSON, not a table")
    if "\0" in text:
        raise InputError(f"{name} is not a text, Excel or Parquet table")
    check_size(name, text.count("\n") + 1, 0)
    if declared := re.match(r'"?sep=(.)"?\n', text):  # Excel's hint, kept as a blank row
        separator, text = separator or declared[1], text[declared.end() - 1 :]
    try:
        separator = separator or _separator(text)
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
    if widths and min(widths) > 1 and len(set(widths)) == 1:
        return " "
    return max(reversed(_SEPARATORS), key=text[:100_000].count)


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
    columns = [_trimmed(column.combine_chunks()) for column in table.columns]
    return Grid(name, columns, np.arange(1, len(table) + 1))


def _ragged(text: str, name: str, separator: str) -> Grid:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    cells, rows, line = [], [], 1
    for row in reader:
        if reader.line_num > line + 5:
            raise InputError(f"{name}, row {line}: a quotation mark is never closed")
        cells.append(row)
        rows.append(line)
        line = reader.line_num + 1
    return grid_of_rows(name, cells, rows)
