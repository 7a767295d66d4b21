"""The zero rates of a yield curve."""

from collections.abc import Iterator, Mapping

import numpy as np

from varflow.riskmodels.core.notice import Notice, warning
from varflow.riskmodels.core.numerics import Floats
from varflow.riskmodels.factors.base import (
    TENOR,
    Built,
    Bump,
    FactorKind,
    QuoteRules,
    SourceOptions,
)
from varflow.riskmodels.factors.curve_history import CurveHistory, curve_history
from varflow.riskmodels.factors.data import FactorGrid, MarketData, Point, Quotes
from varflow.riskmodels.factors.moves import DIFFERENCE
from varflow.riskmodels.factors.risk_classes import LESS_LIQUID, LIQUID_RATES, RiskClass
from varflow.riskmodels.pricers.discounting import BASIS_POINT

_LONG_YEARS = 10
_LOWEST_PEAK_PERCENT = 0.2
_HIGHEST_USUAL_PERCENT = 100


class ZeroRate(FactorKind):
    """A continuously compounded rate at one tenor of a curve. Each tenor has a rate on every day
    of the curve, and the step that it makes when its quotes start or stop is no move."""

    name = "rate"
    source_kind = "curve"
    axes = (TENOR,)
    move = DIFFERENCE
    quotes = QuoteRules(percent=True, signed=True, by_tenor=True)
    risk_class = "interest_rate"
    sensitivity = Bump(
        "dv01", -BASIS_POINT, "DV01", "the gain when every zero rate falls by one basis point"
    )
    calendar_rank = 2
    not_a_price = "is a point of a curve; hold a bond on the curve"

    def build(self, name: str, series: Mapping[Point, Quotes], options: SourceOptions) -> Built:
        points = sorted(series)
        quoted = FactorGrid(series)
        dates = quoted.dates
        percent = quoted.table()
        months = np.round(np.array(points)[:, 0] * 12, 3)
        history = curve_history(dates, months, percent / 100, options.rates, options.currency or "")
        paths = np.cumsum(np.nan_to_num(history.changes), axis=0)
        zeros = {
            point: Quotes(history.dates, history.zeros[:, column], paths[:, column])
            for column, point in enumerate(points)
        }
        return Built(zeros if len(history.dates) else {}, tuple(_doubts(name, percent, history)))

    def liquidity_floor(self, risk_class: RiskClass, currency: str, home: str) -> int:
        is_liquid = currency in {home, *LIQUID_RATES}
        return risk_class.level if is_liquid else max(risk_class.level, LESS_LIQUID)

    def discount_curves(self, data: MarketData, home: str) -> dict[str, str]:
        """Return each currency's first nominal curve. One with no currency is the book's."""
        last_first = reversed([*self.grids(data).items()])
        return {x.currency or home: name for name, x in last_first if x.rates != "real"}

    def curves_of(self, rates: str, data: MarketData, home: str) -> dict[str, str]:
        """Return the first curve of each currency whose source has those `rates`."""
        last_first = reversed([*self.grids(data).items()])
        return {x.currency or home: name for name, x in last_first if x.rates == rates}


RATE = ZeroRate()


def _doubts(name: str, percent: Floats, history: CurveHistory) -> Iterator[Notice]:
    if len(days := history.unfitted):
        text = (
            f"{name}: no zero curve reprices the par yields of {days[-1]}"
            + (f" or of {len(days) - 1:,} earlier days" if len(days) > 1 else "")
            + "; the curve of the day before stands in. Look for a mistyped yield"
        )
        yield warning("curve_not_fitted", name, text, days[-1].item())
    sizes = np.abs(percent[~np.isnan(percent)])
    if history.tenors[-1] >= _LONG_YEARS and 0 < sizes.max() < _LOWEST_PEAK_PERCENT:
        text = f"{name}: rates are read as percent, and none is above {sizes.max():g}%"
        yield warning("curve_units", name, f"{text}; are they decimals?")
    elif np.median(sizes) > _HIGHEST_USUAL_PERCENT:
        text = f"{name}: rates are read as percent, and most are above 100%"
        yield warning("curve_units", name, f"{text}; are they basis points?")
