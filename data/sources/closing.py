"""When a downloaded day's bar is finished."""

from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from typing import Self
from zoneinfo import ZoneInfo

import numpy as np

from varflow.data.config.downloads import END_OF_DAY
from varflow.data.config.sources import Source
from varflow.data.market.bars import Bars, Problem
from varflow.data.market.exchanges import EVERY_DAY, WEEKDAYS
from varflow.data.market.quality import inspected
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.numerics import Dates

_EVENING = time(18)


@dataclass(frozen=True)
class Closing:
    """The time of day from which a bar counts. With no `zone`, it is in the machine's."""

    at: time
    zone: str | None

    @classmethod
    def of(cls, source: Source, zone: str | None = None, round_the_clock: bool = False) -> Self:
        """The source's keys stand over the `zone` and hours that its download shows.

        A market that never closes finishes its bar at midnight, by default in UTC.
        """
        zone = source.timezone or zone
        if source.closes_at is not None:
            return cls(source.closes_at, zone)
        if round_the_clock or source.calendar in (WEEKDAYS, EVERY_DAY):
            return cls(END_OF_DAY, zone or "UTC")
        return cls(_EVENING, zone)

    def last_finished_day(self, now: datetime) -> date:
        local = self._local(now)
        return local.date() - timedelta(days=local.time() < self.at)

    def finished_only(self, bars: Bars, now: datetime) -> Bars:
        """The bars without those still being traded, which are recorded as `unfinished_bar`."""
        finished = bars.dates <= np.datetime64(self.last_finished_day(now))
        if not finished.any():
            raise InputError(f"{bars.symbol}: the download has no finished day")
        hour = "24:00" if self.at == END_OF_DAY else f"{self.at:%H:%M}"
        detail = f"the day counts from {hour} {self._local(now).tzname()} (`closes_at`)"
        dropped = [
            Problem(day, "unfinished_bar", "dropped", detail) for day in bars.dates[~finished]
        ]
        kept = replace(
            bars,
            dates=bars.dates[finished],
            values=bars.values[finished],
            problems=bars.problems + dropped,
        )
        return inspected(kept)

    def _local(self, now: datetime) -> datetime:
        return now.astimezone(ZoneInfo(self.zone) if self.zone else None)


def trades_at_weekends(dates: Dates) -> bool:
    """Whether the last four weeks have both Saturdays and Sundays, as no exchange's have."""
    recent = dates[dates > dates[-1] - 28]
    return all(np.is_busday(recent, weekmask=day).any() for day in ("Sat", "Sun"))
