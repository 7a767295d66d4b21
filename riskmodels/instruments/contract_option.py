"""Options on futures that are priced by contract."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from varflow.riskmodels.core.numerics import Bools, Floats, Ints
from varflow.riskmodels.factors.base import Need
from varflow.riskmodels.factors.futures import FUTURES
from varflow.riskmodels.factors.market import Market
from varflow.riskmodels.factors.moves import Moves
from varflow.riskmodels.instruments.base import Setting
from varflow.riskmodels.instruments.future_option import FutureOption
from varflow.riskmodels.instruments.futures_contract import ContractTerms, FuturesContract
from varflow.riskmodels.instruments.option import OptionTerms

_CONTRACT = FuturesContract()
_LOWEST = 1e-6  # of the strike: Black's model has no price of zero or less


@dataclass(frozen=True, eq=False)
class ContractOptionTerms(OptionTerms, ContractTerms):
    pass


class ContractOption(FutureOption):
    """What an option becomes if a source of futures has its underlying, such as CLZ2024."""

    name = "contract_option"
    aliases = ()
    terms = ContractOptionTerms
    example = {
        "symbol": "OILU2024",
        "quantity": -5,
        "multiplier": 1000,
        "right": "put",
        "strike": 78,
        "expiry": "2024-08-15",
        "volatility": "VOL",
    }
    symbol_kind = FUTURES

    def complete(self, terms: OptionTerms, setting: Setting) -> Mapping[str, np.ndarray]:
        found = super().complete(terms, setting)
        contracts = _contracts(replace(terms, symbol=found["symbol"]))
        return {**found, **_CONTRACT.complete(contracts, setting)}

    def errors(self, terms: OptionTerms) -> Mapping[str, Bools]:
        return {**super().errors(terms), **_CONTRACT.errors(_contracts(terms))}

    def warnings(self, terms: OptionTerms, market: Market) -> Mapping[str, Bools]:
        text = "the future's price is not above zero, so the option's value and risk are too low"
        is_below = _CONTRACT.quote(_contracts(terms), market) <= 0
        return {**super().warnings(terms, market), text: is_below}

    def underlying_needs(self, terms: OptionTerms) -> list[Need]:
        return _CONTRACT.needs(_contracts(terms), "")

    def spot(self, terms: OptionTerms, market: Market) -> Floats:
        return np.maximum(_CONTRACT.quote(_contracts(terms), market), _LOWEST * terms.strike)

    def with_spot(self, terms: OptionTerms, market: Market, moves: Moves) -> tuple[Moves, Ints]:
        spot = self.spot(terms, market)
        home = np.full(len(terms), market.factors.currency, dtype=object)
        units = _contracts(replace(terms, multiplier=np.ones(len(terms)), currency=home))
        moved = np.maximum(spot + _CONTRACT.pnl(units, market, moves), _LOWEST * terms.strike)
        return np.hstack([moves, np.log(moved / spot)]), moves.shape[1] + np.arange(len(terms))


def _contracts(terms: OptionTerms) -> ContractTerms:
    return cast(ContractOptionTerms, terms)
