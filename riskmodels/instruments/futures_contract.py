"""Futures that are held by contract, on a source with a row for each date and contract."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from varflow.riskmodels.core.numerics import Bools, Dates, Floats, Texts
from varflow.riskmodels.factors.base import FactorKind, Need
from varflow.riskmodels.factors.futures import (
    FUTURES,
    FUTURES_BY_RATIO,
    contract_name,
    contract_of,
    queue_of,
)
from varflow.riskmodels.factors.market import Market
from varflow.riskmodels.factors.moves import Moves
from varflow.riskmodels.factors.price import PRICE
from varflow.riskmodels.instruments.base import Instrument, Setting
from varflow.riskmodels.instruments.terms import (
    EXPIRY,
    OPTIONAL,
    TEXT,
    Terms,
    choice,
    shared,
    term,
)
from varflow.riskmodels.pricers.stencil import Stencil


@dataclass(frozen=True, eq=False)
class ContractTerms(Terms):
    expiry: Dates = shared(EXPIRY, default=OPTIONAL)
    moves_by: Texts = term(
        choice("difference", "ratio"), "how its price moves, as its source says", default=OPTIONAL
    )

    @property
    def roots(self) -> Texts:
        contracts = map(contract_of, self.symbol)
        return TEXT.array(len(self), [each.root if each else "" for each in contracts])

    def need(self, kind: FactorKind) -> Need:
        own = (self.moves_by == "ratio") == (kind is FUTURES_BY_RATIO)
        return Need(kind, np.where(own, self.roots, ""))


class _Queued(NamedTuple):
    """Each contract's place in its queue, and whether the source quotes it on the day."""

    places: Floats
    is_quoted: Bools


class FuturesContract(Instrument[ContractTerms]):
    """A future on a named contract, which moves as its place in the queue does.

    A `future` becomes one if a source of futures has its root. It is valued at its notional, and
    only its gain is converted.
    """

    name = "futures_contract"
    terms = ContractTerms
    example = {"symbol": "OILU2024", "quantity": 6, "multiplier": 1000}
    symbol_kind = FUTURES
    sized_by = ("quantity", "amount", "notional")
    value_column = "notional"

    def complete(self, terms: ContractTerms, setting: Setting) -> Mapping[str, np.ndarray]:
        moves_by = terms.moves_by.copy()
        currency = terms.currency.copy()
        for row, symbol in enumerate(terms.symbol):
            if found := queue_of(symbol, setting.data):
                kind, grid = found
                moves_by[row] = "ratio" if kind is FUTURES_BY_RATIO else "difference"
                currency[row] = grid.currency or currency[row]
        return {"moves_by": moves_by, "currency": currency}

    def errors(self, terms: ContractTerms) -> Mapping[str, Bools]:
        return {"a contract's `symbol` is a code such as CLK2020 or CLK0": terms.roots == ""}

    def warnings(self, terms: ContractTerms, market: Market) -> Mapping[str, Bools]:
        return {
            "its source does not quote this contract today, so it is taken as rolled into the "
            "nearest one that is quoted, and keeps its risk": ~_queued(terms, market).is_quoted,
            "it has no `multiplier`, so one contract is taken as one unit": terms.multiplier == 1,
        }

    def needs(self, terms: ContractTerms, home: str) -> list[Need]:
        return [terms.need(FUTURES), terms.need(FUTURES_BY_RATIO), terms.fx]

    def quote(self, terms: ContractTerms, market: Market) -> Floats:
        by_difference, by_ratio = _prices(terms, market)
        return by_difference.level() + by_ratio.level()

    def value(self, terms: ContractTerms, market: Market) -> Floats:
        return terms.multiplier * self.quote(terms, market) * market.level(terms.fx)

    def pnl(self, terms: ContractTerms, market: Market, moves: Moves) -> Floats:
        by_difference, by_ratio = _prices(terms, market)
        gain = by_difference.moves(moves) + by_ratio.level() * np.expm1(by_ratio.moves(moves))
        fx = market.lookup(terms.fx)
        return np.asarray(gain * terms.multiplier * fx.level() * np.exp(fx.moves(moves)))

    def sensitivities(self, terms: ContractTerms, market: Market) -> Mapping[str, Floats]:
        return {"delta": self.value(terms, market)}


def with_contracts(symbols: Texts, name: str, setting: Setting) -> dict[str, Texts]:
    """Return the `type` of some securities: `name`, unless only a source of futures prices one."""
    prices = PRICE.grids(setting.data)
    is_contract = [each not in prices and bool(queue_of(each, setting.data)) for each in symbols]
    return {"type": np.where(is_contract, FuturesContract.name, name).astype(object)}


def _prices(terms: ContractTerms, market: Market) -> list[Stencil]:
    places = _queued(terms, market).places
    return [market.lookup(terms.need(kind), places) for kind in (FUTURES, FUTURES_BY_RATIO)]


def _queued(terms: ContractTerms, market: Market) -> _Queued:
    """One that has expired keeps its last place, and one that is not yet quoted stands last."""
    found = _Queued(np.empty(len(terms)), np.zeros(len(terms), dtype=bool))
    for row, (symbol, moves_by) in enumerate(zip(terms.symbol, terms.moves_by, strict=True)):
        contract = contract_of(symbol)
        assert contract is not None
        kind = FUTURES_BY_RATIO if moves_by == "ratio" else FUTURES
        today = market.closed_on
        name = contract_name(contract.root, contract.delivery(today))
        own = market.past(kind, name)
        if len(own.dates):
            found.places[row] = own.path[-1]
            found.is_quoted[row] = own.dates[-1] == market.past(kind, contract.root).dates[-1]
        else:
            is_over = (
                contract.delivery(today) < today.astype("datetime64[M]").astype(int) + 12 * 1970
            )
            found.places[row] = 1 if is_over else np.inf
    return found
