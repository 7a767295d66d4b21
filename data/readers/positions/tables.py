"""From position files to tables. Daily files that share a header are parsed as one, for speed."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from varflow.data.config.sources import ReadOptions
from varflow.data.readers.positions.statements import is_statement, positions_grid
from varflow.data.readers.positions.vocabulary import HEADERS
from varflow.data.readers.prices.vocabulary import normalised, without_unit
from varflow.data.readers.tabular.delimited import text_grid
from varflow.data.readers.tabular.formats import read_grid
from varflow.data.readers.tabular.grid import Grid
from varflow.data.readers.tabular.table import Table
from varflow.data.readers.tabular.text import decode
from varflow.data.readers.tabular.typed import frame_grid
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.numerics import Ints

_MOST_BYTES_JOINED = 50_000_000
_FIELD_OF = {normalised(name): field for field, names in HEADERS.items() for name in names}
_PACKED = (b"PK", b"PAR1", b"\xd0\xcf", b"\x1f\x8b", b"BZh", b"\xfd7z", b"\x28\xb5")


@dataclass(frozen=True, eq=False)
class Sheet:
    """The rows of one or more files in a `table`. File i has the `titles[i]` above its header, and
    its line n is the table's row n + `offsets[i]`, from the row `starts[i]` on."""

    table: Table
    files: Sequence[str]
    titles: Sequence[list[str]]
    starts: Sequence[int] = (0,)
    offsets: Sequence[int] = (0,)

    def places(self) -> tuple[Ints, Ints]:
        """The file and line of each record."""
        file = np.searchsorted(self.starts, self.table.rows, side="right") - 1
        return file, self.table.rows - np.array(self.offsets)[file]


def frame_sheet(frame: pd.DataFrame, name: str) -> Sheet:
    if any(frame.index.names) or isinstance(frame.index, pd.DatetimeIndex):
        frame = frame.rename_axis([each or "date" for each in frame.index.names]).reset_index()
    elif frame.index.inferred_type == "string" and "symbol" not in _fields(frame.columns):
        frame = frame.rename_axis("symbol").reset_index()
    return _sheet(frame_grid(frame.reset_index(drop=True), name), ReadOptions())


def file_sheet(name: str, content: bytes, options: ReadOptions) -> Sheet:
    grid = read_grid(content, name, options)
    return _sheet(positions_grid(grid) if is_statement(grid) else grid, options, content)


def alike(
    files: Sequence[tuple[str, bytes]], options: ReadOptions
) -> Iterator[tuple[list[tuple[str, bytes]], str]]:
    """Runs of text files with the same header line, each with that line. Others come singly."""
    run, header, size = list[tuple[str, bytes]](), "", 0
    for name, content in files:
        if (
            not header
            or size > _MOST_BYTES_JOINED
            or _split(name, content[:20_000], header, options) is None
        ):
            if run:
                yield run, header
            run, header, size = [], _header_line(name, content, options), 0
        run.append((name, content))
        size += len(content)
    yield run, header


def joined_sheet(files: Sequence[tuple[str, bytes]], header: str, options: ReadOptions) -> Sheet:
    bodies, titles, starts, offsets, row = [header], [], [], [], 2
    for name, content in files:
        if (parts := _split(name, content, header, options)) is None:
            raise InputError(f"{name} has another header")
        above, body = parts
        titles.append([line.replace('"', " ") for line in above if line])
        starts.append(row)
        offsets.append(row - len(above) - 2)
        bodies.append(body)
        row += body.count("\n") + 1
    text = "\n".join(bodies)
    grid = text_grid(text, files[0][0], options.separator)
    if grid.likely_decimal and not options.decimal:
        options = options.model_copy(update={"decimal": grid.likely_decimal})
    table = _sheet(grid, options, header.encode()).table
    return Sheet(table, [name for name, _ in files], titles, starts, offsets)


def _sheet(grid: Grid, options: ReadOptions, content: bytes = b"") -> Sheet:
    if b"," in content[:5000] and not any(mark in content[:5000] for mark in (b";", b"\t", b"|")):
        grid.likely_decimal = "."  # in a file of commas, "1,000" is a thousand
    row = -1 if grid.names is not None else _header_row(grid)
    headers = grid.names[0] if grid.names is not None else grid.head[row]
    # With names given, the table drops no row: which ones are positions is decided here.
    table = Table(replace(grid, names=[headers]), options, headers, row + 1)
    return Sheet(table, [grid.name], [table.title])


def _header_row(grid: Grid) -> int:
    return max(range(len(grid.head)), key=lambda row: len(_fields(grid.head[row])))


def _fields(headers: Iterable[object]) -> set[str | None]:
    return {_FIELD_OF.get(without_unit(str(header))) for header in headers} - {None}


def _header_line(name: str, content: bytes, options: ReadOptions) -> str:
    """Empty for a file that is not one table in plain text."""
    if content.startswith(_PACKED):
        return ""
    lines = _text(name, content, options).split("\n", 200)[:200]
    grid = text_grid("\n".join(lines), name, options.separator)
    return "" if is_statement(grid) else lines[grid.rows[_header_row(grid)] - 1]


def _split(
    name: str, content: bytes, header: str, options: ReadOptions
) -> tuple[list[str], str] | None:
    """The lines above the header, and the text below it. None if the file lacks that header."""
    try:
        above, found, body = f"\n{_text(name, content, options)}\n".partition(f"\n{header}\n")
    except InputError:
        return None
    return (above.split("\n")[1:], body.rstrip("\x1a\n ")) if found else None


def _text(name: str, content: bytes, options: ReadOptions) -> str:
    text = decode(content, name, options.encoding)[0]
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text
