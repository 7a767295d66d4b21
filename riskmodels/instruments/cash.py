"""Balances in a currency."""

import numpy as np

from varflow.riskmodels.core.numerics import Ints
from varflow.riskmodels.factors.market import HOME, Factors, Market
from varflow.riskmodels.instruments.base import Need, Sensitivities
from varflow.riskmodels.instruments.positions import Positions
from varflow.riskmodels.instruments.stock import Stock


class Cash(Stock):
    """A stock whose price is always 1. Its `symbol` is its currency."""

    symbol_names = "currency"

    def legs(self, positions: Positions, factors: Factors) -> tuple[Ints, Ints]:
        return np.full(len(positions), HOME), factors.columns("fx", positions.currency)

    def needs(self, positions: Positions, currency: str) -> list[Need]:
        return [Need("fx", positions.currency)]

    def sensitivities(self, positions: Positions, market: Market) -> Sensitivities:
        own = super().sensitivities(positions, market)
        return own._replace(delta=own.delta * (positions.currency != market.factors.currency))
