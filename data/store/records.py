"""The tables whose rows stay as they went out, carried from each version to the next.

Versions share these files by hard links, so `record/` in the store holds a second copy of the
latest's. Each copy is named by its own hash, and so can be checked with no manifest.
"""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import pandas as pd
import pyarrow as pa

from varflow.data.schemas.base import as_frame
from varflow.data.schemas.catalogue import TABLES
from varflow.data.schemas.monitoring import RECORDS
from varflow.data.store.draft import Draft, Hashes
from varflow.data.store.files import file_hash, write_durably
from varflow.data.store.run import Run, read_parquet
from varflow.data.store.store import LATEST, Store
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.notice import Notice, warning

COPIES = "record"
UNREADABLE = (InputError, OSError, pa.ArrowException)

_MISSING = "missing:"  # begins a key of the manifest's `contents`
_NAMES = [table.name for each in RECORDS.values() for table in (each.superseded, each.table)]


class Records:
    """The `tables` of every record, joined from all the good copies that the store has.

    `missing` has the hash of each file of which none is left, by its path under `runs`. Every run
    looks for those again. `notices` say what was damaged or has come back.
    """

    def __init__(self, store: Store, latest: Run | None) -> None:
        self.store = store
        self.missing: Hashes = {}
        self.notices: list[Notice] = []
        own = record_files(latest) if latest else {}
        intact = [name for name in own if latest and _has_hash(latest.path / name, own[name])]
        paths = [latest.path / name for name in intact if latest]
        self.tables = {name: _read(name, paths) for name in _NAMES}

        sizes = [len(rows) for rows in self.tables.values()]
        if latest is not None:
            for name in sorted(own.keys() - intact):
                self._mend(latest, name)
        known = set(own.values())
        self._join([path for path in second_copies(store) if path.stem not in known])
        self._join(list(self._orphans(latest)))
        if not self.notices and sizes != [len(rows) for rows in self.tables.values()]:
            self._damaged(store.root / LATEST, "lacks rows, which the second copy has restored")
        for key, digest in latest.manifest.contents.items() if latest else ():
            if key.startswith(_MISSING):
                self.look_for(key.removeprefix(_MISSING), digest)

    def look_for(self, place: str, digest: str) -> None:
        """Take back the rows of a file that was lost, or else remember that it is missing."""
        path = self.store.runs / place
        if found := self._good_copy(place, digest):
            before = [rows["run_id"].tolist() for rows in self.tables.values()]
            self._join([found])
            if before != [rows["run_id"].tolist() for rows in self.tables.values()]:
                text = f"{found} is whole again, and its rows are back in the record"
                self.notices.append(warning("record_restored", None, text))
            return
        self.missing[place] = digest
        if path.parents[1].is_dir():
            text = f"the record still lacks the rows of {path}; restore that file from a backup"
            self.notices.append(warning("record_missing", None, text))

    def add(self, name: str, rows: pd.DataFrame) -> None:
        """Join rows to a table. For each key the row that went out first stands, unless it has
        been superseded. Of two copies of one row, the table's own is kept."""
        both = pd.concat([self.tables[name], rows], ignore_index=True)
        if name in RECORDS:
            key = RECORDS[name].key
            gone = self.tables[RECORDS[name].superseded.name][[*key, "run_id"]]
            both = both.merge(gone.drop_duplicates(), how="left", indicator=True)
            both = both[both.pop("_merge") == "left_only"].sort_values("run_id", kind="stable")
            both = both.drop_duplicates(key).sort_values(key)
        else:
            (key,) = (each.key for each in RECORDS.values() if each.superseded.name == name)
            both = both.drop_duplicates([*key, "run_id"])
        self.tables[name] = both.reset_index(drop=True)

    def supersede(self, name: str, rows: pd.DataFrame, run_id: str) -> None:
        """Keep some replaced rows of a record, which have a `reason` and an `asked_by`."""
        superseded = RECORDS[name].superseded
        if len(rows):
            self.add(superseded.name, superseded.typed(rows.assign(superseded_by=run_id)))

    def write(self, draft: Draft, contents: dict[str, str]) -> Hashes:
        """Write a file for each table and year, and note the missing ones in `contents`."""
        contents |= {_MISSING + place: digest for place, digest in self.missing.items()}
        hashes: Hashes = {}
        for name, rows in self.tables.items():
            for year, part in rows.groupby(rows["date"].dt.year):
                hashes |= draft.write_tables({name: part}, "", year)
        return hashes

    def _mend(self, latest: Run, name: str) -> None:
        place = f"{latest.id}/{name}"
        digest = latest.manifest.outputs[name]
        if found := self._good_copy(place, digest):
            self._damaged(latest.path / name, f"is damaged; nothing is lost, as {found} is whole")
        else:
            self.missing[place] = digest
            older = (
                run.path / name
                for run in lineage(latest)
                if _has_hash(run.path / name, run.manifest.outputs.get(name))
            )
            found = next(older, None)
            remedy = f"the older {found} is used" if found else "no copy is left"
            self._damaged(
                latest.path / name,
                f"is damaged, and {remedy}. The rows that this loses are published anew, or are "
                "missing, until you restore that file from a backup",
            )
        self._join([found] if found else [])

    def _good_copy(self, place: str, digest: str) -> Path | None:
        run_id, _, name = place.partition("/")
        earlier = [each for each in reversed(self.store.run_ids()) if each <= run_id]
        paths = [_copy_path(self.store, name, digest)]
        paths += [self.store.runs / each / name for each in earlier]
        return next((path for path in paths if _has_hash(path, digest)), None)

    def _orphans(self, latest: Run | None) -> Iterator[Path]:
        """Yield the record's files in later versions that have lost their manifests."""
        link = self.store.root / LATEST
        if link.is_symlink() and self.store.linked() is None:
            self._damaged(link, "is lost with its version, and goes on from the copies that remain")
        for run in self.store.all_runs():
            if (latest is None or run.id > latest.id) and not _has_manifest(run):
                self._damaged(run.path, "has no readable manifest, and goes on from its files")
                for name in _NAMES:
                    yield from (run.path / name).glob("*.parquet")

    def _join(self, paths: list[Path]) -> None:
        for name in _NAMES:
            for path in paths:
                if path.parent.name == name:
                    with suppress(*UNREADABLE):  # only an orphan has not been checked
                        self.add(name, _read(name, [path]))

    def _damaged(self, path: Path, what: str) -> None:
        text = f"the record of what was published, in {path}, {what}"
        self.notices.append(Notice("record_damaged", "error", None, text))


