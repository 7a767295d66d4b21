"""Jobs on a Dask cluster, whose workers share the store's file system."""

import logging
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from uuid import uuid4

from prefect import Task
from prefect.futures import PrefectFuture
from prefect.settings import get_current_settings

from varflow.data.config.operations import Compute
from varflow.flows.internals import send_records
from varflow.flows.runners import dask_worker as worker
from varflow.flows.runners.protocol import Batch
from varflow.riskmodels.core.errors import InputError
from varflow.tasks.runtime.fingerprints import versions

CONNECT_SECONDS = 30
WORKERLESS_SECONDS = 120


class _RemoteBatch(Batch):
    def __dask_tokenize__(self) -> str:
        """Dask would otherwise pickle and hash the prices to name the task."""
        return uuid4().hex


class _Cluster:
    def __init__(self, runner: Any, store: Path) -> None:
        self._runner = runner
        self._store = store

    def submit(self, task: Task[..., Any], batch: Batch) -> PrefectFuture[Any]:
        checked = partial(worker.perform_if_fit, batch.work, versions(), self._store)
        remote = _RemoteBatch(batch.label, checked)
        return self._runner.submit(task, {"label": batch.label, "batch": remote})

    def wait(self, future: Any) -> None:
        """Dask gives a lost worker's jobs to another, but would wait for ever if none is left."""
        from distributed import KilledWorker

        last_seen = time.monotonic()
        while not future.wrapped_future.done():
            future.wait(timeout=2)
            if self._runner.client.nthreads():
                last_seen = time.monotonic()
            elif time.monotonic() - last_seen > WORKERLESS_SECONDS:
                raise ConnectionError(f"the Dask cluster had no worker for {WORKERLESS_SECONDS} s")
        if future.wrapped_future.cancelled():
            raise ConnectionError("the Dask scheduler was lost")
        if isinstance(future.wrapped_future.exception(), KilledWorker):
            raise ChildProcessError("one job ended several Dask workers; they may lack memory")

    def flush(self) -> None:
        with suppress(OSError):
            self._runner.client.run(send_records, on_error="ignore")


@contextmanager
def dask_pool(compute: Compute, store: Path) -> Iterator[_Cluster]:
    with ExitStack() as stack:
        runner = stack.enter_context(_task_runner(compute))
        try:
            runner.client.wait_for_workers(1, timeout=WORKERLESS_SECONDS)
        except TimeoutError:
            raise ConnectionError(f"no Dask worker came in {WORKERLESS_SECONDS} s") from None
        except OSError:
            where = compute.dask_address or "127.0.0.1"
            raise ConnectionError(f"the Dask scheduler at {where} cannot be reached") from None
        _check_workers(runner.client, store)
        yield _Cluster(runner, store)


def check_dask_is_installed() -> None:
    if find_spec("prefect_dask") is None:
        raise InputError(
            "[compute] asks for Dask, but prefect-dask is not installed; install varflow with its "
            "`dask` extra, as in: pip install '.[dask]'"
        )


def _task_runner(compute: Compute) -> Any:
    from prefect_dask import DaskTaskRunner

    if compute.dask_address:
        options = {"timeout": CONNECT_SECONDS}
        return DaskTaskRunner(address=compute.dask_address, client_kwargs=options)
    return DaskTaskRunner(
        cluster_kwargs={
            "n_workers": compute.dask_workers,
            "threads_per_worker": 1,
            "processes": True,
            "host": "127.0.0.1",
            "dashboard_address": None,
            "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            "silence_logs": logging.CRITICAL,
        }
    )


def _check_workers(client: Any, store: Path) -> None:
    api = get_current_settings().api.url
    try:
        problems = client.run(worker.first_problem, versions(), store, api)
    except ImportError as error:
        raise InputError(f"a Dask worker needs varflow and its `dask` extra: {error}") from None
    for address, problem in problems.items():
        if problem is not None:
            raise InputError(f"the Dask worker at {address} {problem}")
