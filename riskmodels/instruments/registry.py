"""Every type of instrument, by its name in the position file."""

from collections.abc import Mapping

from varflow.riskmodels.core.errors import InputError, unknown
from varflow.riskmodels.instruments.base import Instrument
from varflow.riskmodels.instruments.cash import Cash
from varflow.riskmodels.instruments.future import Future
from varflow.riskmodels.instruments.stock import Stock

INSTRUMENTS: Mapping[str, Instrument] = {"stock": Stock(), "cash": Cash(), "future": Future()}


def instrument(name: str) -> Instrument:
    """The type of that name. One that cannot be valued is refused."""
    if name not in INSTRUMENTS:
        raise InputError(unknown("type", name, INSTRUMENTS))
    return INSTRUMENTS[name]
