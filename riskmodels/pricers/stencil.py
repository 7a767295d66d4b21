"""Market figures as weighted sums of risk factors."""

from dataclasses import dataclass

import numpy as np

from varflow.riskmodels.core.numerics import Floats, Ints


@dataclass(frozen=True, eq=False)
class Stencil:
    """Some figures that are read off a market, such as the zero rate at each payment's date.

    `columns` and `weights` are parts by figures, and `levels` are those of all the market's
    factors. Two stencils add up, as a rate and a spread do.
    """

    columns: Ints
    weights: Floats
    levels: Floats

    def level(self) -> Floats:
        """Return each figure today."""
        return np.asarray((self.levels[self.columns] * self.weights).sum(axis=0))

    def moves(self, moves: Floats) -> Floats:
        """Return the figures' moves by scenario, from the factors' moves by scenario."""
        return np.asarray((moves[:, self.columns] * self.weights).sum(axis=1))

    def scaled(self, factors: Floats) -> "Stencil":
        """Return the stencil of each figure times a number of its own."""
        return Stencil(self.columns, self.weights * factors, self.levels)

    def totals(self, owner: Ints, owners: int) -> Floats:
        """Return the weights summed by each figure's `owner`, as owners by factors."""
        cells = owner * len(self.levels) + self.columns
        sums = np.bincount(cells.ravel(), self.weights.ravel(), owners * len(self.levels))
        return sums.reshape(owners, -1).astype(float, copy=False)

    def __add__(self, other: "Stencil") -> "Stencil":
        columns = np.vstack([self.columns, other.columns])
        return Stencil(columns, np.vstack([self.weights, other.weights]), self.levels)


def moves_by_factor(moves: Floats, *columns: Ints) -> tuple[Floats, Ints]:
    """Return the moves of some columns, a contiguous row for each factor, and each column's row."""
    used = np.zeros(moves.shape[1], dtype=bool)
    stacked = np.array(columns)
    used[stacked.ravel()] = True
    rows = np.cumsum(used) - 1
    return np.ascontiguousarray(moves.T[used], dtype=float), rows[stacked]
