"""Every type of instrument, by its name in the position file."""

from collections.abc import Mapping

from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.instruments.base import Instrument
from varflow.riskmodels.instruments.bond import Bond
from varflow.riskmodels.instruments.cash import Cash
from varflow.riskmodels.instruments.forward import Forward
from varflow.riskmodels.instruments.future import Future
from varflow.riskmodels.instruments.option import Option
from varflow.riskmodels.instruments.stock import Stock

INSTRUMENTS: Mapping[str, Instrument] = {
    "stock": Stock(),
    "cash": Cash(),
    "future": Future(),
    "bond": Bond(),
    "forward": Forward(),
    "option": Option(),
}


def instrument(name: str) -> Instrument:
    """The type of that name. One that cannot be valued is refused."""
    if name not in INSTRUMENTS:
        # No nearest name is suggested: "option" is no cure for "american option".
        raise InputError(f"varflow cannot value the type {name!r}, only {', '.join(INSTRUMENTS)}")
    return INSTRUMENTS[name]
