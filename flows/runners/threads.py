"""The pipeline on a thread pool, with no Prefect."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed

from varflow.data.config.model import Config
from varflow.data.config.request import Request
from varflow.flows.pipeline import run_pipeline
from varflow.flows.runners.protocol import Result
from varflow.reports.terminal.progress import Progress
from varflow.tasks.monitoring.alerts import Alert
from varflow.tasks.notify import alerting_on_failure
from varflow.tasks.publish import RunResult
from varflow.tasks.runtime.jobs import Job, Outcome


def run_direct(config: Config, request: Request, progress: Progress) -> RunResult:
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
        pool = ThreadPoolExecutor(self._threads)
        try:
            with self._progress.stage(label, len(jobs)) as advance:
                futures = [pool.submit(job.perform) for job in jobs]
                for future in as_completed(futures):
                    future.result()
                    advance()
            return [future.result() for future in futures]
        finally:
            pool.shutdown(cancel_futures=True)

    def tell(self, message: str) -> None:
        self._progress.tell(message)

    def announce(self, result: RunResult, alerts: Sequence[Alert]) -> None:
        """Events and artifacts need a Prefect server."""
