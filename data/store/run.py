"""Reading one version's tables."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from varflow.data.schemas.base import as_frame
from varflow.data.schemas.catalogue import TABLES
from varflow.data.store.files import file_stem
from varflow.data.store.manifest import MANIFEST, Manifest, read_manifest
from varflow.riskmodels.core.errors import InputError, unknown


def table_file(table: str, subject: str, part: object = None) -> str:
    """Where a series', symbol's or book's rows lie, relative to the run."""
    suffix = "" if part is None else f".{part}"
    return f"{table}/{file_stem(subject)}{suffix}.parquet"


def read_parquet(path: Path, columns: Sequence[str] | None = None, **options: Any) -> pa.Table:
    """One file, read without dataset discovery, which takes brackets and `=` in paths as syntax."""
    with pq.ParquetFile(path, **options) as file:
        return file.read(columns, use_threads=False, use_pandas_metadata=False)


class Run:
    """A version in the store. With a `manifest`, a draft that is about to become one."""

    def __init__(self, path: Path, manifest: Manifest | None = None) -> None:
        self.path = path
        if manifest is not None:
            self.manifest = manifest

    @cached_property
    def manifest(self) -> Manifest:
        return read_manifest(self.path / MANIFEST)

    @property
    def id(self) -> str:
        return self.path.name

    def subjects(self) -> list[str]:
        """The symbols, portfolios and credit books that have rows in it."""
        books = (partition.subject for partition in self.manifest.units.values())
        return list(dict.fromkeys([*self.manifest.symbols, *books]))

    def files(self, table: str, subject: str | None = None) -> list[Path]:
        """A table's files: all of them, or one series', symbol's or book's, oldest year first."""
        if table not in TABLES:
            raise InputError(unknown("table", table, TABLES))
        prefix = f"{table}/" if subject is None else f"{table}/{file_stem(subject)}."
        return [self.path / name for name in self.manifest.outputs if name.startswith(prefix)]

    def table(
        self, table: str, subject: str | None = None, columns: Sequence[str] | None = None
    ) -> pd.DataFrame:
        parts = [read_parquet(path, columns) for path in self.files(table, subject)]
        return _frame(table, parts, columns)

    def tomorrow(self, series: str | None = None) -> pd.DataFrame:
        """The forecasts made on each series' last date."""
        parts = []
        for name, record in self.manifest.series.items():
            file = table_file("forecasts", name, record.last_date.year)
            if series in (None, name) and file in self.manifest.outputs:
                rows = read_parquet(self.path / file)
                on_last_date = rows["date"].to_numpy() == pd.Timestamp(record.last_date).asm8
                parts.append(rows.filter(on_last_date))
        return _frame("forecasts", parts, None)


def _frame(table: str, parts: list[pa.Table], columns: Sequence[str] | None) -> pd.DataFrame:
    schema = TABLES[table].schema
    rows = pa.concat_tables(parts or [schema.empty_table().select(columns or schema.names)])
    return as_frame(rows)
