"""Every kind of risk factor, by its name."""

from collections.abc import Mapping
from pkgutil import resolve_name

from varflow.riskmodels.core.errors import InputError, unknown
from varflow.riskmodels.factors.base import Factor, FactorKind

_FILES_AND_NAMES = (
    "price:PRICE",
    "fx:FX",
    "volatility:VOLATILITY",
    "rate:RATE",
    "spread:SPREAD",
    "fixing:FIXING",
    "futures:FUTURES_BY_RATIO",
    "futures:FUTURES",
)
_KINDS: list[FactorKind] = [resolve_name(f"{__package__}.{each}") for each in _FILES_AND_NAMES]
FACTOR_KINDS: Mapping[str, FactorKind] = {kind.name: kind for kind in _KINDS}
BY_SOURCE_KIND: Mapping[str, FactorKind] = {kind.source_kind: kind for kind in _KINDS}


def factor_kind(name: str) -> FactorKind:
    """Return the kind of that name, or raise InputError."""
    if name not in FACTOR_KINDS:
        raise InputError(unknown("kind of risk factor", name, FACTOR_KINDS))
    return FACTOR_KINDS[name]


def factor_label(factor: Factor) -> str:
    """Return a factor's name for people and in shocks: "AAPL", "EUR" or "UST 10Y"."""
    return factor_kind(factor.kind).label(factor.name, factor.point)
