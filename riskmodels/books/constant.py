"""A portfolio of constant amounts, which are restored every day."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress

import numpy as np

from varflow.riskmodels.books.largest_loss import HIGHEST_RISE
from varflow.riskmodels.books.series import NOT_A_BOOK, PortfolioSeries, SeriesSnapshot
from varflow.riskmodels.core.history import ConstantAmounts, History
from varflow.riskmodels.core.loss_limit import to_logs
from varflow.riskmodels.core.numerics import Floats, Ints
from varflow.riskmodels.core.risk import NotApplicable
from varflow.riskmodels.factors.base import Factor
from varflow.riskmodels.factors.data import NO_DATE
from varflow.riskmodels.factors.market import Factors, Market
from varflow.riskmodels.factors.price import PRICE
from varflow.riskmodels.instruments.positions import Positions


@dataclass(frozen=True, eq=False)
class ConstantPortfolio(PortfolioSeries):
    """A history whose `positions` are on their common dates, with no currency converted."""

    @cached_property
    def _amounts(self) -> ConstantAmounts:
        assert self.positions is not None
        amounts = self.positions.amounts
        return replace(constant_amounts_of(self), amounts=amounts[amounts != 0])

    @cached_property
    def _snapshot(self) -> SeriesSnapshot:
        return as_stocks(self._amounts)

    def snapshot(self, day: int) -> SeriesSnapshot:
        return self._snapshot

    def loss_limits(self, days: Ints, horizon: int = 1) -> Floats:
        """The amounts are restored, so they can be lost again on each day of the horizon."""
        amounts = self._amounts.amounts
        daily = np.maximum(amounts, (1 - HIGHEST_RISE) * amounts).sum() / self.exposure
        return np.full(len(days), horizon * daily or np.inf)

    def in_logs(self) -> History:
        logs = to_logs(self.returns, self.loss_limits(np.zeros(1, dtype=np.int64)))
        return History(self.name, self.dates, logs, None, self.exposure)

    def labels(self, day: int) -> Sequence[str]:
        return self._amounts.names

    def columns(self, days: Ints) -> Ints:
        return self._snapshot.columns

    def factor_moves(self, columns: Ints, ends: Ints, horizon: int = 1) -> Floats:
        daily = self._amounts.log_returns.T[columns]
        return np.sum([daily[:, ends - lag] for lag in range(horizon)], axis=0)

    def position_pnl(self, day: int, ends: Ints, horizon: int = 1) -> Floats:
        """The amounts are restored daily, so a period's P&L is the sum of its days'."""
        daily = earnings(self._amounts)
        return np.sum([daily[ends - lag] for lag in range(horizon)], axis=0)


def constant_amounts_of(history: History) -> ConstantAmounts:
    """Return the positions whose amount is not 0, with amounts as shares of the gross exposure."""
    if (positions := history.positions) is None:
        raise NotApplicable(NOT_A_BOOK)
    kept = positions.amounts != 0
    return ConstantAmounts(
        tuple(compress(positions.names, kept)),
        positions.amounts[kept] / history.exposure,
        positions.log_returns if kept.all() else positions.log_returns[:, kept],
    )


def as_stocks(held: ConstantAmounts) -> SeriesSnapshot:
    """Return each amount as units of a stock whose price is 1, and whose moves are its column."""
    factors = Factors("", [Factor(PRICE.name, name) for name in held.names])
    market = Market(NO_DATE, factors, np.ones(len(factors)))
    stocks = Positions.of(symbol=held.names, quantity=held.amounts)
    return SeriesSnapshot(stocks, market, np.arange(len(held.names)))


def earnings(held: ConstantAmounts, days: slice = slice(None)) -> Floats:
    """Return what each amount earned, as days by positions."""
    return np.ascontiguousarray(as_stocks(held).pnl(held.log_returns[days].T))
