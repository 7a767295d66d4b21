"""What runs in a Dask worker besides the jobs. Prefect is imported only once it is set up."""

import socket
from collections.abc import Callable, Mapping
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import getproxies

from varflow.flows.environment import prepare_prefect
from varflow.flows.internals import send_records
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
    work: Callable[[], list[Outcome]], expected: Mapping[str, str], store: Path
) -> list[Outcome]:
    """Checked for every task, because workers may join in the middle of a run."""
    if problem := _unfit(expected, store):
        raise OSError(f"the Dask worker on {socket.gethostname()} {problem}")
    return work()


def _unfit(expected: Mapping[str, str], store: Path) -> str | None:
    """Other software could give other numbers, under a manifest that names this run's."""
    for name, version in versions().items():
        if version != expected[name]:
            what = "varflow source" if name == "source" else name
            return f"has {what} {version}, and this run has {expected[name]}"
    return None if store.is_dir() else f"does not see the store at {store}"
