"""What a desk and a portfolio of constant amounts both offer to estimators and analyses."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from varflow.riskmodels.core.history import History
from varflow.riskmodels.core.numerics import Floats, Ints
from varflow.riskmodels.factors.market import Market
from varflow.riskmodels.instruments.positions import Positions

NOT_A_BOOK = "it revalues the positions of a portfolio, and this series has none"


class SeriesSnapshot(NamedTuple):
    """One series' positions at a close, in a market of only the factors that move them.

    `market` has the book's currency, and then the factors that the series knows as `columns`.
    """

    positions: Positions
    market: Market
    columns: Ints

    def pnl(self, moves: Floats) -> Floats:
        """Return the P&L as scenarios by positions, from moves as `columns` by scenarios."""
        with_home = np.empty((len(moves) + 1, moves.shape[1]))
        with_home[0] = 0.0
        with_home[1:] = moves
        return self.positions.pnl(self.market, with_home.T)

    def total(self, moves: Floats) -> Floats:
        return self.pnl(moves).sum(axis=1)

    def slopes(self, sizes: Floats) -> Floats:
        """Return the P&L when each factor alone rises by its entry in `sizes`."""
        return self.total(np.diag(sizes))


class PortfolioSeries(History, ABC):
    """A series that holds positions. Days are indices into `dates`, and money is in currency."""

    @abstractmethod
    def snapshot(self, day: int) -> SeriesSnapshot:
        """Return what is held at a day's close."""

    @abstractmethod
    def labels(self, day: int) -> Sequence[str]:
        """Return the names of the positions in that snapshot."""

    @abstractmethod
    def columns(self, days: Ints) -> Ints:
        """Return the factors that move it on any of some consecutive days, in ascending order."""

    @abstractmethod
    def factor_moves(self, columns: Ints, ends: Ints, horizon: int = 1) -> Floats:
        """Return some factors' moves over the `horizon` days up to each end, factors by ends."""

    def position_pnl(self, day: int, ends: Ints, horizon: int = 1) -> Floats:
        """Return what a day's positions earn in the `horizon` days up to each end, ends by them."""
        snapshot = self.snapshot(day)
        return snapshot.pnl(self.factor_moves(snapshot.columns, ends, horizon))

    def period_pnl(self, horizon: int) -> Floats:
        """Return what the last day's positions earn in each run of `horizon` days, in order."""
        ends = np.arange(horizon - 1, len(self))
        return self.position_pnl(len(self) - 1, ends, horizon).sum(axis=1)
