"""A run being written aside, which shares every unchanged file with the run before."""

import hashlib
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pyarrow as pa

from varflow.data.schemas.catalogue import TABLES
from varflow.data.store.files import file_hash, parquet_bytes, write_read_only
from varflow.data.store.run import table_file

Hashes = dict[str, str]
"""Files, relative to their run, and their SHA-256."""


@dataclass(frozen=True)
class Draft:
    """It holds paths alone, so a worker on another machine can write to it.

    Every write replaces a file whole, so a task that is run twice does no harm. Nothing is
    synced until the draft is published.
    """

    path: Path
    earlier: Path | None = None

    def write_tables(
        self,
        frames: Mapping[str, pd.DataFrame],
        subject: str,
        part: object = None,
        *,
        keep_empty: bool = False,
    ) -> Hashes:
        """Write one subject's rows of each table that has any."""
        hashes: Hashes = {}
        for name, frame in frames.items():
            if len(frame) or keep_empty:
                rows = TABLES[name].conform(frame)
                hashes |= self.write_rows(name, rows, subject, part, keep_empty=True)
        return hashes

    def write_rows(
        self,
        table: str,
        rows: pa.Table,
        subject: str,
        part: object = None,
        *,
        keep_empty: bool = False,
    ) -> Hashes:
        """Write one subject's rows, which are already in the table's types, if there are any."""
        if not len(rows) and not keep_empty:
            return {}
        return self.write(table_file(table, subject, part), parquet_bytes(rows))

    def write(self, name: str, content: bytes) -> Hashes:
        """Write a file, or link the earlier run's if that has the same content."""
        digest = hashlib.sha256(content).hexdigest()
        if self.earlier is not None and _holds(self.earlier / name, content):
            self.link(self.earlier, name)
        else:
            write_read_only(self._place(name), content)
        return {name: digest}

    def link(self, run: Path, name: str) -> None:
        """Share a file of an earlier run, or copy it where the file system has no hard links."""
        # Plain strings, because a run of a thousand series links some 60,000 files.
        source, target = f"{run}/{name}", f"{self.path}/{name}"
        try:
            os.link(source, target)
        except OSError:
            self._place(name).unlink(missing_ok=True)
            try:
                os.link(source, target)
            except OSError:
                write_read_only(Path(target), Path(source).read_bytes())

    def keep_only(self, names: Mapping[str, str]) -> None:
        """Remove what failed series and interrupted tasks left behind."""
        for folder in filter(Path.is_dir, self.path.iterdir()):
            for file in os.listdir(folder):  # noqa: PTH208
                if f"{folder.name}/{file}" not in names:
                    (folder / file).unlink()

    def _place(self, name: str) -> Path:
        path = self.path / name
        # No `parents`: a worker that outlives its run must not bring the draft back.
        path.parent.mkdir(exist_ok=True)
        return path


def _holds(path: Path, content: bytes) -> bool:
    try:
        return path.stat().st_size == len(content) and path.read_bytes() == content
    except OSError:
        return False


def is_intact(run: Path, hashes: Hashes) -> bool:
    try:
        return all(file_hash(run / name) == digest for name, digest in hashes.items())
    except OSError:
        return False
