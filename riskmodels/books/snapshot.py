"""A book at one day's close: what stress tests, capital and contributions start from."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from varflow.riskmodels.core.numerics import Bools, Floats, Ints, Texts
from varflow.riskmodels.factors.history import FactorHistory
from varflow.riskmodels.factors.market import Market
from varflow.riskmodels.factors.moves import Moves
from varflow.riskmodels.instruments.positions import Positions
from varflow.riskmodels.scenarios.paths import past_path

_FIGURES_AT_ONCE = 4_000_000


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The positions that can be valued on `day`, an index into `factor_history`.

    `labels` name the positions for people. `desks` has every series of the book, the book itself
    first, with the positions that it holds, which may be none. Nothing after `day` may be read.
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

    @cached_property
    def members(self) -> Bools:
        """Which positions each of `desks` holds, as desks by positions."""
        return np.array(list(self.desks.values()))

    def moves(self, count: int | None = None, horizon: int = 1, step: int = 1) -> Moves:
        """Return the last `count` past moves over `horizon` days, or all, oldest first."""
        return self.factor_history.moves_to(self.day, count, horizon, step)

    def pnl(self, moves: Moves) -> Floats:
        """Return the P&L as scenarios by positions."""
        return self.positions.pnl(self.market, moves)

    def by_desk(self, figures: Floats) -> Floats:
        """Sum the last axis, of positions, into one of `desks`."""
        return np.stack([figures[..., held].sum(axis=-1) for held in self.desks.values()], axis=-1)

    def series_pnl(self, moves: Moves, counted: Bools | None = None) -> Floats:
        """Return what the `counted` positions, or all, earn at once, as scenarios by `desks`."""
        return self._summed(
            len(moves), counted, lambda positions, part: positions.pnl(self.market, moves[part])
        )

    def past_pnl(self, ends: Ints, horizon: int = 1, counted: Bools | None = None) -> Floats:
        """Return what they earn in the `horizon` days up to each end, in which time may pass."""
        history = self.factor_history

        def pnl(positions: Positions, part: slice) -> Floats:
            moves = history.totals(ends[part], horizon)
            return positions.pnl(
                self.market, moves, horizon, past_path(history, ends[part], horizon)
            )

        return self._summed(len(ends), counted, pnl)

    def _summed(
        self, count: int, counted: Bools | None, each: Callable[[Positions, slice], Floats]
    ) -> Floats:
        positions = self.positions
        members = self.members
        if counted is not None:
            positions = positions[counted]
            members = members[:, counted]
        pnl = np.zeros((count, len(members)))
        if len(positions):
            step = max(_FIGURES_AT_ONCE // len(positions), 1)
            held = np.nonzero(members)[1]
            starts = np.append(0, members.sum(axis=1).cumsum())
            weights = sparse.csr_array((np.ones(len(held)), held, starts), members.shape)
            for first in range(0, count, step):
                part = slice(first, first + step)
                pnl[part] = (weights @ each(positions, part).T).T
        return pnl
