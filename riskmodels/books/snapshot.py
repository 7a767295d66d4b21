"""A book at one day's close: what stress tests, capital and contributions start from."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from varflow.riskmodels.core.numerics import Bools, Floats, Ints
from varflow.riskmodels.factors.history import FactorHistory
from varflow.riskmodels.factors.market import Market, Moves
from varflow.riskmodels.instruments.positions import Positions, Texts
from varflow.riskmodels.instruments.valuation import revalue

_FIGURES_AT_ONCE = 4_000_000


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The positions that can be valued on `day`, an index into `history`.

    `labels` name the positions for people. `desks` has every series of the book, the book itself
    first, with the positions that it holds, which may be none. Nothing in `history` after `day`
    may be read.
    """

    positions: Positions
    labels: Texts
    desks: Mapping[str, Bools]
    factor_history: FactorHistory
    day: int

    @property
    def name(self) -> str:
        return next(iter(self.desks))

    @cached_property
    def market(self) -> Market:
        return self.factor_history.on(self.day)

    def moves(self, count: int | None = None, horizon: int = 1, step: int = 1) -> Moves:
        """The last `count` historical moves over `horizon` days, or all of them, oldest first."""
        return self.factor_history.moves_to(self.day, count, horizon, step)

    def pnl(self, moves: Moves) -> Floats:
        """Scenarios by positions."""
        return revalue(self.positions, self.market, moves)

    def by_desk(self, figures: Floats) -> Floats:
        """Sum the last axis, of positions, into one of `desks`."""
        return np.stack([figures[..., held].sum(axis=-1) for held in self.desks.values()], axis=-1)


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


def membership(book: Snapshot) -> Bools:
    """Series by positions."""
    return np.array(list(book.desks.values()))


def series_pnl(book: Snapshot, moves: Moves, counted: Bools | None = None) -> Floats:
    """Scenarios by series, from the `counted` positions or from all."""
    positions, members = book.positions, membership(book)
    if counted is not None:
        positions, members = positions[counted], members[:, counted]
    pnl = np.zeros((len(moves), len(members)))
    if len(positions):
        step, weights = max(_FIGURES_AT_ONCE // len(positions), 1), sparse.csr_array(members * 1.0)
        for first in range(0, len(moves), step):
            part = slice(first, first + step)
            pnl[part] = (weights @ revalue(positions, book.market, moves[part]).T).T
    return pnl
