"""Balances in a currency."""

from collections.abc import Mapping

from varflow.riskmodels.core.numerics import Floats
from varflow.riskmodels.factors.base import Need
from varflow.riskmodels.factors.fx import FX
from varflow.riskmodels.factors.market import Market
from varflow.riskmodels.factors.price import PRICE
from varflow.riskmodels.instruments.stock import Stock
from varflow.riskmodels.instruments.terms import TEXT, Terms

_ALIASES = """currency money_market cash_and_money_market cash_and_equivalents cash_equivalents
    cash_collateral_and_margins cash_and_or_derivatives"""


class Cash(Stock):
    """A stock whose price is always 1. Its `symbol` is its currency."""

    name = "cash"
    aliases = tuple(_ALIASES.split())
    example = {"symbol": "EUR", "quantity": 25_000}
    symbol_kind = FX

    def price(self, terms: Terms) -> Need:
        return Need(PRICE, TEXT.array(len(terms)))

    def sensitivities(self, terms: Terms, market: Market) -> Mapping[str, Floats]:
        is_foreign = terms.currency != market.factors.currency
        return {"delta": self.notional(terms, market) * is_foreign}
