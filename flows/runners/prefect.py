"""The pipeline's stages as Prefect tasks."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, Protocol
from uuid import UUID

from prefect import Task, get_run_logger, runtime, task
from prefect.cache_policies import NO_CACHE
from prefect.client.orchestration import get_client
from prefect.client.schemas.filters import FlowRunFilter, FlowRunFilterId
from prefect.context import FlowRunContext
from prefect.futures import PrefectFuture
from prefect.states import Failed

from varflow.data.config.model import Config
from varflow.flows.announcements import create_artifacts, emit_alerts
from varflow.flows.runners.batches import Batch, batch_of, in_groups
from varflow.flows.runners.dask import check_dask_is_installed, dask_pool
from varflow.flows.runners.local import local_pool
from varflow.flows.runners.protocol import Result
from varflow.reports.terminal.progress import Progress
from varflow.riskmodels.core.errors import InputError
from varflow.tasks.delivery.links import report_link
from varflow.tasks.monitoring.alerts import Alert
from varflow.tasks.publish import RunResult
from varflow.tasks.runtime.jobs import Job, Outcome

_RECORDING_SECONDS = 30
_PAGE = 200  # the most task runs that a server returns at once


class Pool(Protocol):
    def submit(self, task: Task[..., Any], batch: Batch) -> PrefectFuture[Any]: ...

    def wait(self, future: PrefectFuture[Any]) -> None: ...

    def flush(self) -> None:
        """Have the workers send what they have recorded."""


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
    """`prefix` goes before each task's name. Only a `detailed` runner makes artifacts."""

    def __init__(self, config: Config, progress: Progress, resources: ExitStack) -> None:
        self.prefix = ""
        self.detailed = True
        self._config = config
        self._progress = progress
        self._resources = resources
        self._pool: Pool | None = None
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
        pool, perform = self._started_pool(), _task(_perform, label)
        groups, outcomes = in_groups(jobs), dict[Job, Outcome]()
        with self._progress.stage(self.prefix + label, len(jobs)) as advance:
            futures = [pool.submit(perform, batch_of(group, self.prefix)) for group in groups]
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

    def _started_pool(self) -> Pool:
        """Started on first use, because a run with nothing to compute needs no cluster."""
        compute = self._config.compute
        if self._pool is None and compute.on_dask:
            cluster = dask_pool(compute, self._config.store)
            self._pool = self.step(
                "Connect to Dask", lambda: self._resources.enter_context(cluster)
            )
        elif self._pool is None:
            self._pool = self._resources.enter_context(local_pool(compute.thread_count()))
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
