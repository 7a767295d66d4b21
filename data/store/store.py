"""The store's folder: its format version, its lock, its runs and `latest`."""

import itertools
import os
import re
import shutil
import socket
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Self

from filelock import FileLock, Timeout

from varflow.data.store.files import sync, sync_all, write_durably
from varflow.data.store.manifest import (
    FORMAT_VERSION,
    MANIFEST,
    Manifest,
    NewerFormat,
    Scope,
    check_file_format,
    manifest_bytes,
)
from varflow.data.store.run import Run
from varflow.riskmodels.core.errors import InputError, unknown

LATEST = "latest"
_MARKER = "store.json"
_HOLDER = "holder"
_ID_FORMAT = "%Y%m%d-%H%M%S-%f"
_ID_PATTERN = re.compile(r"\d{8}-\d{6}-\d{6}")


class Store:
    """Readers need no lock: a run appears by one rename and never changes afterwards."""

    def __init__(self, root: Path) -> None:
        self.root = root.expanduser().resolve()
        self.runs = self.root / "runs"
        self.staging = self.root / ".staging"

    @classmethod
    def open(cls, root: Path) -> Self:
        store = cls(Path(root))
        if not (store.root / _MARKER).is_file() and not store.run_ids():
            raise InputError(f"{root} is not a varflow store; `varflow run` makes one")
        store._check_format()
        return store

    @classmethod
    def create(cls, root: Path) -> Self:
        """Open a store, making it first if need be."""
        store = cls(Path(root))
        store._check_format()
        try:
            store.runs.mkdir(parents=True, exist_ok=True)
        except (FileExistsError, NotADirectoryError, PermissionError) as error:
            raise InputError(f"cannot make a store at {root}: {error.strerror}") from None
        if not (store.root / _MARKER).exists():
            store._mark_format()
        return store

    @contextmanager
    def locked(self, on_wait: Callable[[float], None]) -> Iterator[Self]:
        """Be the only writer. It needs no room on the disk, and a killed process frees the lock.

        While another process has the lock, `on_wait` is called every second with the seconds
        waited, starting with 0.
        """
        lock = FileLock(self.root / ".lock")
        for seconds in itertools.count():
            try:
                lock.acquire(timeout=min(seconds, 1))
                break
            except Timeout:
                on_wait(seconds)
        try:
            self._check_format()
            shutil.rmtree(self.staging, ignore_errors=True)  # left by a writer that died
            yield self
        finally:
            shutil.rmtree(self.staging, ignore_errors=True)
            lock.release()

    @contextmanager
    def writing(self, on_wait: Callable[[float], None]) -> Iterator[Self]:
        """Be the only writer, as `locked` does, with an empty staging folder for drafts."""
        with self.locked(on_wait):
            self.staging.mkdir(exist_ok=True)
            since = f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC"
            (self.staging / _HOLDER).write_text(
                f"process {os.getpid()} on {socket.gethostname()}, since {since}"
            )
            yield self

    def holder(self) -> str:
        """Say which process has the lock, as far as that is known."""
        try:
            return (self.staging / _HOLDER).read_text()
        except (OSError, ValueError):
            return "another process"

    def checked(self) -> Self:
        """The store, unless a later varflow wrote it: nothing may be added to one of those."""
        self._check_format()
        return self

    def run_ids(self) -> list[str]:
        """Oldest first."""
        names = [path.name for path in self.runs.iterdir()] if self.runs.is_dir() else []
        return sorted(filter(_ID_PATTERN.fullmatch, names))

    def all_runs(self) -> Iterator[Run]:
        return (Run(self.runs / run_id) for run_id in self.run_ids())

    def latest(self) -> Run | None:
        """The current version. If its link is lost, that is the newest daily run."""
        return self.linked() or self.newest("daily")

    def linked(self) -> Run | None:
        """The run that the `latest` link leads to, if there is one."""
        link = self.root / LATEST
        if link.is_symlink() and (path := self.runs / link.readlink().name).is_dir():
            return Run(path)
        return None

    def run(self, version: str = LATEST) -> Run:
        """A run by its id or a unique start of it, by its as-of date, `latest` or `previous`."""
        ids = self.run_ids()
        if not ids:
            raise InputError(f"{self.root} has no runs yet; `varflow run` makes one")
        if version == LATEST:
            # A store that has only ever had narrowed runs is read by its newest.
            if current := self.latest() or self.newest("narrowed"):
                return current
            raise InputError(f"{self.root} has no latest run; name one from `varflow runs`")
        if version == "previous":
            previous = self.run().manifest.previous
            if previous is None or previous not in ids:
                raise InputError(f"{self.root} has no run before its latest")
            return Run(self.runs / previous)
        if re.fullmatch(r"\d{4}-\d\d-\d\d", version):
            return self._run_as_of(version)
        matches = [run_id for run_id in ids if run_id.startswith(version)]
        if len(matches) > 1:
            raise InputError(f"{len(matches)} runs start with {version!r}; see `varflow runs`")
        if not matches:
            raise InputError(unknown("run", version, [LATEST, "previous", *reversed(ids)]))
        return Run(self.runs / matches[0])

    def new_run_id(self) -> str:
        """The time in UTC, held after every earlier id even if the clock has stepped back."""
        earlier = [datetime.strptime(run_id, _ID_FORMAT) for run_id in self.run_ids()[-1:]]
        now = datetime.now(UTC).replace(tzinfo=None)
        return max([now, *(time + timedelta(microseconds=1) for time in earlier)]).strftime(
            _ID_FORMAT
        )

    def publish(self, draft: Path, manifest: Manifest) -> Run:
        """Make a finished draft a version, by one rename."""
        self._mark_format()
        write_durably(draft / MANIFEST, manifest_bytes(manifest), read_only=True)
        folders = [draft, *filter(Path.is_dir, draft.iterdir())]
        entries = (entry for folder in folders for entry in os.scandir(folder) if entry.is_file())
        # A file with a second link was synced by the run that wrote it.
        sync_all([*(Path(each) for each in entries if each.stat().st_nlink == 1), *folders])
        path = draft.rename(self.runs / manifest.run_id)
        sync(self.runs)
        return Run(path, manifest)

    def point_latest_at(self, run: Run) -> None:
        link, new_link = self.root / LATEST, self.staging / LATEST
        new_link.symlink_to(Path(self.runs.name, run.id), target_is_directory=True)
        new_link.replace(link)
        sync(self.root)

    def latest_is_copy(self) -> bool:
        """Whether `latest` is a folder or a file, as in a store restored from a zip file."""
        link = self.root / LATEST
        return link.exists() and not link.is_symlink()

    def relink_latest(self) -> Path:
        """Make a copied `latest` a link again, and return where the copy went.

        It goes under `runs` if that lacks its version, and is otherwise set aside.
        """
        copy = self.root / LATEST
        place = self.root / f"{LATEST}-copy-{self.new_run_id()}"
        with suppress(InputError):  # a file, or a folder with no manifest
            run_id = Run(copy).manifest.run_id
            if _ID_PATTERN.fullmatch(run_id) and run_id not in self.run_ids():
                place = self.runs / run_id
        copy.rename(place)
        if (run := self.newest("daily")) is not None:
            self.point_latest_at(run)
        return place

    def newest(self, scope: Scope) -> Run | None:
        """The last run of a scope whose manifest can be read."""
        for run in reversed(list(self.all_runs())):
            with suppress(InputError):  # a damaged manifest
                if run.manifest.scope == scope:
                    return run
        return None

    def _run_as_of(self, day: str) -> Run:
        matches = [run for run in self.all_runs() if run.manifest.as_of.isoformat() == day]
        if not matches:
            raise InputError(f"{self.root} has no run as of {day}; see `varflow runs`")
        whole = [run for run in matches if run.manifest.scope != "narrowed"]
        return (whole or matches)[-1]

    def _mark_format(self) -> None:
        """This is the whole migration from format 1, whose versions are read as they are. It makes
        an older varflow refuse the store before it holds a version that it would misread."""
        marker, content = self.root / _MARKER, f'{{"format_version": {FORMAT_VERSION}}}\n'.encode()
        if not marker.is_file() or marker.read_bytes() != content:
            write_durably(marker, content)

    def _check_format(self) -> None:
        newest = [self.runs / run_id / MANIFEST for run_id in self.run_ids()[-1:]]
        for path in [self.root / _MARKER, self.root / LATEST / MANIFEST, *newest]:
            try:
                check_file_format(path)
            except NewerFormat:
                raise
            except (OSError, ValueError):
                continue  # damage is for `verify` to report, and must not stop the next run
