"""Payments discounted on zero curves, today and under moves. Bonds and forwards are such sums."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from varflow.riskmodels.core.numerics import Floats, Ints, compiled
from varflow.riskmodels.factors.market import Market, Moves
from varflow.riskmodels.instruments.positions import Texts
from varflow.riskmodels.pricers.vector_math import exp

BASIS_POINT = 1e-4


class CurvePoints(NamedTuple):
    """For each time, the columns of the tenors on either side, and the weight of the later one."""

    below: Ints
    above: Ints
    weight: Floats

    def rates(self, levels: Floats) -> Floats:
        return levels[self.below] + self.weight * (levels[self.above] - levels[self.below])


def curve_points(market: Market, curves: Texts, owner: Ints, times: Floats) -> CurvePoints:
    """Each time on the curve that its owner names: linear between tenors, and flat beyond."""
    below, above = np.empty((2, len(times)), dtype=np.int64)
    weight = np.empty(len(times))
    for name in set(curves):
        tenors, columns = market.factors.curves[name]
        rows = (curves == name)[owner]
        place = np.interp(times[rows], tenors, np.arange(len(tenors)))
        index = place.astype(np.int64)
        below[rows], above[rows] = columns[index], columns[np.minimum(index + 1, len(tenors) - 1)]
        weight[rows] = place - index
    return CurvePoints(below, above, weight)


def discount_curves(market: Market, currencies: Texts) -> Texts:
    """The symbol of the curve that discounts each currency."""
    return np.array([market.factors.discount_curves[each] for each in currencies], dtype=object)


def moves_by_factor(moves: Moves, *columns: Ints) -> tuple[Floats, Ints]:
    """The moves of these columns, a contiguous row for each factor, and each column's row."""
    used = np.zeros(moves.shape[1], dtype=bool)
    used[np.concatenate(columns)] = True
    rows = np.cumsum(used) - 1
    return np.ascontiguousarray(moves.T[used], dtype=float), rows[np.array(columns)]


@dataclass(frozen=True, eq=False)
class Payments:
    """Future payments with their present `values` in the book's currency.

    Each belongs to one of so many `positions`, and is made in the currency of column `fx`.
    """

    positions: int
    owner: Ints
    times: Floats
    values: Floats
    fx: Ints
    points: CurvePoints

    def value(self) -> Floats:
        return self._by_position(self.values)

    def dv01(self) -> Floats:
        return self._by_position(self.values * self.times) * BASIS_POINT

    def pnl(self, moves: Moves) -> Floats:
        """Scenarios by positions."""
        by_factor, rows = moves_by_factor(moves, self.fx, self.points.below, self.points.above)
        pnl = np.zeros((self.positions, len(moves)))
        _add_pnl(pnl, by_factor, rows, self.owner, self.values, self.times, self.points.weight)
        return pnl.T

    def _by_position(self, figures: Floats) -> Floats:
        return np.bincount(self.owner, figures, self.positions).astype(float)


@compiled
def _add_pnl(
    pnl: Floats,
    moves: Floats,
    rows: Ints,
    owner: Ints,
    values: Floats,
    times: Floats,
    weights: Floats,
) -> None:
    for payment in range(len(values)):
        fx, below, above = moves[rows[0, payment]], moves[rows[1, payment]], moves[rows[2, payment]]
        late = times[payment] * weights[payment]
        early = times[payment] - late
        value, total = values[payment], pnl[owner[payment]]
        for each in range(len(total)):
            total[each] += value * (exp(fx[each] - early * below[each] - late * above[each]) - 1)
