"""The unit of work: one series over one calendar year."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any, Literal, TypeVar

import numpy as np

from varflow.riskmodels.core.history import History, TradedHistory
from varflow.riskmodels.core.numerics import Floats, Ints, generator
from varflow.riskmodels.core.past import Past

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
    def reach(self) -> int:
        """The most days of history that a daily forecast rests on."""
        return max(self.window, self.fit_window)

    @property
    def tails(self) -> Floats:
        # Rounded, because in floating point 500 * (1 - 0.99) is above 5.
        return np.round(1.0 - np.array(self.levels), 12)


class Block:
    """The days to forecast, the history up to the last of them, and the work they share.

    `days` are consecutive indices into the history, within one calendar year, so day t has t + 1
    returns behind it. Its forecast may read them through `history.windows` and `past`, and must
    not depend on where in its year the block starts or ends, so that a daily run equals a full
    one. `memory` holds work that an earlier run did on the same year, and may be empty.
    """

    def __init__(
        self,
        history: History,
        days: Ints,
        settings: Settings,
        memory: dict[str, np.ndarray] | None = None,
    ) -> None:
        self.history = history.first(int(days[-1]) + 1)
        self.days = days
        self.settings = settings
        self.memory = {} if memory is None else memory
        self._shared: dict[Hashable, Any] = {}
        self._logs: Block | None = None

    @property
    def year_days(self) -> Ints:
        """The block's days, and those of its year before them."""
        dates = self.history.dates
        new_year = int(np.searchsorted(dates, dates[self.days[0]].astype("datetime64[Y]")))
        first = max(new_year, self.history.first_day)
        return np.arange(min(first, self.days[0]), self.days[-1] + 1)

    def in_logs(self) -> "Block":
        """Return the block that models and filters work on: a book's, in its log form."""
        if self._logs is None:
            logs = self.history.in_logs()
            if logs is self.history:
                return self
            self._logs = Block(logs, self.days, self.settings, self.memory)
        return self._logs

    def past(self, length: int = 0) -> Past:
        """What a filter runs over to give each day its last `length` filtered returns.

        Equal requests get the same object, which can therefore be part of a key to `shared`.
        """
        if not isinstance(self.history, TradedHistory):
            return self.shared(Past, lambda: Past(self.history.returns[None, :], self.days))
        depth = max(length, self.settings.reach) + RUN_IN_DAYS
        return self.shared(
            (Past, depth),
            lambda: Past.of_windows(self.history.windows(self.days, depth), self.days),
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
