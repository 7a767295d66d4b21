"""Shares and funds."""

import numpy as np

from varflow.riskmodels.core.numerics import Floats
from varflow.riskmodels.instruments.linear import Linear


class Stock(Linear):
    """The whole value moves with both the price and the currency."""

    def growth(self, price: Floats, fx: Floats) -> Floats:
        return np.expm1(price + fx)
