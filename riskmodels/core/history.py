"""The outcomes of one series: an instrument's log returns, or a book's profit and loss."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from varflow.riskmodels.core.numerics import Dates, Floats


@dataclass(frozen=True, eq=False)
class Positions:
    """What a book holds. Position j earns `amounts[j] * expm1(log_returns[t, j])` on day t.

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
    positions: Positions | None = None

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

    def realized(self, horizon: int) -> Floats:
        """The total outcome of the `horizon` days after each day; NaN while it is unknown."""
        totals = np.full(len(self), np.nan)
        known = len(self) - horizon
        if known > 0:
            totals[:known] = sum(self.returns[lag : lag + known] for lag in range(1, horizon + 1))
        return totals * self.exposure
