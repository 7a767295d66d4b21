"""Positions with the factors that move them: what a simulation revalues."""

from typing import NamedTuple

import numpy as np

from varflow.riskmodels.core.numerics import Floats, Ints
from varflow.riskmodels.instruments.market import Market
from varflow.riskmodels.instruments.positions import Positions
from varflow.riskmodels.instruments.valuation import revalue


class Exposed(NamedTuple):
    """`market` has the book's currency, and then the factors in `columns` of the history."""

    positions: Positions
    market: Market
    columns: Ints

    def pnl(self, moves: Floats) -> Floats:
        """Scenarios by positions, from `columns` by scenarios of moves."""
        with_home = np.empty((len(moves) + 1, moves.shape[1]))
        with_home[0], with_home[1:] = 0.0, moves
        return revalue(self.positions, self.market, with_home.T)

    def total(self, moves: Floats) -> Floats:
        return self.pnl(moves).sum(axis=1)

    def slopes(self, sizes: Floats) -> Floats:
        """The P&L when each factor alone rises by its entry in `sizes`."""
        return self.total(np.diag(sizes))
