"""Total-return swaps and contracts for difference."""

from dataclasses import dataclass, replace

import numpy as np

from varflow.riskmodels.core.numerics import Floats
from varflow.riskmodels.factors.market import Market
from varflow.riskmodels.instruments.base import Linear, Stated
from varflow.riskmodels.instruments.terms import UNIT_VALUE, Terms, shared


@dataclass(frozen=True, eq=False)
class EquitySwapTerms(Terms):
    unit_value: Floats = shared(UNIT_VALUE)


class EquitySwap(Linear[EquitySwapTerms]):
    """The gain on the price `symbol`, with no value but what is stated. A unit is one share."""

    name = "equity_swap"
    aliases = ("cfd", "cfds", "trs", "total_return_swap", "contract_for_difference")
    terms = EquitySwapTerms
    example = {"symbol": "EURO", "quantity": -900, "market_value": 1_500}
    sized_by = ("quantity", "amount", "notional")
    amounts = ("amount", "notional")

    def growth(self, price: Floats, fx: Floats) -> Floats:
        return np.expm1(price) * np.exp(fx)

    def value(self, terms: EquitySwapTerms, market: Market) -> Floats:
        return np.nan_to_num(terms.unit_value) * terms.multiplier * market.level(terms.fx)

    def calibrate(self, terms: EquitySwapTerms, market: Market, stated: Stated) -> EquitySwapTerms:
        return replace(terms, unit_value=stated.value / (terms.multiplier * market.level(terms.fx)))

    def follow(self, terms: EquitySwapTerms, then: Market, now: Market) -> EquitySwapTerms:
        gain = now.level(terms.price) - then.level(terms.price)
        return replace(terms, unit_value=terms.unit_value + gain)