def record_files(run: Run) -> Hashes:
    """Return the hashes of a version's files of the records."""
    outputs = run.manifest.outputs
    return {name: outputs[name] for name in outputs if name.partition("/")[0] in _NAMES}


def keep_second_copy(store: Store, latest: Run) -> None:
    """Make `record/` a copy of the latest's records, in files that share nothing with it."""
    wanted = set()
    for name, digest in record_files(latest).items():
        path = _copy_path(store, name, digest)
        wanted.add(path)
        if not _has_hash(path, digest):
            path.parent.mkdir(parents=True, exist_ok=True)
            write_durably(path, (latest.path / name).read_bytes(), read_only=True)
    for path in set((store.root / COPIES).glob("*/*")) - wanted:
        path.unlink()


def second_copies(store: Store, *, intact: bool = True) -> list[Path]:
    """Return the files of the second copy that are intact, or else those that are not."""
    paths = sorted((store.root / COPIES).glob("*/[!.]*.parquet"))
    return [path for path in paths if _has_hash(path, path.stem) == intact]


def lineage(run: Run) -> Iterator[Run]:
    """Yield a version, and those that were `latest` before it, as far as they are left."""
    while _has_manifest(run):
        yield run
        if run.manifest.previous is None:
            return
        run = Run(run.path.parent / run.manifest.previous)


def _has_manifest(run: Run) -> bool:
    try:
        return run.manifest is not None
    except InputError:
        return False


def _copy_path(store: Store, name: str, digest: str) -> Path:
    return store.root / COPIES / name.partition("/")[0] / f"{digest}.parquet"


def _has_hash(path: Path, digest: str | None) -> bool:
    try:
        return file_hash(path) == digest
    except OSError:
        return False


def _read(name: str, paths: list[Path]) -> pd.DataFrame:
    """Return a table's rows in those of the files that are its. A newer column is null."""
    parts = [read_parquet(path) for path in paths if path.parent.name == name]
    empty = TABLES[name].schema.empty_table()
    return as_frame(pa.concat_tables([empty, *parts], promote_options="default"))
