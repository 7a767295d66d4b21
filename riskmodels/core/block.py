"""The unit of work: one series over one calendar year."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, TypeVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from varflow.riskmodels.core.history import History, TradedHistory
from varflow.riskmodels.core.numerics import Floats, Ints, generator

Engine = Literal["fast", "arch"]
Result = TypeVar("Result")

RUN_IN_DAYS = 250  # of a pseudo-history before the longest window, for the filters to settle


@dataclass(frozen=True)
class Settings:
    """What every estimator in a run shares."""

    levels: tuple[float, ...] = (0.975, 0.99)
    window: int = 250
    fit_window: int = 1000
    engine: Engine = "fast"
    seed: int = 0

    @property
    def tails(self) -> Floats:
        # Rounded, because in floating point 500 * (1 - 0.99) is above 5.
        return np.round(1.0 - np.array(self.levels), 12)


class Block:
    """The days to forecast, the history up to the last of them, and the work they share.

    `days` are consecutive indices into the history, so day t has t + 1 returns behind it. Its
    forecast must not depend on how many days follow it in the block, so that a daily run equals
    a full one.

    Estimators read `returns`, which has one row that all the days share, or on a traded desk a
    row for each day: the last `depth` days of its own pseudo-history. `ends` is each day's place
    in its row, and nothing after that place may be read. So work along the last axis, and pick
    each day's part with `windows` and `on_days`.
    """

    def __init__(self, history: History, days: Ints, settings: Settings, depth: int = 0) -> None:
        self.history = history.first(int(days[-1]) + 1)
        self.days = days
        self.settings = settings
        self.traded = self.history if isinstance(self.history, TradedHistory) else None
        self.depth = max(depth, settings.window, settings.fit_window) + RUN_IN_DAYS
        self.ends = days if self.traded is None else np.minimum(days, self.depth - 1)
        self._shared: dict[Hashable, Any] = {}

    @cached_property
    def returns(self) -> Floats:
        if self.traded is None:
            return self.history.returns[None, :]
        return self.traded.pseudo_histories(self.days, self.depth)

    @cached_property
    def exposures(self) -> Floats:
        """What turns each day's returns into the series' own units."""
        if self.traded is None:
            return np.full(len(self.days), self.history.exposure)
        return self.traded.exposures(self.days)

    def windows(self, values: Floats, length: int) -> Floats:
        """Days by the `length` values up to each, oldest first, with NaN before the first.
        `values` are laid out as `returns` are; a single row may be a plain vector."""
        rows, start = np.atleast_2d(values), int(self.ends[0]) + 1 - length
        rows = rows[:, max(start, 0) : self.ends[-1] + 1]
        if start < 0:
            rows = np.hstack([np.full((len(rows), -start), np.nan), rows])
        views = sliding_window_view(rows, length, axis=1)
        if len(rows) == 1:
            return views[0]
        if views.shape[1] == 1:
            return views[:, 0]
        return views[np.arange(len(rows)), self.ends - self.ends[0]]

    def on_days(self, values: Floats, ahead: int = 0) -> Floats:
        """Each day's own entry of `values`, or the one that lies `ahead` of it."""
        rows = np.atleast_2d(values)
        return rows[np.arange(len(self.days)) % len(rows), self.ends + ahead]

    def reaching(self, length: int) -> "Block":
        """This block, or one like it whose rows hold the `length` returns that a sample needs."""
        if self.traded is None or length + RUN_IN_DAYS // 2 <= self.depth:
            return self
        return self.shared(
            (Block, length), lambda: Block(self.history, self.days, self.settings, length)
        )

    def shared(self, key: Hashable, compute: Callable[[], Result]) -> Result:
        """Compute something once for all the estimators and rules that ask for `key`."""
        if key not in self._shared:
            self._shared[key] = compute()
        return self._shared[key]

    def generator(self, *labels: object) -> np.random.Generator:
        """A random stream fixed by the run's seed, the year and the labels."""
        year = self.history.dates[self.days[0]].astype("datetime64[Y]")
        return generator(self.settings.seed, year, *labels)


def calendar_years(history: History) -> dict[int, Ints]:
    """The days to forecast in each calendar year."""
    days = np.arange(history.first_day, len(history))
    years = history.dates[days].astype("datetime64[Y]").astype(np.int64) + 1970
    distinct, starts = np.unique(years, return_index=True)
    return dict(zip(distinct.tolist(), np.split(days, starts[1:]), strict=True))
