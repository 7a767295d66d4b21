"""The sections that say when and where runs happen."""

import os

from pydantic import Field

from varflow.data.config.base import Section


class Schedule(Section):
    cron: str
    timezone: str = "UTC"


class Compute(Section):
    threads: int | None = Field(default=None, ge=1, le=256)

    def thread_count(self) -> int:
        """As configured, or one for each core that this process may use."""
        usable = getattr(os, "sched_getaffinity", None)
        return self.threads or (len(usable(0)) if usable else os.cpu_count() or 1)
