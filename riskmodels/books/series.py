"""What a desk and a portfolio of constant amounts both offer to estimators and analyses."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from varflow.riskmodels.core.history import History
from varflow.riskmodels.core.numerics import Floats, Ints
from varflow.riskmodels.factors.market import Market
from varflow.riskmodels.factors.moves import Path
from varflow.riskmodels.instruments.positions import Positions

NOT_A_BOOK = "it revalues the positions of a portfolio, and this series has none"


class SeriesSnapshot(NamedTuple):
    """One series' positions at a close, in a market of only the factors that move them.

    `market` has the book's currency, and then the factors that the series knows as `columns`.
    """

    positions: Positions
    market: Market
    columns: Ints

    def pnl(self, moves: Floats, days: int = 0, path: Path | None = None) -> Floats:
        """Return the P&L as scenarios by positions, from moves as `columns` by scenarios.

        `days` and `path` are those of `Positions.pnl`, but a path counts among `columns`.
        """
        with_home = np.empty((len(moves) + 1, moves.shape[1]))
        with_home[0] = 0.0
        with_home[1:] = moves
        shifted = path and (lambda step, columns: path(step, columns - 1))
        return self.positions.pnl(self.market, with_home.T, days, shifted)

    def total(self, moves: Floats, days: int = 0, path: Path | None = None) -> Floats:
        return self.pnl(moves, days, path).sum(axis=1)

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

        def path(step: int, rows: Ints) -> Floats:
            return self.factor_moves(snapshot.columns[rows], ends - horizon + step, step).T

        return snapshot.pnl(self.factor_moves(snapshot.columns, ends, horizon), horizon, path)

    def period_pnl(self, horizon: int) -> Floats:
        """Return what the last day's positions earn in each run of `horizon` days, in order."""
        ends = np.arange(horizon - 1, len(self))
        return self.position_pnl(len(self) - 1, ends, horizon).sum(axis=1)
