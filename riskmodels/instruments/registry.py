"""Every instrument by its name, with all their terms and sensitivities."""

from collections.abc import Mapping
from dataclasses import replace
from pkgutil import resolve_name
from typing import Any, NamedTuple

from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.factors.registry import FACTOR_KINDS
from varflow.riskmodels.instruments.base import Instrument
from varflow.riskmodels.instruments.terms import Term

_FILES_AND_CLASSES = (
    "stock:Stock",
    "cash:Cash",
    "future:Future",
    "bond:Bond",
    "forward:Forward",
    "option:Option",
    "future_option:FutureOption",
    "currency_option:CurrencyOption",
    "contract_option:ContractOption",
    "stand_in:StandIn",
    "swap:Swap",
    "floater:Floater",
    "linker:Linker",
    "equity_swap:EquitySwap",
    "futures_contract:FuturesContract",
)
_INSTRUMENTS = [resolve_name(f"{__package__}.{each}")() for each in _FILES_AND_CLASSES]
INSTRUMENTS: Mapping[str, Instrument[Any]] = {each.name: each for each in _INSTRUMENTS}


class Sensitivity(NamedTuple):
    title: str
    meaning: str


SENSITIVITIES: Mapping[str, Sensitivity] = {
    "delta": Sensitivity("Delta", "S·∂V/∂S. A stock's is its value, and a bond has none"),
    "gamma": Sensitivity("Gamma", "S²·∂²V/∂S². A move by a share x earns `delta`·x + `gamma`·x²/2"),
    **{
        kind.sensitivity.name: Sensitivity(kind.sensitivity.title, kind.sensitivity.meaning)
        for kind in FACTOR_KINDS.values()
        if kind.sensitivity
    },
}
ABBREVIATIONS = {name: each.title for name, each in SENSITIVITIES.items() if each.title.isupper()}


def instrument(name: str) -> Instrument[Any]:
    """Return the instrument of that name, or raise InputError."""
    if name not in INSTRUMENTS:
        # No nearest name is suggested: "option" is no cure for "barrier option".
        raise InputError(f"varflow cannot value the type {name!r}, only {', '.join(INSTRUMENTS)}")
    return INSTRUMENTS[name]


def _every_term() -> dict[str, Term]:
    """Return each term as the first instrument declares it, with the headers that any gives it."""
    terms: dict[str, Term] = {}
    for each in _INSTRUMENTS:
        for name, own in each.terms.declared().items():
            first = terms.setdefault(name, own)
            if first.unit is not own.unit or first.solved != own.solved:
                raise TypeError(f"{each.name} declares `{name}` unlike an instrument before it")
            headers = tuple(dict.fromkeys([*first.headers, *own.headers]))
            terms[name] = replace(first, headers=headers, in_label=first.in_label or own.in_label)
    return terms


TERMS: Mapping[str, Term] = _every_term()
