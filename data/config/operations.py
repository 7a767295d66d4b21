"""The sections that say when and where runs happen."""

from pydantic import Field

from varflow.data.config.base import Section


class Schedule(Section):
    cron: str
    timezone: str = "UTC"


class Compute(Section):
    threads: int | None = Field(default=None, ge=1, le=256)
