"""Instruments whose P&L is their value times a return that is the same on every day."""

from abc import abstractmethod

import numpy as np

from varflow.riskmodels.core.numerics import Floats, Ints
from varflow.riskmodels.factors.market import Factors, Market, Moves
from varflow.riskmodels.instruments.base import Instrument, Need, Sensitivities
from varflow.riskmodels.instruments.positions import Positions


class Linear(Instrument):
    """The value is quantity × multiplier × close × exchange rate."""

    @abstractmethod
    def growth(self, price: Floats, fx: Floats) -> Floats:
        """What a value of 1 earns under these log moves of its price and its currency."""

    def legs(self, positions: Positions, factors: Factors) -> tuple[Ints, Ints]:
        """The columns of each position's price and currency."""
        return factors.prices(positions), factors.columns("fx", positions.currency)

    def needs(self, positions: Positions, currency: str) -> list[Need]:
        return [Need("price", positions.symbol), Need("fx", positions.currency)]

    def value(self, positions: Positions, market: Market) -> Floats:
        return _value(positions, market, *self.legs(positions, market.factors))

    def pnl(self, positions: Positions, market: Market, moves: Moves) -> Floats:
        price, fx = self.legs(positions, market.factors)
        return _value(positions, market, price, fx) * self.growth(moves[:, price], moves[:, fx])

    def sensitivities(self, positions: Positions, market: Market) -> Sensitivities:
        return Sensitivities(self.value(positions, market), *np.zeros((3, len(positions))))


def _value(positions: Positions, market: Market, price: Ints, fx: Ints) -> Floats:
    return positions.quantity * positions.multiplier * market.levels[price] * market.levels[fx]
