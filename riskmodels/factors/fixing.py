"""A published interest rate, such as SOFR, from which floating coupons are worked out."""

from collections.abc import Mapping

import numpy as np

from varflow.riskmodels.core.numerics import Dates
from varflow.riskmodels.factors.base import (
    Built,
    DailyFactor,
    Factor,
    FactorKind,
    QuoteRules,
    SourceOptions,
)
from varflow.riskmodels.factors.data import MarketData, Point, Quotes
from varflow.riskmodels.factors.moves import DIFFERENCE


class Fixing(FactorKind):
    """A rate that is read on past dates, through `Market.fixing`. No scenario moves the past."""

    name = "fixing"
    source_kind = "fixing"
    move = DIFFERENCE
    quotes = QuoteRules(percent=True, signed=True, jumps=False, lag=1)
    risk_class = "interest_rate"
    not_a_price = "is a fixing, which cannot be held; a swap or a floater can name it"

    def build(self, name: str, series: Mapping[Point, Quotes], options: SourceOptions) -> Built:
        built = super().build(name, series, options)
        return built._replace(archive={name: built.points[()]})

    def daily(self, factor: Factor, data: MarketData, home: str, calendar: Dates) -> DailyFactor:
        """Its level is the sum of the fixings before the day, so a desk's checksum covers each."""
        quotes = self.grids(data)[factor.name].points[()]
        days = calendar[1:]
        sums = np.append(0, np.cumsum(quotes.levels))
        return DailyFactor(sums[np.searchsorted(quotes.dates, days)], np.zeros(len(days)), days)


FIXING = Fixing()
