"""A book at one day's close: what stress tests, capital and contributions start from."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from varflow.riskmodels.core.numerics import Bools, Floats
from varflow.riskmodels.instruments.market import Market, Moves
from varflow.riskmodels.instruments.positions import Positions, Texts
from varflow.riskmodels.instruments.valuation import revalue
from varflow.riskmodels.scenarios.market_history import MarketHistory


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
    history: MarketHistory
    day: int

    @property
    def name(self) -> str:
        return next(iter(self.desks))

    @cached_property
    def market(self) -> Market:
        return self.history.on(self.day)

    def moves(self, count: int | None = None, horizon: int = 1, step: int = 1) -> Moves:
        """The last `count` historical moves over `horizon` days, or all of them, oldest first."""
        return self.history.moves_to(self.day, count, horizon, step)

    def pnl(self, moves: Moves) -> Floats:
        """Scenarios by positions."""
        return revalue(self.positions, self.market, moves)

    def by_desk(self, figures: Floats) -> Floats:
        """Sum the last axis, of positions, into one of `desks`."""
        return np.stack([figures[..., held].sum(axis=-1) for held in self.desks.values()], axis=-1)
