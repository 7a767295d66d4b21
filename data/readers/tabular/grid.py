"""A file's cells, whatever its format, before anything is known about what they mean."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import zip_longest
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from varflow.data.config.sources import DateOrder, Decimal
from varflow.riskmodels.core.errors import InputError

LARGEST_FILE_BYTES = 1_000_000_000
MOST_ROWS = 10_000_000
MOST_COLUMNS = 16_384
HEAD_ROWS = 200


@dataclass
class Grid:
    """Columns of trimmed text, or of the numbers and times that a typed format holds.

    A typed format's `names` are its header rows; other formats have theirs among the cells.
    `rows` numbers each row as an editor shows it, and `widths` counts its cells where they vary.
    For one of a folder's files, `name_order` is the order of the dates in their names, and
    `joins_others` says that the reader may leave a single day's rows to be joined with the rest.
    """

    name: str
    columns: list[pa.Array]
    rows: np.ndarray
    names: list[list[str]] | None = None
    widths: np.ndarray | None = None
    likely_decimal: Decimal | None = None
    inferred: list[str] = field(default_factory=list)
    name_order: DateOrder | None = None
    joins_others: bool = False

    @cached_property
    def head(self) -> list[list[str]]:
        texts = (as_text(column[:HEAD_ROWS]) for column in self.columns)
        cells = (each.to_numpy(zero_copy_only=False).tolist() for each in texts)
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
    columns = [
        pc.utf8_trim_whitespace(pa.array(each, pa.string()))
        for each in zip_longest(*cells, fillvalue="")
    ]
    return Grid(name, columns, np.fromiter(rows, np.int64), widths=widths)
