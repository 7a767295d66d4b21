"""From position files to tables. Daily files that share a header are parsed as one, for speed."""

import io
import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from varflow.data.config.sources import ReadOptions
from varflow.data.readers.positions.filings import filing_grid
from varflow.data.readers.positions.interactive_brokers import brokers_grid, flex_grid, is_brokers
from varflow.data.readers.positions.sections import cells, fields, sections
from varflow.data.readers.tabular.delimited import text_grid
from varflow.data.readers.tabular.formats import read_grid
from varflow.data.readers.tabular.grid import MOST_COLUMNS, Grid
from varflow.data.readers.tabular.markup import is_xml, parse_xml, workbook_grid
from varflow.data.readers.tabular.packed import unpacked
from varflow.data.readers.tabular.table import Table
from varflow.data.readers.tabular.text import decode
from varflow.data.readers.tabular.typed import frame_grid
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.numerics import Ints

_MOST_BYTES_JOINED = 50_000_000
_LONGEST_TITLE = 40
_PACKED = (b"PK", b"PAR1", b"\xd0\xcf", b"\x1f\x8b", b"BZh", b"\xfd7z", b"\x28\xb5")


@dataclass(frozen=True, eq=False)
class Sheet:
    """The rows of one or more files in a `table`. File i has the `titles[i]` above its header, and
    its line n is the table's row n + `offsets[i]`, from the row `starts[i]` on. A later table
    of a file is not `is_titled` if it only shares the title of the first."""

    table: Table
    files: Sequence[str]
    titles: Sequence[list[str]]
    starts: Sequence[int] = (0,)
    offsets: Sequence[int] = (0,)
    is_titled: bool = True

    def places(self) -> tuple[Ints, Ints]:
        """The file and line of each record."""
        file = np.searchsorted(self.starts, self.table.rows, side="right") - 1
        return file, self.table.rows - np.array(self.offsets)[file]


def frame_sheet(frame: pd.DataFrame, name: str) -> Sheet:
    if any(frame.index.names) or isinstance(frame.index, pd.DatetimeIndex):
        frame = frame.rename_axis([each or "date" for each in frame.index.names]).reset_index()
    elif frame.index.inferred_type == "string" and "symbol" not in fields(frame.columns):
        frame = frame.rename_axis("symbol").reset_index()
    return _sheets(frame_grid(frame.reset_index(drop=True), name), ReadOptions())[0]


def file_sheet(name: str, content: bytes, options: ReadOptions) -> Sheet:
    """Return the table of a file that has the most headers that we know."""
    return max(file_sheets(name, content, options), key=lambda x: len(fields(x.table.headers)))


def file_sheets(
    name: str, content: bytes, options: ReadOptions, chosen: Iterable[str] = ()
) -> list[Sheet]:
    """Return every table of a file. `chosen` has the headers that the configuration names."""
    content = unpacked(content, name)
    if is_xml(content):
        return _sheets(_xml_grid(content, name, options), options, chosen=chosen)
    grid = brokers_grid(read_grid(content, name, options))
    return _sheets(grid, options, content, chosen)


def holdings_sheet(content: bytes) -> str:
    """Return the one sheet of a workbook whose name says that it has the holdings, or ""."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)).open("xl/workbook.xml") as file:
            index = file.read(1_000_000)
    except (zipfile.BadZipFile, KeyError):
        return ""
    names = re.findall(r'<(?:\w+:)?sheet [^>]*?name="([^"&]*)"', index.decode(errors="replace"))
    names = [name for name in names if re.search(r"(?i)position|holding|combined", name)]
    return names[0] if len(names) == 1 else ""


def _xml_grid(content: bytes, name: str, options: ReadOptions) -> Grid:
    root = parse_xml(content, name)
    if root.tag == "Workbook":
        return workbook_grid(root, name, options.sheet)
    if (grid := flex_grid(root, name) or filing_grid(root, name)) is None:
        raise InputError(
            f"{name} is a web page, or XML with no holdings that varflow can read; it reads Flex "
            "queries with Open Positions, and the SEC's N-PORT and 13F information table"
        )
    return grid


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
    first, *more = _sheets(grid, options, header.encode())
    if more:
        raise InputError(f"{first.files[0]} or a later file has several tables")
    return Sheet(first.table, [name for name, _ in files], titles, starts, offsets)


def _sheets(
    grid: Grid, options: ReadOptions, content: bytes = b"", chosen: Iterable[str] = ()
) -> list[Sheet]:
    if b"," in content[:5000] and not any(mark in content[:5000] for mark in (b";", b"\t", b"|")):
        grid.likely_decimal = "."  # in a file of commas, "1,000" is a thousand
    if grid.names is not None:
        return [Sheet(Table(grid, options, grid.names[0], 0), [grid.name], [[]])]
    found = sections(grid, chosen)
    titles = [_lines(grid, 0, found[0].header)]
    ends = [each.end for each in found]
    for place, (before, own) in enumerate(pairwise(found)):
        # Where the file's first line comes again, a new title starts.
        start = max(before.header + 1, own.header - _LONGEST_TITLE)
        lines = [_lines(grid, row, row + 1) for row in range(start, own.header)]
        if titles[0] and titles[0][:1] in lines:
            ends[place] = start + lines.index(titles[0][:1])
        titles.append(_lines(grid, ends[place], own.header))
    sheets = []
    for (header, _), end, title in zip(found, ends, titles, strict=True):
        rows = slice(header + 1, end)
        headers = cells(grid, header)
        # With names given, the table drops no row: which ones are positions is decided later.
        part = replace(
            grid,
            columns=[column[rows] for column in grid.columns],
            rows=grid.rows[rows],
            names=[headers],
            widths=None if grid.widths is None else grid.widths[rows],
        )
        above = _lines(grid, 0, min(header, _LONGEST_TITLE), widest=2)
        table = Table(part, options, headers, 0)
        sheets.append(Sheet(table, [grid.name], [title or above], is_titled=bool(title)))
    return sheets


def _lines(grid: Grid, start: int, end: int, widest: int = MOST_COLUMNS) -> list[str]:
    rows = (list(filter(None, cells(grid, row))) for row in range(start, end))
    return [" ".join(row) for row in rows if 0 < len(row) <= widest]


def _header_line(name: str, content: bytes, options: ReadOptions) -> str:
    """Empty for a file that is not one table in plain text."""
    if content.startswith(_PACKED) or is_xml(content):
        return ""
    lines = _text(name, content, options).split("\n", 200)[:200]
    grid = text_grid("\n".join(lines), name, options.separator)
    if is_brokers(grid) or len(found := sections(grid)) > 1:
        return ""
    return lines[grid.rows[found[0].header] - 1]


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
