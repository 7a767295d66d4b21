"""The pipeline's stages as Prefect tasks."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any, Protocol
from uuid import UUID

from prefect import Task, get_run_logger, runtime, task
from prefect.cache_policies import NO_CACHE
from prefect.client.orchestration import get_client
from prefect.client.schemas.filters import FlowRunFilter, FlowRunFilterId
from prefect.context import FlowRunContext
from prefect.futures import PrefectFuture
from prefect.states import Failed
from prefect.task_runners import ThreadPoolTaskRunner

from varflow.data.config.model import Config
from varflow.flows.announcements import create_artifacts, emit_alerts
from varflow.flows.runners.dask import check_dask_is_installed, dask_pool
from varflow.flows.runners.processes import ProcessPool
from varflow.flows.runners.protocol import Batch, Result
from varflow.reports.terminal.progress import Progress
from varflow.riskmodels.core.errors import InputError
from varflow.tasks.delivery.links import report_link
from varflow.tasks.monitoring.alerts import Alert
from varflow.tasks.publish import RunResult
from varflow.tasks.runtime.jobs import Job, Outcome, perform_all

_JOBS_A_BATCH = 10
_MOST_JOBS_APART = 20
_RECORDING_SECONDS = 30
_PAGE = 200  # the most task runs that a server returns at once


class Pool(Protocol):
    """Where tasks run: this machine's threads, or a Dask cluster."""

    def submit(self, task: Task[..., Any], batch: Batch) -> PrefectFuture[Any]: ...

    def wait(self, future: PrefectFuture[Any]) -> None: ...

    def flush(self) -> None:
        """Have the workers send what they have recorded."""


class _Threads:
    def __init__(self, threads: ThreadPoolTaskRunner[Any]) -> None:
        self._threads = threads

    def submit(self, task: Task[..., Any], batch: Batch) -> PrefectFuture[Any]:
        return self._threads.submit(task, {"label": batch.label, "batch": batch})

    def wait(self, future: PrefectFuture[Any]) -> None:
        future.wait()

    def flush(self) -> None:
        """Threads record through this process."""


def in_groups(jobs: Sequence[Job]) -> list[list[Job]]:
    """Give each job a task, unless many are Python-bound: a task costs more than one of those."""
    short = [job for job in jobs if job.python_bound]
    if len(short) <= _MOST_JOBS_APART:
        return [[job] for job in jobs]
    groups = [short[start : start + _JOBS_A_BATCH] for start in range(0, len(short), _JOBS_A_BATCH)]
    return [[job] for job in jobs if not job.python_bound] + groups


def _perform(label: str, batch: Batch) -> Any:
    outcomes = batch.work()
    failures = "; ".join(each.failure for each in outcomes if each.failure is not None)
    return Failed(message=failures, data=outcomes) if failures else outcomes


def _call(label: str, stage: Callable[[], Any]) -> Any:
    return stage()


def _task(function: Callable[..., Any], name: str) -> Task[..., Any]:
    """Prefect does not look inside a Batch or a closure, and with NO_CACHE hashes neither."""
    return task(name=name, task_run_name="{label}", cache_policy=NO_CACHE, persist_result=False)(
        function
    )


