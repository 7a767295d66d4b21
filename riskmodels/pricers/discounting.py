"""Payments discounted on zero curves, today and under moves. Bonds and forwards are such sums."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from varflow.riskmodels.core.numerics import Floats, Ints, compiled
from varflow.riskmodels.pricers.stencil import Stencil, moves_by_factor
from varflow.riskmodels.pricers.vector_math import exp

BASIS_POINT = 1e-4
_MOST_STEPS = 60
_MATCHED = 1e-14


class Credit(NamedTuple):
    """Each payment's `spread`, the years for which it bears it, and what moves it."""

    spread: Floats
    times: Floats
    moving: Stencil


@dataclass(frozen=True, eq=False)
class Payments:
    """Future payments, each of which its `owner`, one of so many `securities`, receives.

    `amounts` are paid in so many years' `times`, in the currency of the market's column `fx`. They
    are discounted at the continuously compounded `rates`, and at the spreads of any `credit`.
    """

    securities: int
    owner: Ints
    times: Floats
    amounts: Floats
    fx: Ints
    rates: Stencil
    credit: Credit | None = None

    @cached_property
    def values(self) -> Floats:
        """Each payment's present value in the book's currency."""
        if self.credit is None:
            return self._riskless_values
        return self._riskless_values * np.exp(-self.credit.spread * self.credit.times)

    def value(self) -> Floats:
        return self._by_security(self.values)

    def dv01(self) -> Floats:
        return self._by_security(self.values * self.times) * BASIS_POINT

    def cs01(self) -> Floats:
        assert self.credit is not None
        return self._by_security(self.values * self.credit.times) * BASIS_POINT

    def implied_spread(self, values: Floats, lowest: Floats, highest: float) -> Floats:
        """Return the spread within bounds at which each security is nearest to its value.

        It is NaN for one that has nothing left to pay. The log of a value is nearly linear in the
        spread, and convex, so Newton's steps on it converge from anywhere.
        """
        assert self.credit is not None
        spread = np.zeros(self.securities)
        for _ in range(_MOST_STEPS):
            each = self._riskless_values * np.exp(-spread[self.owner] * self.credit.times)
            total = self._by_security(each)
            with np.errstate(divide="ignore", invalid="ignore"):
                duration = self._by_security(each * self.credit.times) / total
                better = np.clip(spread + np.log(total / values) / duration, lowest, highest)
            is_done = not (np.abs(better - spread) * duration > _MATCHED).any()
            spread = better
            if is_done:
                break
        return spread

    def pnl(self, moves: Floats) -> Floats:
        """Return the P&L as scenarios by securities."""
        durations = self.rates.scaled(self.times)
        if self.credit is not None and self.credit.moving.weights.any():
            durations += self.credit.moving.scaled(self.credit.times)
        by_factor, rows = moves_by_factor(moves, self.fx, *durations.columns)
        pnl = np.zeros((self.securities, len(moves)))
        _add_pnl(pnl, by_factor, rows, self.owner, self.values, durations.weights)
        return pnl.T

    @cached_property
    def _riskless_values(self) -> Floats:
        discount = np.exp(-self.rates.level() * self.times)
        return np.asarray(self.amounts * self.rates.levels[self.fx] * discount)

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
