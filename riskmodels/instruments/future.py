"""Futures."""

from collections.abc import Mapping

import numpy as np

from varflow.riskmodels.core.numerics import Bools, Floats
from varflow.riskmodels.factors.market import Market
from varflow.riskmodels.instruments.linear import Linear
from varflow.riskmodels.instruments.positions import Positions


class Future(Linear):
    """The value is the notional. Only the gain or loss is ever paid, so only that is converted."""

    def cautions(self, positions: Positions, market: Market) -> Mapping[str, Bools]:
        return {
            "a future past its `expiry` is taken as rolled, and keeps its risk": (
                positions.expiry < market.date
            )
        }

    def growth(self, price: Floats, fx: Floats) -> Floats:
        return np.expm1(price) * np.exp(fx)
