"""Reading one version's tables."""

from collections.abc import Sequence
from datetime import date
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from varflow.data.schemas.base import as_frame
from varflow.data.schemas.catalogue import TABLES
from varflow.data.schemas.monitoring import SUBJECT_COLUMNS
from varflow.data.store.files import decode_parquet, file_stem, on_threads
from varflow.data.store.manifest import MANIFEST, Manifest, SeriesRecord, read_manifest
from varflow.riskmodels.core.errors import InputError, unknown


def table_file(table: str, subject: str, part: object = None) -> str:
    """Where a series', symbol's or book's rows lie, relative to the run."""
    suffix = "" if part is None else f".{part}"
    return f"{table}/{file_stem(subject)}{suffix}.parquet"


def read_parquet(path: Path, columns: Sequence[str] | None = None, **options: Any) -> pa.Table:
    """One file, read without dataset discovery, which takes brackets and `=` in paths as syntax."""
    with pa.OSFile(str(path)) as file:
        return decode_parquet(file, columns, **options)


class Run:
    """A version in the store. With a `manifest`, a draft that is about to become one.

    Many files at once are read on so many `threads`.
    """

    def __init__(self, path: Path, manifest: Manifest | None = None, threads: int = 1) -> None:
        self.path = path
        self.threads = threads
        self._index: dict[str, list[str]] = {}
        self._indexed: dict[str, str] | None = None
        self._indexed_count = 0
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
        whole = subject is None or table in SUBJECT_COLUMNS
        names = self._names.get(table if whole else f"{table}/{file_stem(str(subject))}", [])
        return [self.path / name for name in names]

    @property
    def _names(self) -> dict[str, list[str]]:
        """The files of each table, and of each table and stem. A draft's outputs may grow."""
        outputs = self.manifest.outputs
        if self._indexed is not outputs or self._indexed_count != len(outputs):
            index: dict[str, list[str]] = {}
            for name in outputs:
                for key in {name.partition("/")[0], name.partition(".")[0]}:
                    index.setdefault(key, []).append(name)
            self._index, self._indexed, self._indexed_count = index, outputs, len(outputs)
        return self._index

    def table(
        self, table: str, subject: str | None = None, columns: Sequence[str] | None = None
    ) -> pd.DataFrame:
        return as_frame(self.rows(table, subject, columns))

    def rows(
        self, table: str, subject: str | None = None, columns: Sequence[str] | None = None
    ) -> pa.Table:
        """As `table`, in Arrow's form, which is cheaper for many small reads."""
        if subject is not None and table in SUBJECT_COLUMNS:
            rows = self.rows(table)
            rows = rows.filter(pc.equal(rows[SUBJECT_COLUMNS[table]], subject))
            return rows.select(columns or rows.column_names)
        read = partial(_read_table, table=table, columns=columns)
        parts = on_threads(read, self.files(table, subject), self.threads)
        return _joined(table, parts, columns)

    def forecasts_since(
        self, series: str, since: date, columns: Sequence[str] | None = None
    ) -> pa.Table:
        """A series' forecasts from a date on. `columns` must hold "date"."""
        return self.rows_since("forecasts", series, since, columns)

    def rows_since(
        self, table: str, subject: str, since: date, columns: Sequence[str] | None = None
    ) -> pa.Table:
        """A subject's rows from a date on, opening only the files that can hold them. `columns`
        must hold "date"."""
        parts, first = list[pa.Table](), np.datetime64(since, "ms")
        for path in reversed(self.files(table, subject)):
            rows = _read_table(path, table, columns)
            dates = rows["date"].to_numpy()
            parts.insert(0, rows.filter(dates >= first))
            if (dates <= first).any():
                break
        return _joined(table, parts, columns)

    def tomorrow(self, series: str | None = None) -> pd.DataFrame:
        """The forecasts made on each series' last date."""
        return as_frame(self.last_day("forecasts", series))

    def last_day(self, table: str, series: str | None = None) -> pa.Table:
        """The rows of each series' last date."""
        ends = [item for item in self.manifest.series.items() if series in (None, item[0])]

        def read(end: tuple[str, SeriesRecord]) -> pa.Table:
            return self.rows_since(table, end[0], end[1].last_date)

        return _joined(table, on_threads(read, ends, self.threads), None)


def _read_table(path: Path, table: str, columns: Sequence[str] | None) -> pa.Table:
    """A column that is newer than the file is null."""
    schema, rows = TABLES[table].schema, read_parquet(path, columns)
    wanted = list(columns or schema.names)
    if rows.column_names == wanted:
        return rows
    for name in set(wanted) - set(rows.column_names):
        rows = rows.append_column(name, pa.nulls(len(rows), schema.field(name).type))
    return rows.select(wanted)


def _joined(table: str, parts: list[pa.Table], columns: Sequence[str] | None) -> pa.Table:
    schema = TABLES[table].schema
    return pa.concat_tables(parts or [schema.empty_table().select(columns or schema.names)])
