"""The outcomes of one series: an instrument's log returns, or a book's profit and loss."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from varflow.riskmodels.core.loss_limit import to_logs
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
    the bar before return i, and NaN where that bar has no usable range. `open_to_close` is
    the log move within the bar that each return ends on.
    """

    name: str
    dates: Dates
    returns: Floats
    range_variance: Floats | None = None
    exposure: float = 1.0
    positions: ConstantAmounts | None = None
    open_to_close: Floats | None = None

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
            open_to_close=None if self.open_to_close is None else self.open_to_close[:count],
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

    def loss_limits(self, days: Ints, horizon: int = 1) -> Floats:
        """Return the most that can be lost from each of some consecutive days, as a return.

        It is infinite where there is no limit, as there is none to a log return.
        """
        return np.full(len(days), np.inf)

    def in_logs(self) -> "History":
        """Return the series in the log form of `loss_limit.py`, which a symbol's is in already."""
        return self

    def inputs(self) -> tuple[np.ndarray, ...]:
        """All that forecasts depend on besides `constants`: a row for the day that brought it."""
        ranges = () if self.range_variance is None else (self.range_variance[1:],)
        held = () if self.positions is None else (self.positions.log_returns,)
        opens = () if self.open_to_close is None else (self.open_to_close,)
        return self.dates, self.returns, *ranges, *opens, *held

    def constants(self) -> tuple[object, ...]:
        """What forecasts depend on that a new day does not change."""
        ranges = () if self.range_variance is None else (self.range_variance[:1],)
        held = () if self.positions is None else (self.positions.names, self.positions.amounts)
        return self.name, self.exposure, *ranges, *held

    def realized(self, horizon: int, first: int = 0) -> Floats:
        """The total outcome of the `horizon` days after each day; NaN while it is unknown.

        Days before `first` are not wanted, and may be NaN too.
        """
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
        """The days on which the desk holds nothing net, or only cash in the book's currency."""

    @abstractmethod
    def shortcomings(self, days: Ints) -> Reasons:
        """Why every forecast of some days is less than whole."""

    def in_logs(self) -> History:
        return _TradedInLogs(self.name, self.dates, self.returns, None, self.exposure, desk=self)


@dataclass(frozen=True, eq=False, kw_only=True)
class _TradedInLogs(TradedHistory):
    """A desk's pseudo-histories, each in the log form that its own day's loss limit gives."""

    desk: TradedHistory
    _windows: dict[tuple[int, int], Floats] = field(default_factory=dict)

    @property
    def first_day(self) -> int:
        return self.desk.first_day

    def in_logs(self) -> History:
        return self

    def as_held(self, day: int) -> History:
        held = self.desk.as_held(day)
        return replace(held, returns=to_logs(held.returns, self.desk.loss_limits(np.array([day]))))

    def windows(self, days: Ints, length: int) -> Floats:
        key = int(days[0]), int(days[-1])
        if key not in self._windows or self._windows[key].shape[1] < length:
            self._windows[key] = self._logs(self.desk.windows(days, length), days)
        return self._windows[key][:, -length:]

    def multi_day_windows(self, days: Ints, count: int, horizon: int, step: int) -> Floats:
        return self._logs(self.desk.multi_day_windows(days, count, horizon, step), days)

    def riskless(self, days: Ints) -> Bools:
        return self.desk.riskless(days)

    def shortcomings(self, days: Ints) -> Reasons:
        return self.desk.shortcomings(days)

    def _logs(self, pnl: Floats, days: Ints) -> Floats:
        return to_logs(pnl, self.desk.loss_limits(days)[:, None])
