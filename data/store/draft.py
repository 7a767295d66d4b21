"""A run being written aside, which shares every unchanged file with the run before."""

import hashlib
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from varflow.data.schemas.catalogue import TABLES
from varflow.data.store.files import file_hash, parquet_bytes, write_durably
from varflow.data.store.run import table_file

Hashes = dict[str, str]
"""Files, relative to their run, and their SHA-256."""


@dataclass(frozen=True)
class Draft:
    """It holds paths alone, so a worker on another machine can write to it.

    Every write replaces a file whole, so a task that is run twice does no harm.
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
                content = parquet_bytes(TABLES[name].conform(frame))
                hashes |= self.write(table_file(name, subject, part), content)
        return hashes

    def write(self, name: str, content: bytes) -> Hashes:
        digest = hashlib.sha256(content).hexdigest()
        if self.earlier is not None and is_intact(self.earlier, {name: digest}):
            self.link(self.earlier, name)
        else:
            write_durably(self._place(name), content, read_only=True)
        return {name: digest}

    def link(self, run: Path, name: str) -> None:
        target = self._place(name)
        target.unlink(missing_ok=True)
        try:
            os.link(run / name, target)
        except OSError:
            write_durably(target, (run / name).read_bytes(), read_only=True)

    def keep_only(self, names: Mapping[str, str]) -> None:
        """Remove what failed series and interrupted tasks left behind."""
        for path in self.path.glob("*/*"):
            if f"{path.parent.name}/{path.name}" not in names:
                path.unlink()

    def _place(self, name: str) -> Path:
        path = self.path / name
        # No `parents`: a worker that outlives its run must not bring the draft back.
        path.parent.mkdir(exist_ok=True)
        return path


def is_intact(run: Path, hashes: Hashes) -> bool:
    try:
        return all(file_hash(run / name) == digest for name, digest in hashes.items())
    except OSError:
        return False
