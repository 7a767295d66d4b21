"""Exchange rates, currency codes, and the minor units in which some exchanges quote."""

import re

import numpy as np

from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.numerics import Dates
from varflow.riskmodels.core.remedies import advice
from varflow.riskmodels.factors.base import DailyFactor, Factor, FactorKind, QuoteRules
from varflow.riskmodels.factors.data import FactorGrid, MarketData
from varflow.riskmodels.factors.moves import LOG_RATIO
from varflow.riskmodels.factors.risk_classes import LESS_LIQUID, LIQUID_CURRENCIES, RiskClass

_MINOR_UNITS = {"GBp": "GBP", "GBX": "GBP", "ZAc": "ZAR", "ZAC": "ZAR", "ILA": "ILS", "USX": "USD"}


class ExchangeRate(FactorKind):
    """The value of one unit of a currency in the book's.

    A factor is named by its currency, and the data by pairs: "EURUSD" is dollars for one euro.
    """

    name = "fx"
    source_kind = "fx"
    move = LOG_RATIO
    quotes = QuoteRules(rescalable=True, by_pair=True)
    risk_class = "fx"
    calendar_rank = 1
    not_a_price = "is an exchange rate; hold cash or a forward in its currency"

    def resolve(self, name: str, data: MarketData, home: str, proxy: str = "") -> list[Factor]:
        self._route(name, data, home)
        return [Factor(self.name, name)]

    def sources(self, factor: Factor, data: MarketData, home: str) -> list[FactorGrid]:
        return [pair for pair, _ in self._route(factor.name, data, home)]

    def daily(self, factor: Factor, data: MarketData, home: str, calendar: Dates) -> DailyFactor:
        """A cross rate is as old as the oldest of its legs."""
        levels = np.ones(len(calendar) - 1)
        moves = np.zeros(len(calendar) - 1)
        quoted = calendar[1:]
        for pair, power in self._route(factor.name, data, home):
            leg = self.carried(pair.points[()], calendar)
            levels = levels * leg.levels**power
            moves = moves + power * leg.moves
            quoted = np.minimum(quoted, leg.quoted)
        return DailyFactor(levels, moves, quoted)

    def liquidity_floor(self, risk_class: RiskClass, currency: str, home: str) -> int:
        is_liquid = {currency, home} <= LIQUID_CURRENCIES
        return risk_class.level if is_liquid else max(risk_class.level, LESS_LIQUID)

    def names_in(self, symbol: str) -> list[str]:
        return [symbol[:3], symbol[-3:]]

    def _route(self, currency: str, data: MarketData, home: str) -> list[tuple[FactorGrid, int]]:
        """Return the fewest pairs whose product, each to a power of 1 or −1, is the rate."""
        routes: dict[str, list[tuple[FactorGrid, int]]] = {currency: []}
        reached = [currency]
        for here in reached:
            if here == home:
                return routes[home]
            for pair, grid in self.grids(data).items():
                for start, end, power in ((pair[:3], pair[3:], 1), (pair[3:], pair[:3], -1)):
                    if start == here and end not in routes:
                        routes[end] = [*routes[here], (grid, power)]
                        reached.append(end)
        remedy = advice('add a source with kind = "fx"', frames="give it in `fx`")
        raise InputError(f"no exchange rate links {currency} to {home}", remedy=remedy)


FX = ExchangeRate()


def currency_code(text: str) -> str:
    """Return three capitals, or a minor unit as it is written: "GBp" is pence and "GBP" pounds."""
    if not re.fullmatch("[A-Za-z]{3}", text):
        raise InputError(f"{text!r} is not a currency's code, such as 'USD', or 'GBp' for pence")
    return text if text in _MINOR_UNITS else text.upper()


def major_unit(code: str) -> tuple[str, float]:
    """Return the currency of a code, and what one unit of the code is worth in it."""
    return (_MINOR_UNITS[code], 0.01) if code in _MINOR_UNITS else (code, 1.0)
