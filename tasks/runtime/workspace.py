"""The state of a run while its stages work on it."""

import os
import shutil
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from varflow.data.config.model import Config
from varflow.data.config.request import Request
from varflow.data.store.checkpoints import CHECKPOINTS, Checkpoints
from varflow.data.store.draft import Draft, Hashes
from varflow.data.store.manifest import Partition
from varflow.data.store.run import Run
from varflow.data.store.seal import FileChecker
from varflow.data.store.store import Store
from varflow.riskmodels.books.book import Book
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.history import History
from varflow.riskmodels.core.notice import Notice, warning
from varflow.riskmodels.funds.fund import Fund
from varflow.tasks.runtime.jobs import Job, Outcome

_RECENT_RUNS_SEARCHED = 3


class Workspace:
    """A run in the making: its settings, its draft, and what the stages have found so far.

    Only the process that holds the store's lock has one; jobs get what they need by value.
    """

    def __init__(self, config: Config, request: Request, store: Store, folder: Path) -> None:
        self.config = config
        self.request = request
        self.plan = request.plan(config)
        self.threads = config.compute.thread_count()
        self.store = store
        self.notices: list[Notice] = []
        self.latest = next(self._readable([store.latest()]), None) or store.newest("daily")
        self.checker = FileChecker(store.root)
        self.draft = Draft(folder, self.latest.path if self.latest else None)
        # A past or narrowed run must not displace what tomorrow's daily run goes on from.
        past = request.as_of and self.latest and request.as_of < self.latest.manifest.as_of
        aside = bool(past) or self.plan != config.plan()
        self.checkpoints = Checkpoints(
            store.root / CHECKPOINTS, read=not request.full, write=not aside
        )

        self.histories: dict[str, History] = {}
        self.inline_books: list[Book] = []  # portfolios of constant amounts, to be stressed
        self.funds: list[Fund] = []
        self.calendars: dict[str, str] = {}  # the exchange of each series that states one
        self.left_out_on_request = False
        self.inputs: dict[str, str] = {}
        self.open_ended: set[str] = set()  # the text files of books that have no last newline
        self.symbols: dict[str, str | None] = {}  # each with the file or address that gave it
        self.failures: dict[str, str] = {}
        self.failed_unexpectedly = False
        self.partitions: dict[str, Partition] = {}
        self.hashes: Hashes = {}
        self.contents: dict[str, str] = {}  # the fingerprints of files outside any partition
        self.partitions_computed = 0
        self.made_latest: Run | None = None

    @cached_property
    def current(self) -> list[Run]:
        """`latest`, and the last few runs after it, newest first."""
        later = self._recent(lambda run_id: self.latest is None or run_id > self.latest.id)
        return [*filter(None, [self.latest]), *later]

    @cached_property
    def earlier(self) -> list[Run]:
        """The runs whose work may be reused: the `current` ones, and the last few before them."""
        older = self._recent(lambda run_id: self.latest is not None and run_id < self.latest.id)
        return [*self.current, *older]

    def find(self, key: str, matches: Callable[[Partition], bool]) -> tuple[Run, Partition] | None:
        """An earlier run's partition that can stand in for new work. Damaged files never do."""
        for run in self._sources(key):
            partition = run.manifest.units.get(key)
            if partition is not None and matches(partition):
                if self.is_intact(run, partition.files):
                    return run, partition
                text = (
                    f"run {run.id} has a damaged file of {partition.subject}, which was not "
                    "reused; `varflow verify` names it"
                )
                self.notices.append(warning("damaged", partition.subject, text))
        return None

    def is_intact(self, run: Run, files: Iterable[str]) -> bool:
        """Whether some files of an earlier run are as they were published."""
        outputs = run.manifest.outputs
        return all(self.checker.is_intact(run.path, name, outputs[name]) for name in files)

    def reuse(self, key: str, fingerprint: str) -> bool:
        """Link an earlier partition with this fingerprint into the draft, if there is one."""
        found = self.find(key, lambda partition: partition.fingerprint == fingerprint)
        if found is None:
            return False
        run, self.partitions[key] = found
        for name in self.partitions[key].files:
            self.draft.link(run.path, name)
            self.hashes[name] = run.manifest.outputs[name]
        return True

    def reuse_file(self, name: str, fingerprint: str) -> bool:
        """Link a file of `latest` that belongs to no partition, if it has this fingerprint."""
        self.contents[name] = fingerprint
        run = None if self.request.full else self.latest
        if not (run and run.manifest.contents.get(name) == fingerprint):
            return False
        if intact := self.is_intact(run, [name]):
            self.draft.link(run.path, name)
            self.hashes[name] = run.manifest.outputs[name]
        return intact

    def absorb(self, jobs: Sequence[Job], outcomes: Sequence[Outcome]) -> None:
        """Take in what a stage's jobs wrote, and drop the subjects that failed."""
        for outcome in outcomes:
            self.partitions |= outcome.partitions
            self.hashes |= outcome.hashes
            self.partitions_computed += len(outcome.partitions)
            self.failed_unexpectedly |= outcome.unexpected
        for job, outcome in zip(jobs, outcomes, strict=True):
            if outcome.failure is not None:
                self.fail(job.subject, outcome.failure)

    def start_again(self) -> None:
        """Forget the work so far, after a job met a damaged file that had passed for intact."""
        self.checker.distrust()
        self.checkpoints = replace(self.checkpoints, read=False)
        for partition in self.partitions.values():
            for name in partition.files:
                del self.hashes[name]
        self.partitions, self.partitions_computed = {}, 0

    def fail(self, subject: str, message: str) -> None:
        """Leave a series or book out whole: half its years would mislead."""
        self.failures.setdefault(subject, message)
        self.histories.pop(subject, None)
        for key in [
            key for key, partition in self.partitions.items() if partition.subject == subject
        ]:
            for name in self.partitions.pop(key).files:
                del self.hashes[name]

    def _sources(self, key: str) -> list[Run]:
        """Older runs' manifests are read only for what `latest` lacks, such as a failed series."""
        if self.request.full:
            return []
        if self.latest is not None and key in self.latest.manifest.units:
            return self.current
        return self.earlier

    def _recent(self, wanted: Callable[[str], bool]) -> list[Run]:
        run_ids = filter(wanted, self.store.run_ids()[::-1][:_RECENT_RUNS_SEARCHED])
        return list(self._readable([Run(self.store.runs / run_id) for run_id in run_ids]))

    def _readable(self, runs: Sequence[Run | None]) -> Iterator[Run]:
        for run in filter(None, runs):
            try:
                run.manifest  # noqa: B018
            except InputError as error:
                text = f"{error}; nothing of that run was reused"
                self.notices.append(warning("damaged", None, text))
            else:
                yield run


@contextmanager
def open_workspace(
    config: Config, request: Request, on_wait: Callable[[float], None]
) -> Iterator[Workspace]:
    """Take the store's lock. Whatever is not published by the end is discarded."""
    request.plan(config)  # a bad request must not leave an empty store behind
    with Store.create(config.store).writing(on_wait) as store:
        folder = store.staging / os.urandom(8).hex()
        folder.mkdir()
        copy = store.relink_latest() if store.latest_is_copy() else None
        work = Workspace(config, request, store, folder)
        if copy is not None:
            text = f"`latest` was a copy, and is a link again; the copy is now {copy}"
            work.notices.append(warning("relinked", None, text))
        yield work
        # An unpublished draft goes first, because unlinking a file moves its change time.
        shutil.rmtree(folder, ignore_errors=True)
        if work.made_latest is not None:
            work.checker.seal(work.made_latest.path)
        elif work.latest is not None and work.is_intact(work.latest, work.latest.manifest.outputs):
            # Or the next run would hash every file that this past or narrowed one has linked.
            work.checker.seal(work.latest.path)
