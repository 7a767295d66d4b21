"""The price of a share, fund, index or future."""

import numpy as np

from varflow.riskmodels.core.errors import InputError, unknown
from varflow.riskmodels.core.numerics import Dates
from varflow.riskmodels.factors.base import DailyFactor, Factor, FactorKind, QuoteRules
from varflow.riskmodels.factors.data import NO_DATE, FactorGrid, MarketData
from varflow.riskmodels.factors.moves import LOG_RATIO


class Price(FactorKind):
    """A close in its own currency, which moves as the adjusted close does.

    It is the one kind that takes a proxy, and a symbol with a proxy need have no prices at all.
    """

    name = "price"
    source_kind = "price"
    move = LOG_RATIO
    quotes = QuoteRules(rescalable=True)
    risk_class = "equity"
    calendar_rank = 2
    is_price = True
    not_a_price = ""

    def resolve(self, name: str, data: MarketData, home: str, proxy: str = "") -> list[Factor]:
        known = self.grids(data)
        if proxy and proxy not in known:
            raise InputError(f"its proxy is an {unknown('symbol', proxy, known)}")
        if name not in known and (name in data.unusable or not proxy):
            raise InputError(data.unusable.get(name) or unknown("symbol", name, known))
        return [Factor(self.name, name, proxy=proxy)]

    def sources(self, factor: Factor, data: MarketData, home: str) -> list[FactorGrid]:
        known = self.grids(data)
        return [known[factor.name if factor.name in known else factor.proxy]]

    def daily(self, factor: Factor, data: MarketData, home: str, calendar: Dates) -> DailyFactor:
        if factor.name in self.grids(data):
            return super().daily(factor, data, home, calendar)
        nothing = np.full(len(calendar) - 1, np.nan)
        return DailyFactor(nothing, nothing.copy(), np.full(len(nothing), NO_DATE))


PRICE = Price()
