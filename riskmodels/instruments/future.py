"""Futures."""

import numpy as np

from varflow.riskmodels.core.numerics import Floats
from varflow.riskmodels.instruments.linear import Linear


class Future(Linear):
    """The value is the notional. Only the gain or loss is ever paid, so only that is converted."""

    def growth(self, price: Floats, fx: Floats) -> Floats:
        return np.expm1(price) * np.exp(fx)
