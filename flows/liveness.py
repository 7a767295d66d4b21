"""How `varflow serve` knows for certain that a flow run on this machine has died.

A run holds a lock on a file named after it. The system frees the lock of a process that is
killed, and only a run that ends in good order removes its file.
"""

import fcntl
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Literal
from uuid import UUID

from prefect import runtime
from prefect.settings import get_current_settings

Liveness = Literal["alive", "dead", "unknown"]


@contextmanager
def marked_alive() -> Iterator[None]:
    """For the flow run that calls it."""
    flow_run = UUID(runtime.flow_run.id)
    path = _mark(flow_run)
    with ExitStack() as stack:
        with suppress(OSError):  # without a mark, its heartbeats still tell
            path.parent.mkdir(parents=True, exist_ok=True)
            unlocked = path.with_suffix(".new")
            fcntl.flock(stack.enter_context(unlocked.open("w")), fcntl.LOCK_EX)
            unlocked.rename(path)
            stack.callback(forget, flow_run)
        yield


def liveness(flow_run: UUID) -> Liveness:
    """Unknown is a run on another machine, or one that is just starting or ending."""
    path = _mark(flow_run)
    try:
        with path.open() as mark:
            fcntl.flock(mark, fcntl.LOCK_SH | fcntl.LOCK_NB)
            return "dead" if path.exists() else "unknown"
    except BlockingIOError:
        return "alive"
    except OSError:
        return "unknown"


def forget(flow_run: UUID) -> None:
    _mark(flow_run).unlink(missing_ok=True)


def _mark(flow_run: UUID) -> Path:
    return get_current_settings().home / "varflow-running" / str(flow_run)
