"""The records of a file under its header: the one layer that every kind of input goes through."""

import re
from collections.abc import Iterable, Sequence
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from varflow.data.config.sources import Decimal, ReadOptions
from varflow.data.readers.prices.vocabulary import FIELD_NAMES, normalised, without_unit
from varflow.data.readers.tabular import numbers
from varflow.data.readers.tabular.date_column import Stamps, machine_stamps, written_stamps
from varflow.data.readers.tabular.dates import is_date
from varflow.data.readers.tabular.formats import read_grid
from varflow.data.readers.tabular.grid import Grid, as_text, read_bytes
from varflow.data.readers.tabular.typed import frame_grid
from varflow.riskmodels.core.errors import InputError, unknown
from varflow.riskmodels.core.numerics import Bools, Dates, Floats
from varflow.riskmodels.core.remedies import advice, option

DATE_HEADERS = FIELD_NAMES["date"]

OVERFLOW = (
    "it has more cells than the header; a number or name that contains the separator must be in "
    "quotes"
)

_MOST_DISTINCT_STAMPS = 300_000
_TOTAL = re.compile(r"(?i)(grand )?(totals?|sum|summe|gesamt|合計|合计)\b:?")


class Table:
    """Columns are addressed by position. `inferred` grows as columns are read, and `ignored`
    lists the rows with text that are not records: footers, and headers that are repeated.
    `title` has the text of each row above the header. A caller that is `forgiving` deals with
    the `overflowing` records itself, and may list in `spoilt` why it dropped others."""

    def __init__(
        self,
        grid: Grid,
        options: ReadOptions,
        headers: Sequence[str],
        first_record: int,
        *,
        forgiving: bool = False,
    ) -> None:
        self.name, self.headers, self.options = grid.name, list(headers), options
        self.inferred = list(grid.inferred)
        self.ignored: list[str] = []
        self.spoilt: list[str] = []
        self._stamps: dict[int, Stamps] = {}
        above = grid.head[: first_record - 1] if first_record > 1 else []
        self.title = [" ".join(filter(None, row)) for row in above if any(row)]
        self._likely_decimal = grid.likely_decimal
        self._columns = [column[first_record:] for column in grid.columns]
        self.rows = grid.rows[first_record:]
        self._widths = None if grid.widths is None else grid.widths[first_record:]
        if grid.names is None:
            self._drop_what_is_no_record()
            if not forgiving and (beyond := self.overflowing()).any():
                raise InputError(f"{self.where(int(beyond.argmax()))}: {OVERFLOW}")

    def __len__(self) -> int:
        return len(self.rows)

    def where(self, record: int) -> str:
        return f"{self.name}, row {self.rows[record]}"

    def find(self, names: Iterable[str]) -> int | None:
        """The column with the first of these names, whatever its case, spacing or punctuation."""
        for name in names:
            exact = [i for i, header in enumerate(self.headers) if header == name]
            alike = [
                i for i, each in enumerate(self.headers) if normalised(each) == normalised(name)
            ]
            if found := exact or (alike if normalised(name) else []):
                self.check_single(found)
                return found[0]
        return None

    def find_with_unit(self, names: Sequence[str]) -> int | None:
        """As `find`, or else the one column that adds a unit to a name: "EAD (EUR)", "PD %"."""
        if (column := self.find(names)) is not None:
            return column
        bare = list(map(without_unit, self.headers))
        for name in map(normalised, names):
            if len(found := [i for i, each in enumerate(bare) if each == name]) > 1:
                listed = ", ".join(self.headers[column] for column in found)
                raise InputError(f"{self.name} has several such columns ({listed}); name one")
            if found:
                return found[0]
        return None

    def require(self, names: Sequence[str]) -> int:
        if (column := self.find(names)) is None:
            raise InputError(
                f"{self.name}: {unknown('column', names[0], filter(None, self.headers))}"
            )
        return column

    def check_single(self, columns: Sequence[int]) -> None:
        if any(not self._columns[other].equals(self._columns[columns[0]]) for other in columns[1:]):
            raise InputError(
                f"{self.name} has {len(columns)} different columns named "
                f"{self.headers[columns[0]]!r}; rename or remove all but one"
            )

    def blanks(self, column: int) -> Bools:
        return numbers.blanks(self._columns[column])

    def text(self, column: int) -> np.ndarray:
        codes, distinct = self.coded(column)
        return np.array(distinct, dtype=object)[codes]

    def coded(self, column: int) -> tuple[np.ndarray, list[str]]:
        """The distinct texts in order of appearance, and each record's index into them."""
        encoded = pc.dictionary_encode(self._columns[column], null_encoding="encode")
        return encoded.indices.to_numpy(), as_text(encoded.dictionary).to_pylist()

    def cell(self, column: int, record: int) -> str:
        return as_text(self._columns[column][record : record + 1])[0].as_py()

    def sample(self, column: int, most: int) -> list[str]:
        """The text of the first cells that are not blank."""
        cells = self._columns[column]
        if numbers.blanks(cells[:most]).any():
            cells = cells.filter(~self.blanks(column))
        return as_text(cells[:most]).to_pylist()

    def numbers(self, column: int, *, percent: bool = False) -> Floats:
        """NaN for a blank. "5%" is 0.05, or 5 in a column of `percent`."""
        values, unreadable = self.numbers_or_faults(column, percent=percent)
        if unreadable.any():
            raise self.fault(column, int(unreadable.argmax()), "is not a number")
        return values

    def numbers_or_faults(self, column: int, *, percent: bool = False) -> tuple[Floats, Bools]:
        """The numbers, and the records that hold something else, which are NaN among them."""
        cells = self._columns[column]
        if pa.types.is_timestamp(cells.type):
            return np.full(len(self), np.nan), np.ones(len(self), dtype=bool)
        decimal = self._decimal(column) if pa.types.is_string(cells.type) else "."
        if decimal != "." or (values := numbers.plain_numbers(cells)) is None:
            codes, distinct = self.coded(column)
            parsed = [numbers.parse_number(text, decimal, percent=percent) for text in distinct]
            values = np.array(parsed, dtype=float)[codes]
        if (unreadable := ~np.isfinite(values)).any():
            values = np.where(unreadable, np.nan, values)
            unreadable &= ~self.blanks(column)
        return values, unreadable

    def dates(self, column: int) -> Dates:
        """NaT for a blank."""
        return self.stamps(column).days

    def stamps(self, column: int) -> Stamps:
        if column not in self._stamps:
            self._stamps[column] = self._read_stamps(column)
        return self._stamps[column]

    def _read_stamps(self, column: int) -> Stamps:
        if (stamps := machine_stamps(self._columns[column])) is not None:
            return stamps
        codes, texts = self.coded(column)
        if len(texts) > _MOST_DISTINCT_STAMPS:
            raise InputError(f"{self.name} is not daily: it has {len(texts):,} distinct times")

        def fault(code: int, cause: str) -> InputError:
            return self.fault(column, int((codes == code).argmax()), cause)

        distinct, inferred = written_stamps(texts, self.options.date_order, fault)
        for each in inferred:
            self.infer(each)
        return Stamps(distinct.days[codes], distinct.times[codes])

    def fault(self, column: int, record: int, cause: str) -> InputError:
        header = self.headers[column] or f"column {column + 1}"
        return InputError(
            f"{self.where(record)}: {header} {self.cell(column, record)[:60]!r} {cause}"
        )

    def keep(self, records: Bools) -> None:
        if not records.all():
            self._columns = [column.filter(records) for column in self._columns]
            self.rows, self._stamps = self.rows[records], {}
            self._widths = None if self._widths is None else self._widths[records]

    def ignore(self, records: Bools) -> None:
        for record in np.flatnonzero(records).tolist():
            cells = (self.cell(column, record) for column in range(len(self._columns)))
            if text := " ".join(filter(None, cells)):
                self.ignored.append(f"row {self.rows[record]}: {text[:80]}")
        self.keep(~records)

    def infer(self, what: str) -> None:
        if what not in self.inferred:
            self.inferred.append(what)

    def overflowing(self) -> Bools:
        """The records with a cell beyond the header's last, where a separator has split a value."""
        named = [index for index, header in enumerate(self.headers) if header]
        beyond = np.zeros(len(self), dtype=bool)
        if self._widths is not None and named:
            for column in range(named[-1] + 1, len(self._columns)):
                beyond |= ~self.blanks(column)
        return beyond

    def last_is_cut_short(self, column: int) -> bool:
        """Whether the file stops within this cell of its last record, as a broken copy does."""
        widths = self._widths
        return widths is not None and len(self) > 1 and widths[-1] == column + 1 < widths[:-1].min()

    def _drop_what_is_no_record(self) -> None:
        filled = np.zeros(len(self), dtype=np.int32)
        repeated = np.full(len(self), any(self.headers))
        for header, column in zip(self.headers, self._columns, strict=True):
            filled += pc.not_equal(column, "").to_numpy(zero_copy_only=False)
            if repeated.any():
                repeated &= pc.equal(column, header).to_numpy(zero_copy_only=False)
        self.keep(filled > 0)
        self.ignore(repeated[filled > 0])
        footer = np.zeros(len(self), dtype=bool)
        for record in range(len(self) - 1, max(len(self) - 50, 0), -1):
            cells = [self.cell(column, record) for column in range(len(self._columns))]
            texts = list(filter(None, cells))
            has_figures = any(numbers.is_number(text) or is_date(text) for text in texts)
            few = len(texts) <= max(1, len(cells) // 2)
            if not (_TOTAL.fullmatch(texts[0]) or (few and not has_figures and len(texts[0]) > 4)):
                break
            footer[record] = True
        self.ignore(footer)

    def _decimal(self, column: int) -> Decimal:
        if self.options.decimal:
            return self.options.decimal
        cells = self._columns[column]
        if mark := self._file_decimal or numbers.decimal_evidence(_marked(cells)):
            if mark == ",":
                self.infer("decimal comma")
            return mark
        doubtful = next((text for text in _marked(cells) if numbers.is_number(text)), None)
        if doubtful is None or self._likely_decimal:
            return self._likely_decimal or "."
        cause = "could have a decimal mark or a thousands mark, and nothing in the file tells which"
        remedy = f'set {option("decimal")} to "." or ","'
        raise InputError(
            self.fault(column, pc.index(cells, doubtful).as_py(), cause),
            remedy=advice(remedy, frames="convert the figures to numbers"),
        )

    @cached_property
    def _file_decimal(self) -> Decimal | None:
        """The mark that the columns agree on. Where they differ, each column has its own."""
        texts = [column for column in self._columns if pa.types.is_string(column.type)]
        for reach in (200, len(self)):
            marks = {numbers.decimal_evidence(_marked(column[:reach])) for column in texts} - {None}
            if marks:
                return marks.pop() if len(marks) == 1 else None
        return None


def _marked(cells: pa.Array) -> Iterable[str]:
    """The distinct cells with a dot or a comma in them, but for those shaped like a date."""
    for start, stop in ((0, 200), (200, len(cells))):
        part = cells[start:stop]
        marked = pc.match_substring_regex(part, r"\d[.,]|[.,]\d")
        dated = pc.match_substring_regex(part, r"\d\.\d\d?\.\d")
        yield from pc.unique(part.filter(pc.and_not(marked, dated))).to_pylist()


def read_table(
    source: Path | pd.DataFrame | Grid,
    options: ReadOptions | None = None,
    expected: Iterable[str] = (),
    name: str = "the frame",
) -> Table:
    """A file or frame with one header row: the first with the most of the `expected` names."""
    options = options or ReadOptions()
    if isinstance(source, Path):
        grid = read_grid(read_bytes(source), str(source), options)
    else:
        grid = source if isinstance(source, Grid) else frame_grid(source, name)
    return _with_records(table_in(grid, options, expected))


def table_in(grid: Grid, options: ReadOptions, expected: Iterable[str]) -> Table:
    """As `read_table`, but it may have no records."""
    if grid.names is not None:
        return Table(grid, options, grid.names[0], 0)
    known = set(map(normalised, expected)) - {""}

    def fitness(row: int) -> tuple[int, int]:
        words = [cell for cell in grid.head[row] if cell and not numbers.is_number(cell)]
        return len(known.intersection(map(normalised, words))), len(words)

    header = max(range(len(grid.head)), key=fitness)
    if header and any(map(any, grid.head[:header])):
        grid.inferred.append(f"header on row {grid.rows[header]}")
    return Table(grid, options, grid.head[header], header + 1)


def _with_records(table: Table) -> Table:
    if not len(table):
        raise InputError(f"{table.name} has no rows below its header")
    if table.ignored:
        table.infer(f"not records: {'; '.join(table.ignored[:5])}")
    return table