class PrefectRunner:
    """A runner whose steps and jobs are Prefect tasks.

    `prefix` goes before each task's name. Only a `detailed` runner makes artifacts.
    """

    def __init__(self, config: Config, progress: Progress, resources: ExitStack) -> None:
        self.prefix = ""
        self.detailed = True
        self._config = config
        self._progress = progress
        self._resources = resources
        self._pool: Pool | None = None
        self._processes = ProcessPool(config.compute.thread_count())
        resources.callback(self._processes.close)
        self._tasks_ended = 0
        # Kept for the threads that have no Prefect context: the downloads' and the deadline's.
        self._log = get_run_logger()
        self._flow_run = UUID(runtime.flow_run.id)

    def step(self, label: str, stage: Callable[[], Result]) -> Result:
        results: list[Result] = []
        refusals: list[Exception] = []

        def attempt() -> Any:
            try:
                results.append(stage())
            except (InputError, OSError) as error:  # a state, so that the log has no traceback
                refusals.append(error)
                return Failed(message=str(error))
            return None

        self._tasks_ended += 1
        with self._progress.stage(self.prefix + label):
            _task(_call, label)(self.prefix + label, attempt)  # type: ignore[unused-coroutine]
        if refusals:
            raise refusals[0]
        return results[0]

    def jobs(self, label: str, jobs: Sequence[Job]) -> list[Outcome]:
        pool = self._started_pool()
        perform = _task(_perform, label)
        groups = in_groups(jobs)
        outcomes: dict[Job, Outcome] = {}
        if not self._config.compute.on_dask:
            self._processes.grow_for(jobs)
        with self._progress.stage(self.prefix + label, len(jobs)) as advance:
            futures = [pool.submit(perform, self._batch(group)) for group in groups]
            for group, future in zip(groups, futures, strict=True):
                pool.wait(future)
                result = future.result(raise_on_failure=False)
                self._tasks_ended += 1
                if isinstance(result, BaseException):
                    raise result
                for job, outcome in zip(group, result, strict=True):
                    outcomes[job] = outcome
                    advance()
        return [outcomes[job] for job in jobs]

    def tell(self, message: str) -> None:
        self._progress.tell(message)
        self._log.info("%s", message)

    def announce(self, result: RunResult, alerts: Sequence[Alert]) -> None:
        report = report_link(self._config.alerts, result.run.id)
        emit_alerts(alerts, result.run, report)
        if self.detailed:
            create_artifacts(result.run, report)

    def record_failure(self, cause: str) -> None:
        state: Any = Failed(name="TimedOut", message=cause)
        with get_client(sync_client=True) as client:
            client.set_flow_run_state(self._flow_run, state, force=True)

    def await_records(self) -> None:
        """Tasks reach the server in the background, and are lost if their process ends first."""
        if self._pool is not None:
            self._pool.flush()
        deadline = time.monotonic() + _RECORDING_SECONDS
        while (missing := self._tasks_ended - sum(_finished_tasks())) > 0:
            if time.monotonic() > deadline:
                self._log.warning("The server has no final state for %d tasks", missing)
                return
            time.sleep(0.2)

    def _batch(self, jobs: Sequence[Job]) -> Batch:
        others = f" and {len(jobs) - 1} more" if len(jobs) > 1 else ""
        work = partial(perform_all, jobs)
        if jobs[0].python_bound and not self._config.compute.on_dask:
            work = partial(self._processes.call, work)
        return Batch(f"{self.prefix}{jobs[0].label}{others}", work)

    def _started_pool(self) -> Pool:
        """Start the pool on first use, because a run with nothing to compute needs no cluster."""
        compute = self._config.compute
        if self._pool is None and compute.on_dask:
            cluster = dask_pool(compute, self._config.store)
            self._pool = self.step(
                "Connect to Dask", lambda: self._resources.enter_context(cluster)
            )
        elif self._pool is None:
            threads = ThreadPoolTaskRunner[Any](compute.thread_count())
            self._pool = _Threads(self._resources.enter_context(threads))
        return self._pool


def _finished_tasks() -> Iterator[bool]:
    context = FlowRunContext.get()
    assert context is not None and context.flow_run is not None
    this_run = FlowRunFilter(id=FlowRunFilterId(any_=[context.flow_run.id]))
    offset = 0
    with get_client(sync_client=True) as client:
        while page := client.read_task_runs(flow_run_filter=this_run, limit=_PAGE, offset=offset):
            yield from (run.state is not None and run.state.is_final() for run in page)
            offset += len(page)


@contextmanager
def prefect_runner(config: Config, progress: Progress) -> Iterator[PrefectRunner]:
    if config.compute.on_dask:
        check_dask_is_installed()
    with ExitStack() as resources:
        runner = PrefectRunner(config, progress, resources)
        try:
            yield runner
        except (InputError, OSError):
            runner.await_records()
            raise
        runner.await_records()
