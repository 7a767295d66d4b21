"""The pipeline on this machine's cores, with no Prefect."""

from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, as_completed
from contextlib import ExitStack

from varflow.data.config.model import Config
from varflow.data.config.request import Request
from varflow.flows.pipeline import run_pipeline
from varflow.flows.runners.forking import can_fork, forked
from varflow.flows.runners.protocol import Result
from varflow.reports.terminal.progress import Progress
from varflow.tasks.monitoring.alerts import Alert
from varflow.tasks.notify import alerting_on_failure
from varflow.tasks.publish import RunResult
from varflow.tasks.runtime.jobs import Job, Outcome

_FEWEST_JOBS_A_PROCESS = 4


def run_direct(config: Config, request: Request, progress: Progress) -> RunResult:
    """Run the pipeline on this machine's cores, and alert if it fails."""
    with alerting_on_failure(config, progress.tell):
        return run_pipeline(config, request, _ThreadRunner(config.compute.thread_count(), progress))


class _ThreadRunner:
    def __init__(self, threads: int, progress: Progress) -> None:
        self._threads = threads
        self._progress = progress

    def step(self, label: str, stage: Callable[[], Result]) -> Result:
        with self._progress.stage(label):
            return stage()

    def jobs(self, label: str, jobs: Sequence[Job]) -> list[Outcome]:
        with self._progress.stage(label, len(jobs)) as advance:
            done = self._with_forks(jobs, advance)
            done |= self._on_threads([job for job in jobs if job not in done], advance)
        return [done[job] for job in jobs]

    def _with_forks(self, jobs: Sequence[Job], advance: Callable[[], None]) -> dict[Job, Outcome]:
        """Perform the light jobs in forks, and the others meanwhile on threads. Where forking does
        not pay or is unsafe, it leaves jobs undone."""
        light = [job for job in jobs if job.light]
        processes = min(self._threads, len(light) // _FEWEST_JOBS_A_PROCESS)
        if processes < 2:
            return {}
        first, *others = light
        done = {first: first.perform()}  # loads the kernels, once for all the forks
        advance()
        with ExitStack() as stack:
            with self._progress.paused():
                if not can_fork():
                    return done
                futures = stack.enter_context(forked(others, processes))
            done |= self._on_threads([job for job in jobs if not job.light], advance)
            return done | _gathered(others, futures, advance)

    def _on_threads(self, jobs: list[Job], advance: Callable[[], None]) -> dict[Job, Outcome]:
        pool = ThreadPoolExecutor(self._threads)
        try:
            return _gathered(jobs, [pool.submit(job.perform) for job in jobs], advance)
        finally:
            pool.shutdown(cancel_futures=True)

    def tell(self, message: str) -> None:
        self._progress.tell(message)

    def announce(self, result: RunResult, alerts: Sequence[Alert]) -> None:
        """Events and artifacts need a Prefect server."""

    def record_failure(self, cause: str) -> None:
        """There is no server to record it."""


def _gathered(
    jobs: list[Job], futures: list[Future[Outcome]], advance: Callable[[], None]
) -> dict[Job, Outcome]:
    for future in as_completed(futures):
        future.result()
        advance()
    return {job: future.result() for job, future in zip(jobs, futures, strict=True)}
