"""What the pipeline needs of whatever performs its stages."""

from collections.abc import Callable, Sequence
from typing import Protocol, TypeVar

from varflow.tasks.monitoring.alerts import Alert
from varflow.tasks.publish import RunResult
from varflow.tasks.runtime.jobs import Job, Outcome

Result = TypeVar("Result")


class Batch:
    """The work of one Prefect task. It is a plain class, which Prefect does not look inside."""

    def __init__(self, label: str, work: Callable[[], list[Outcome]]) -> None:
        self.label = label
        self.work = work


class Runner(Protocol):
    """Whatever performs a run's stages and shows their progress: threads, Prefect or Dask."""

    def step(self, label: str, stage: Callable[[], Result]) -> Result:
        """Run a stage in this process."""

    def jobs(self, label: str, jobs: Sequence[Job]) -> list[Outcome]:
        """Perform jobs anywhere, in any order, and return their outcomes in the jobs' order."""

    def tell(self, message: str) -> None:
        """Show what the present step is doing."""

    def announce(self, result: RunResult, alerts: Sequence[Alert]) -> None:
        """Make a version's figures and alerts known, if the runner has anywhere to do so."""

    def record_failure(self, cause: str) -> None:
        """Record that the run has failed, just before its process ends. Any thread may call it."""
