"""A credit spread."""

from varflow.riskmodels.factors.base import Bump, FactorKind, QuoteRules
from varflow.riskmodels.factors.moves import DIFFERENCE
from varflow.riskmodels.pricers.discounting import BASIS_POINT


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


SPREAD = Spread()
