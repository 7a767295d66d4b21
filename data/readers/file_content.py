"""A file that is read once, so that its hash and its figures are those of the same bytes."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self, TypeAlias

import pandas as pd

from varflow.data.config.sources import ReadOptions
from varflow.data.readers.tabular.formats import read_grid
from varflow.data.readers.tabular.grid import read_bytes
from varflow.data.readers.tabular.table import Table, read_table


@dataclass(frozen=True)
class FileContent:
    name: str
    content: bytes = field(repr=False)

    @classmethod
    def read(cls, path: Path) -> Self:
        return cls(str(path), read_bytes(path))

    @property
    def sha256(self) -> str:
        return hashlib.sha256(self.content).hexdigest()


Rows: TypeAlias = FileContent | pd.DataFrame


def table_of(rows: Rows, options: ReadOptions, expected: Iterable[str], name: str) -> Table:
    """`name` is what messages call a frame."""
    source = read_grid(rows.content, rows.name, options) if isinstance(rows, FileContent) else rows
    return read_table(source, options, expected, name)
