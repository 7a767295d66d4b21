"""Jobs in groups, because a Prefect task costs more than a light job does."""

from collections.abc import Callable, Sequence
from functools import partial

from varflow.tasks.runtime.jobs import Job, Outcome

JOBS_A_BATCH = 10
MOST_LIGHT_JOBS_APART = 20


class Batch:
    """The work of one task. Prefect does not look inside a plain class."""

    def __init__(self, label: str, work: Callable[[], list[Outcome]], size: int) -> None:
        self.label = label
        self.work = work
        self.size = size


def in_groups(jobs: Sequence[Job]) -> list[list[Job]]:
    """Each job by itself, unless there are many light ones, which then come last."""
    light = [job for job in jobs if job.light]
    if len(light) <= MOST_LIGHT_JOBS_APART:
        return [[job] for job in jobs]
    groups = [light[start : start + JOBS_A_BATCH] for start in range(0, len(light), JOBS_A_BATCH)]
    return [[job] for job in jobs if not job.light] + groups


def batch_of(jobs: Sequence[Job], prefix: str) -> Batch:
    others = f" and {len(jobs) - 1} more" if len(jobs) > 1 else ""
    return Batch(f"{prefix}{jobs[0].label}{others}", partial(_perform_all, jobs), len(jobs))


def _perform_all(jobs: Sequence[Job]) -> list[Outcome]:
    return [job.perform() for job in jobs]
