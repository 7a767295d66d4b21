"""What runs in a Dask worker besides the jobs. Prefect is imported only once it is set up."""

import queue
import socket
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import getproxies

from varflow.flows.environment import prepare_prefect
from varflow.tasks.runtime.fingerprints import versions
from varflow.tasks.runtime.jobs import Outcome

_SECONDS = 10


def first_problem(expected: Mapping[str, str], store: Path, api: str) -> str | None:
    """Get a worker ready for a run, or say why it cannot take part."""
    prepare_prefect()
    send_records()  # a run that was killed leaves the worker connected to its server
    server = urlsplit(api)
    port = server.port or (443 if server.scheme == "https" else 80)
    try:
        if not getproxies():
            socket.create_connection((server.hostname, port), _SECONDS).close()
    except OSError:
        return (
            f"cannot reach the Prefect server at {server.hostname}:{port}; set PREFECT_API_URL "
            "to a server that every machine reaches"
        )
    return _unfit(expected, store)


def perform_if_fit(
    work: Callable[[], Outcome], expected: Mapping[str, str], store: Path
) -> Outcome:
    """Checked for every job, because workers may join in the middle of a run."""
    if problem := _unfit(expected, store):
        raise OSError(f"the Dask worker on {socket.gethostname()} {problem}")
    return work()


def send_records() -> None:
    """Send and disconnect: Prefect would keep to this server, and the next run may have another."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    # On a thread of its own, because `drain_all` does not wait when called in an event loop.
    with ThreadPoolExecutor(1) as thread:
        for service in (EventsWorker, APILogWorker):
            thread.submit(service.drain_all, timeout=_SECONDS, at_exit=False).result()


def abandon_events() -> None:
    """For a server that is gone: Prefect would hold up the exit for ten seconds an event."""
    from prefect.events.worker import EventsWorker

    for service in list(EventsWorker._instances.values()):  # type: ignore[misc]
        if isinstance(service, EventsWorker):
            with suppress(queue.Empty):
                while True:
                    service._queue.get_nowait()
                    service._queue.task_done()


def _unfit(expected: Mapping[str, str], store: Path) -> str | None:
    """Other software could give other numbers, under a manifest that names this run's."""
    for name, version in versions().items():
        if version != expected[name]:
            what = "varflow source" if name == "source" else name
            return f"has {what} {version}, and this run has {expected[name]}"
    return None if store.is_dir() else f"does not see the store at {store}"
