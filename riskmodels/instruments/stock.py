"""Shares and funds."""

from collections.abc import Mapping

import numpy as np

from varflow.riskmodels.core.numerics import Floats
from varflow.riskmodels.instruments.base import Linear, Setting
from varflow.riskmodels.instruments.futures_contract import with_contracts
from varflow.riskmodels.instruments.terms import Terms

_ALIASES = """stocks stk equity equities share shares common_stock common_shares ordinary_shares
    etf etfs fund funds mutual_fund mutual_funds etfs_closed_end_funds reit adr index margin
    short"""


class Stock(Linear[Terms]):
    """A share or fund, whose whole value moves with both its price and its currency."""

    name = "stock"
    aliases = tuple(_ALIASES.split())
    example = {"symbol": "EURO", "quantity": 300}

    def complete(self, terms: Terms, setting: Setting) -> Mapping[str, np.ndarray]:
        """A row that states no type is read as a stock, though it may name a futures contract."""
        return with_contracts(terms.symbol, self.name, setting)

    def growth(self, price: Floats, fx: Floats) -> Floats:
        return np.expm1(price + fx)
