"""The pipeline on this machine's cores, with no Prefect."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing

from varflow.data.config.model import Config
from varflow.data.config.request import Request
from varflow.flows.pipeline import run_pipeline
from varflow.flows.runners.processes import ProcessPool
from varflow.flows.runners.protocol import Result
from varflow.reports.terminal.progress import Progress
from varflow.tasks.monitoring.alerts import Alert
from varflow.tasks.notify import alerting_on_failure
from varflow.tasks.publish import RunResult
from varflow.tasks.runtime.jobs import Job, Outcome


def run_direct(config: Config, request: Request, progress: Progress) -> RunResult:
    """Run the pipeline on this machine's cores, and alert if it fails."""
    threads = config.compute.thread_count()
    with alerting_on_failure(config, progress.tell), closing(ProcessPool(threads)) as processes:
        return run_pipeline(config, request, _ThreadRunner(threads, processes, progress))


class _ThreadRunner:
    def __init__(self, threads: int, processes: ProcessPool, progress: Progress) -> None:
        self._threads = threads
        self._processes = processes
        self._progress = progress

    def step(self, label: str, stage: Callable[[], Result]) -> Result:
        with self._progress.stage(label):
            return stage()

    def jobs(self, label: str, jobs: Sequence[Job]) -> list[Outcome]:
        self._processes.grow_for(jobs)
        threads = ThreadPoolExecutor(self._threads)
        with self._progress.stage(label, len(jobs)) as advance:
            try:
                # The others go first, or they would wait behind threads that wait for a process.
                in_order = sorted(jobs, key=lambda job: job.python_bound)
                futures = {job: threads.submit(self._perform, job) for job in in_order}
                for future in as_completed(futures.values()):
                    future.result()
                    advance()
            finally:
                threads.shutdown(cancel_futures=True)
        return [futures[job].result() for job in jobs]

    def _perform(self, job: Job) -> Outcome:
        return self._processes.call(job.perform) if job.python_bound else job.perform()

    def tell(self, message: str) -> None:
        self._progress.tell(message)

    def announce(self, result: RunResult, alerts: Sequence[Alert]) -> None:
        """Events and artifacts need a Prefect server."""

    def record_failure(self, cause: str) -> None:
        """There is no server to record it."""
