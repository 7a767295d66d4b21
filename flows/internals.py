"""All that varflow uses of Prefect's undocumented parts. Each may be gone in the next release, and
then a run is slower to end or its last log lines come late, but nothing fails.

Prefect is imported late, since a Dask worker sets it up first.
"""

import logging
import queue
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from importlib import import_module

_SECONDS = 10
_SENDERS = {"prefect.events.worker": "EventsWorker", "prefect.logging.handlers": "APILogWorker"}


@contextmanager
def _if_still_there(what: str) -> Iterator[None]:
    try:
        yield
    except (ImportError, AttributeError, TypeError):
        logging.getLogger("varflow").debug("This Prefect cannot %s", what, exc_info=True)


def send_records() -> None:
    """Send and disconnect: Prefect would keep to this server, and the next run may have another."""
    # On a thread of its own, because `drain_all` does not wait when called in an event loop.
    with ThreadPoolExecutor(1) as thread:
        for module, name in _SENDERS.items():
            with _if_still_there("send its records early"):
                drain = getattr(import_module(module), name).drain_all
                thread.submit(drain, timeout=_SECONDS, at_exit=False).result()


def abandon_events() -> None:
    """For a server that is gone: Prefect would hold up the exit for ten seconds an event."""
    with _if_still_there("drop its waiting events"):
        from prefect.events.worker import EventsWorker

        for service in list(EventsWorker._instances.values()):  # type: ignore[misc]
            if isinstance(service, EventsWorker):
                with suppress(queue.Empty):
                    while True:
                        service._queue.get_nowait()
                        service._queue.task_done()


@contextmanager
def settings_from_environment() -> Iterator[None]:
    """Have Prefect read the environment again: for every thread, or else for this context."""
    from prefect.context import SettingsContext, get_settings_context
    from prefect.settings import Settings

    if reread_settings():
        yield
    else:
        with SettingsContext(profile=get_settings_context().profile, settings=Settings()):
            yield


def reread_settings() -> bool:
    with _if_still_there("reread its settings"):
        from prefect.context import refresh_global_settings_context

        refresh_global_settings_context()
        return True
    return False


async def migrate_database() -> None:
    """Create or upgrade the server's tables: in this process, or else by Prefect's command."""
    with _if_still_there("migrate its database in this process"):
        from prefect.server.database import provide_database_interface

        await provide_database_interface().create_db()
        return
    command = [sys.executable, "-m", "prefect", "server", "database", "upgrade", "--yes"]
    subprocess.run(command, stdin=subprocess.DEVNULL, check=True)
