"""Work that can run on any thread or machine that sees the store."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from varflow.data.store.draft import Hashes
from varflow.data.store.files import Damaged
from varflow.data.store.manifest import Partition
from varflow.riskmodels.core.errors import InputError
from varflow.tasks.runtime.guard import failing_alone


@dataclass
class Outcome:
    """What a job wrote, or the one message that says why its subject has failed.

    `damaged` says that it met a damaged file, and should be tried again without that.
    """

    partitions: dict[str, Partition] = field(default_factory=dict)
    hashes: Hashes = field(default_factory=dict)
    failure: str | None = None
    unexpected: bool = False
    damaged: bool = False

    def add(self, key: str, partition: Partition, hashes: Hashes) -> "Outcome":
        self.partitions[key] = partition.model_copy(update={"files": sorted(hashes)})
        self.hashes |= hashes
        return self


class Job:
    """A piece of a stage's work, which must pickle. `subject` is the series or book that fails if
    the work does. A `python_bound` job spends its time in Python and not in compiled kernels, so
    it gains from another process and not from another thread."""

    def __init__(
        self, label: str, subject: str, work: Callable[[], Outcome], *, python_bound: bool = False
    ) -> None:
        self.label = label
        self.subject = subject
        self.work = work
        self.python_bound = python_bound

    def perform(self) -> Outcome:
        """Do the work. Only trouble with the machine raises: any other fault is in the outcome."""
        causes: list[str] = []
        with failing_alone(self.label, causes.append):
            try:
                return self.work()
            except InputError as error:
                return Outcome(failure=str(error))
            except Damaged as error:
                return Outcome(failure=f"{self.label}: {error} is damaged", damaged=True)
        return Outcome(failure=f"{self.label}: {causes[0]}", unexpected=True)


def perform_all(jobs: Sequence[Job]) -> list[Outcome]:
    return [job.perform() for job in jobs]
