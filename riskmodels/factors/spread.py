"""A credit spread."""

from collections.abc import Mapping

import numpy as np

from varflow.riskmodels.core.notice import warning
from varflow.riskmodels.factors.base import Built, Bump, FactorKind, QuoteRules, SourceOptions
from varflow.riskmodels.factors.data import Point, Quotes
from varflow.riskmodels.factors.moves import DIFFERENCE
from varflow.riskmodels.pricers.discounting import BASIS_POINT

_USUAL_PERCENT = (0.1, 25)


class Spread(FactorKind):
    """The yield of an index of bonds over the government's curve, the same at every tenor."""

    name = "spread"
    source_kind = "spread"
    move = DIFFERENCE
    quotes = QuoteRules(percent=True, signed=True)
    risk_class = "credit"
    sensitivity = Bump(
        "cs01", -BASIS_POINT, "CS01", "the gain when every credit spread falls by one basis point"
    )
    not_a_price = "is a credit spread, which cannot be held; a bond can name it as `spread_curve`"

    def build(self, name: str, series: Mapping[Point, Quotes], options: SourceOptions) -> Built:
        built = super().build(name, series, options)
        usual = float(np.median(np.abs(series[()].levels)))
        if _USUAL_PERCENT[0] < usual < _USUAL_PERCENT[1]:
            return built
        other = "decimals" if usual < 1 else "basis points"
        text = (
            f"{name}: spreads are read as percent, and most are near {usual:g}%; are they {other}?"
        )
        return built._replace(notices=(warning("curve_units", name, text),))


SPREAD = Spread()
