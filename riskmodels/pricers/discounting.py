"""Payments discounted on zero curves, today and under moves. Bonds and forwards are such sums."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from varflow.riskmodels.core.numerics import Floats, Ints, compiled
from varflow.riskmodels.pricers.stencil import Stencil, moves_by_factor
from varflow.riskmodels.pricers.vector_math import exp

BASIS_POINT = 1e-4


@dataclass(frozen=True, eq=False)
class Payments:
    """Future payments, each of which its `owner`, one of so many `securities`, receives.

    `amounts` are paid in so many years' `times`, in the currency of the market's column `fx`. They
    are discounted at the continuously compounded `rates`, plus a `spread` that does not move.
    """

    securities: int
    owner: Ints
    times: Floats
    amounts: Floats
    fx: Ints
    rates: Stencil
    spread: Floats | float = 0.0

    @cached_property
    def values(self) -> Floats:
        """Each payment's present value in the book's currency."""
        discount = np.exp(-(self.rates.level() + self.spread) * self.times)
        return self.amounts * self.rates.levels[self.fx] * discount

    def value(self) -> Floats:
        return self._by_security(self.values)

    def dv01(self) -> Floats:
        return self._by_security(self.values * self.times) * BASIS_POINT

    def pnl(self, moves: Floats) -> Floats:
        """Return the P&L as scenarios by securities."""
        by_factor, rows = moves_by_factor(moves, self.fx, *self.rates.columns)
        pnl = np.zeros((self.securities, len(moves)))
        _add_pnl(pnl, by_factor, rows, self.owner, self.values, self.rates.weights * self.times)
        return pnl.T

    def _by_security(self, figures: Floats) -> Floats:
        return np.bincount(self.owner, figures, self.securities).astype(float)


@compiled
def _add_pnl(
    pnl: Floats, moves: Floats, rows: Ints, owner: Ints, values: Floats, durations: Floats
) -> None:
    """`rows` has each payment's currency, and then the factors that go with its `durations`."""
    growth = np.empty(moves.shape[1])
    last = len(durations) - 1
    for payment in range(len(values)):
        so_far = moves[rows[0, payment]]
        for part in range(last):
            move = moves[rows[part + 1, payment]]
            duration = durations[part, payment]
            if part == 0:
                for each in range(len(growth)):
                    growth[each] = so_far[each] - duration * move[each]
            elif duration != 0:
                for each in range(len(growth)):
                    growth[each] -= duration * move[each]
        if last > 0:
            so_far = growth
        move = moves[rows[last + 1, payment]]
        duration = durations[last, payment]
        value = values[payment]
        total = pnl[owner[payment]]
        for each in range(len(total)):
            total[each] += value * (exp(so_far[each] - duration * move[each]) - 1)
