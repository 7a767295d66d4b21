"""Listing, checking and thinning a store's runs."""

import errno
import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import date
from pathlib import Path

import pandas as pd
import pyarrow as pa

from varflow.data.store.files import file_hash
from varflow.data.store.manifest import MANIFEST, NewerFormat, checksum
from varflow.data.store.records import second_copies
from varflow.data.store.run import Run, read_parquet
from varflow.data.store.seal import FileChecker
from varflow.data.store.store import LATEST, Store
from varflow.riskmodels.core.errors import InputError

_RUN_COLUMNS = ["run_id", "as_of", "created", "scope", "latest", "series", "failed", "computed"]


def list_runs(store: Store) -> pd.DataFrame:
    """Oldest first. A run whose manifest cannot be read has the scope "damaged"."""
    latest = store.latest()
    rows = []
    for run in store.all_runs():
        row = {"run_id": run.id, "latest": latest is not None and run.id == latest.id}
        try:
            manifest = run.manifest
        except NewerFormat:
            raise
        except InputError:
            rows.append(row | {"scope": "damaged"})
            continue
        rows.append(
            row
            | {
                "as_of": pd.Timestamp(manifest.as_of),
                "created": pd.Timestamp(manifest.created),
                "scope": manifest.scope,
                "series": len(manifest.series),
                "failed": len(manifest.failures),
                "computed": f"{manifest.units_computed} of {len(manifest.units)}",
            }
        )
    return pd.DataFrame(rows, columns=_RUN_COLUMNS).astype({"series": "Int64", "failed": "Int64"})


def find_damage(store: Store) -> Iterator[str]:
    """One line for each file that is missing, altered, unreadable or not the run's own."""
    hashes: dict[tuple[int, int], str] = {}  # runs share most files, so hash each inode once

    def digest(path: Path) -> str:
        status = path.stat()
        if (inode := (status.st_dev, status.st_ino)) not in hashes:
            hashes[inode] = file_hash(path)
        return hashes[inode]

    if (link := store.root / LATEST).is_symlink() and store.linked() is None:
        yield f"{link}: points to a run that is missing"
    elif store.latest_is_copy():
        yield f"{link}: a copy, not a link (was the store zipped?); the next run puts the link back"
    elif not link.exists() and store.latest() is not None:
        yield f"{link}: the link is missing; the next run puts it back"
    for run in store.all_runs():
        try:
            outputs = run.manifest.outputs
        except NewerFormat:
            raise
        except InputError as error:
            yield str(error)
            continue
        if checksum(json.loads((run.path / MANIFEST).read_bytes())) != run.manifest.checksum:
            yield f"{run.path / MANIFEST}: altered since it was published"
        for name, expected in outputs.items():
            try:
                if digest(run.path / name) != expected:
                    yield f"{run.path / name}: altered since it was published"
            except OSError as error:
                yield f"{run.path / name}: {error.strerror}"
        for path in sorted(run.path.glob("*/[!.]*")):
            if f"{path.parent.name}/{path.name}" not in outputs:
                yield f"{path}: not part of the run, and readers of its table will pick it up"
    for path in second_copies(store, intact=False):
        yield f"{path}: altered; it is the record's second copy, which the next run writes again"
    for path in sorted((store.root / "prices").glob("[!.]*.parquet")):
        try:
            read_parquet(path)
        except (OSError, pa.ArrowException):
            yield f"{path}: not readable; remove it and ingest the symbol again"


def expendable_runs(store: Store, keep: int | None, before: date | None) -> list[Run]:
    """Runs that are outside the newest `keep` and as of a date before `before`; never `latest`."""
    runs = list_runs(store)
    expendable = ~runs["latest"] & (runs.index < len(runs) - max(keep or 1, 1))
    if before is not None:
        expendable &= pd.to_datetime(runs["as_of"]) < pd.Timestamp(before)
    return [Run(store.runs / run_id) for run_id in runs.loc[expendable, "run_id"]]


@contextmanager
def keeping_the_seal(store: Store) -> Iterator[None]:
    """Around the removal of runs, which moves the change time of each file that `latest` shares
    with them, and would make the next run hash it."""
    checker, latest, whole = FileChecker(store.root), store.latest(), False
    if latest is not None:
        with suppress(InputError):  # a damaged manifest
            whole = all(checker.is_intact(latest.path, *f) for f in latest.manifest.outputs.items())
    yield
    if latest is not None and whole:
        checker.seal(latest.path)


def remove_run(store: Store, run: Run) -> None:
    """Remove a version, under `Store.locked`. It works on a full disk."""
    try:
        doomed = run.path.rename(store.staging)  # so that no reader ever finds half a version
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT):
            raise
        doomed = run.path
    shutil.rmtree(doomed)
