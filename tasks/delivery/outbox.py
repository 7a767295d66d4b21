"""The store's `outbox/` folder: a file for each message that some destination has yet to take.

A version's alerts are safe in its `alerts` table from the moment that it is published. `collect`
copies them here, so a process that dies in between loses none.
"""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta

import pyarrow as pa
from filelock import FileLock
from pydantic import BaseModel

from varflow.data.store.files import remove_unfinished, sync, write_durably
from varflow.data.store.run import Run
from varflow.data.store.store import Store
from varflow.tasks.delivery.message import Message
from varflow.tasks.monitoring.alerts import Alert, alerts_of

LOCK_SECONDS = 120.0
_WITHOUT_A_BOOKMARK = timedelta(days=7)


class _Bookmark(BaseModel):
    """The last version collected, and what the daily runs that followed `previous` have raised."""

    collected: str
    previous: str | None = None
    raised: list[str] = []


class Outbox:
    """`problems` gathers what could not be read, in words."""

    def __init__(self, store: Store) -> None:
        self.problems: list[str] = []
        self._store = store
        self._folder = store.root / "outbox"
        self._bookmark = self._folder / ".collected"

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Take the outbox's own lock, since a failure is reported while another run has the store.

        Raises TimeoutError if a hung process holds it, so that the caller can send without it.
        """
        self._folder.mkdir(exist_ok=True)
        with FileLock(self._folder / ".lock", timeout=LOCK_SECONDS):
            remove_unfinished(self._folder)
            yield

    def collect(self) -> None:
        """Take in the alerts of each version that was published since the last call."""
        bookmark = self._read_bookmark()
        for run_id in self._store.run_ids():
            if run_id > bookmark.collected:
                try:
                    self._collect(Run(self._store.runs / run_id), bookmark)
                except (ValueError, FileNotFoundError, pa.ArrowException) as error:
                    self._report_unreadable(run_id, error)
                bookmark.collected = run_id
                write_durably(self._bookmark, bookmark.model_dump_json().encode())

    def has_collected(self, run: Run) -> bool:
        return run.id <= self._read_bookmark().collected

    def waiting(self) -> list[Message]:
        """Oldest first."""
        messages = []
        for path in self._folder.glob("[!.]*.json"):
            try:
                messages.append(Message.model_validate_json(path.read_bytes()))
            except ValueError:
                self.problems.append(f"{path} is damaged, so its alerts cannot be sent; remove it")
        return sorted(messages, key=lambda message: (message.raised, message.id))

    def add(self, message: Message) -> None:
        if not (self._folder / f"{message.id}.json").exists():
            self.save(message)

    def save(self, message: Message) -> None:
        content = message.model_dump_json(indent=1).encode()
        write_durably(self._folder / f"{message.id}.json", content)
        sync(self._folder)

    def remove(self, message: Message) -> None:
        (self._folder / f"{message.id}.json").unlink(missing_ok=True)

    def _collect(self, run: Run, bookmark: _Bookmark) -> None:
        manifest, alerts = run.manifest, alerts_of(run)
        if manifest.scope == "daily":
            # After a run that died before it moved `latest`, the next finds the same things new.
            raised = bookmark.raised if manifest.previous == bookmark.previous else []
            alerts = [alert for alert in alerts if _digest(alert) not in raised]
            bookmark.previous = manifest.previous
            bookmark.raised = [*raised, *map(_digest, alerts)]
        if alerts:
            self.add(Message.of_run(run, alerts))

    def _report_unreadable(self, run_id: str, error: Exception) -> None:
        text = f"the alerts of run {run_id} cannot be read ({error}); see `varflow verify`"
        self.problems.append(text)
        about = {"store": str(self._store.root), "run_id": run_id}
        self.add(Message.of(run_id, [Alert("run.incomplete", text)], about))

    def _read_bookmark(self) -> _Bookmark:
        """Without one, a week's alerts are sent again: twice is better than never."""
        try:
            return _Bookmark.model_validate_json(self._bookmark.read_bytes())
        except (FileNotFoundError, ValueError):
            return _Bookmark(collected=f"{datetime.now(UTC) - _WITHOUT_A_BOOKMARK:%Y%m%d}")


def _digest(alert: Alert) -> str:
    content = json.dumps(alert.as_json(), sort_keys=True)
    return hashlib.sha256(content.encode()).hexdigest()[:16]
