"""An implied volatility."""

from varflow.riskmodels.factors.base import Bump, FactorKind, QuoteRules
from varflow.riskmodels.factors.moves import LOG_RATIO
from varflow.riskmodels.factors.risk_classes import RiskClass

VOLATILITY_POINT = 0.01


class Volatility(FactorKind):
    """An index such as the VIX, which may well double in a day."""

    name = "volatility"
    source_kind = "volatility"
    move = LOG_RATIO
    quotes = QuoteRules(percent=True, jumps=False)
    risk_class = ""
    sensitivity = Bump(
        "vega",
        VOLATILITY_POINT,
        "Vega",
        "the gain when the volatility rises by one point, as from 20 to 21",
    )
    not_a_price = "is a volatility, which cannot be held; an option can name it"

    def liquidity_floor(self, risk_class: RiskClass, currency: str, home: str) -> int:
        return risk_class.volatility


VOLATILITY = Volatility()
