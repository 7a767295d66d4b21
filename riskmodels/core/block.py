"""The unit of work: one series over one calendar year."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any, Literal, TypeVar

import numpy as np

from varflow.riskmodels.core.history import History
from varflow.riskmodels.core.numerics import Floats, Ints, generator

Engine = Literal["fast", "arch"]
Result = TypeVar("Result")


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

    `days` are consecutive indices into the returns: the forecast for day t may read
    `history.returns[: t + 1]` and nothing later. Its value must not depend on how many days
    follow it in the block, so that a daily run equals a full one.
    """

    def __init__(self, history: History, days: Ints, settings: Settings) -> None:
        self.history = history.first(int(days[-1]) + 1)
        self.days = days
        self.settings = settings
        self._shared: dict[Hashable, Any] = {}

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
    """The days of each calendar year."""
    years = history.dates.astype("datetime64[Y]").astype(np.int64) + 1970
    distinct, starts = np.unique(years, return_index=True)
    return dict(zip(distinct.tolist(), np.split(np.arange(len(years)), starts[1:]), strict=True))
