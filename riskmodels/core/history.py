"""The outcomes of one series: an instrument's log returns, or a book's profit and loss."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from varflow.riskmodels.core.numerics import Bools, Dates, Floats, Ints
from varflow.riskmodels.core.past import Past
from varflow.riskmodels.core.risk import Reasons


@dataclass(frozen=True, eq=False)
class ConstantAmounts:
    """Amounts that are restored daily. Each earns `amounts[j] * expm1(log_returns[t, j])` on day t.

    A bond's log return is minus its maturity times the change in its decimal yield.
    """

    names: tuple[str, ...]
    amounts: Floats
    log_returns: Floats


@dataclass(frozen=True, eq=False)
class History:
    """A series in decimal units. A book's `returns` are its P&L over `exposure`, its gross amount.

    `range_variance` has one more entry than `returns`: entry i is the Garman–Klass variance of
    the bar before return i, and NaN where that bar has no usable range.
    """

    name: str
    dates: Dates
    returns: Floats
    range_variance: Floats | None = None
    exposure: float = 1.0
    positions: ConstantAmounts | None = None

    def __len__(self) -> int:
        return len(self.returns)

    def first(self, count: int) -> Self:
        """The history as it stood after `count` returns."""
        ranges, positions = self.range_variance, self.positions
        return replace(
            self,
            dates=self.dates[:count],
            returns=self.returns[:count],
            range_variance=None if ranges is None else ranges[: count + 1],
            positions=positions and replace(positions, log_returns=positions.log_returns[:count]),
        )

    @property
    def first_day(self) -> int:
        """The first day to forecast."""
        return 0

    @property
    def is_proportional(self) -> bool:
        """Whether the last day's P&L is in proportion to the size of the moves: no options."""
        return True

    def actual(self) -> Floats | None:
        """The P&L that the user reports for the day after each day, NaN where there is none."""
        return None

    def as_held(self, day: int) -> "History":
        """The returns up to `day` that an estimator may read on that day."""
        return self.first(day + 1)

    def windows(self, days: Ints, length: int) -> Floats:
        """The last `length` returns as each of the consecutive `days` sees them, oldest first,
        with NaN before the history starts. The result must not be written to."""
        return Past(self.returns[None, :], days).windows(self.returns, length)

    def exposures(self, days: Ints) -> Floats:
        """What turns each day's returns into the series' own units."""
        return np.full(len(days), self.exposure)

    def inputs(self) -> tuple[np.ndarray, ...]:
        """All that forecasts depend on besides `constants`: a row for the day that brought it."""
        ranges = () if self.range_variance is None else (self.range_variance[1:],)
        held = () if self.positions is None else (self.positions.log_returns,)
        return self.dates, self.returns, *ranges, *held

    def constants(self) -> tuple[object, ...]:
        """What forecasts depend on that a new day does not change."""
        ranges = () if self.range_variance is None else (self.range_variance[:1],)
        held = () if self.positions is None else (self.positions.names, self.positions.amounts)
        return self.name, self.exposure, *ranges, *held

    def realized(self, horizon: int) -> Floats:
        """The total outcome of the `horizon` days after each day; NaN while it is unknown."""
        totals = np.full(len(self), np.nan)
        known = len(self) - horizon
        if known > 0:
            totals[:known] = sum(self.returns[lag : lag + known] for lag in range(1, horizon + 1))
        return totals * self.exposure


class TradedHistory(History, ABC):
    """A desk whose positions change, and whose own past P&L therefore says little of its risk.

    Its `returns` are all NaN, so that nothing can be estimated from them. Each day has instead a
    pseudo-history: that day's positions under the moves of the days up to it, over that day's
    gross exposure. `exposure` is the last day's.
    """

    @abstractmethod
    def multi_day_windows(self, days: Ints, count: int, horizon: int, step: int) -> Floats:
        """As `windows`, under the last `count` real `horizon`-day moves, `step` days apart."""

    @abstractmethod
    def riskless(self, days: Ints) -> Bools:
        """The days on which the desk holds nothing, or only cash in the book's currency."""

    @abstractmethod
    def shortcomings(self, days: Ints) -> Reasons:
        """Why every forecast of some days is less than whole."""
