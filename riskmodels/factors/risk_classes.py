"""The regulator's classes of risk factor, and the days that it takes to exit or hedge each."""

from typing import NamedTuple

from varflow.riskmodels.core.errors import InputError, unknown

HORIZONS = (10, 20, 40, 60, 120)
LESS_LIQUID = 20  # the floor for the rates and currencies that the rules do not list


class RiskClass(NamedTuple):
    """One of the five `broad` classes, with the liquidity horizons of a level and of its
    volatility. `finer` names the most liquid class that a source of this one may belong to."""

    broad: str
    level: int
    volatility: int
    finer: str = ""


class RiskClassOverride(NamedTuple):
    """What a source says of its series."""

    risk_class: str | None = None
    liquidity_horizon: int | None = None


RISK_CLASSES = {
    "interest_rate": RiskClass("interest_rate", 10, 60),
    "equity": RiskClass("equity", 10, 20),
    "large_cap_equity": RiskClass("equity", 10, 20),
    "small_cap_equity": RiskClass("equity", 20, 60),
    "fx": RiskClass("fx", 10, 40),
    "energy": RiskClass("commodity", 20, 60),
    "carbon": RiskClass("commodity", 20, 60),
    "precious_metal": RiskClass("commodity", 20, 60),
    "non_ferrous_metal": RiskClass("commodity", 20, 60),
    "other_commodity": RiskClass("commodity", 60, 120),
    "commodity": RiskClass("commodity", 60, 120, finer="energy"),
    "sovereign_credit": RiskClass("credit", 20, 120),
    "high_yield_sovereign_credit": RiskClass("credit", 40, 120),
    "corporate_credit": RiskClass("credit", 40, 120),
    "high_yield_corporate_credit": RiskClass("credit", 60, 120),
    "credit": RiskClass("credit", 60, 120, finer="sovereign_credit"),
}

LIQUID_RATES = frozenset(["EUR", "USD", "GBP", "AUD", "JPY", "SEK", "CAD"])
# The listed pairs are the dollar against each of the others, and their first-order crosses.
LIQUID_CURRENCIES = LIQUID_RATES | {
    *("CHF", "MXN", "CNY", "NZD", "RUB", "HKD", "SGD", "TRY", "KRW", "ZAR", "INR", "NOK", "BRL")
}


def check_risk_class(name: str) -> None:
    if name not in RISK_CLASSES:
        raise InputError(unknown("risk_class", name, RISK_CLASSES))
