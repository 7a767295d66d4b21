"""Matching what a book holds with market data: its currencies, its factors, and what is lacking."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from varflow.riskmodels.books.ledger import Ledger
from varflow.riskmodels.core.errors import InputError, unknown
from varflow.riskmodels.core.numerics import Bools
from varflow.riskmodels.factors.base import MarketData
from varflow.riskmodels.factors.fx import currency_code, major_unit
from varflow.riskmodels.factors.market import Factor
from varflow.riskmodels.instruments.base import Instrument
from varflow.riskmodels.instruments.positions import Positions, Texts
from varflow.riskmodels.instruments.registry import instrument


@dataclass(frozen=True, eq=False)
class Contracts:
    """Each contract's `terms`, in major units of its currency, and the factors that it `needs`.

    One that can never be valued has a reason among the `faults`, and needs nothing. `quoted_in`
    is the unit of each price, and `assumed` lists the symbols whose currency nothing states.
    A series of returns has no price, so it can be held by `amounts_only`.
    """

    terms: Positions
    faults: Texts
    needs: list[tuple[Factor, ...]]
    quoted_in: dict[str, str]
    assumed: list[str]
    amounts_only: Bools


def resolve(ledger: Ledger, data: MarketData, home: str) -> Contracts:
    """The contracts of a book that is kept in the currency `home`."""
    written = ledger.contracts
    terms = replace(written, currency=written.currency.copy(), strike=written.strike.copy())
    faults = np.full(len(terms), "", dtype=object)
    needs: list[tuple[Factor, ...]] = [()] * len(terms)
    currencies, lookup = _Currencies(ledger, data, home), _Lookup(data, home)
    for row in range(len(terms)):
        try:
            kind = instrument(terms.type[row])
            terms.currency[row], unit = major_unit(currencies.of(kind, row))
            terms.strike[row] *= unit
        except InputError as error:
            faults[row] = str(error)
    for name in dict.fromkeys(terms.type[faults == ""]):
        kind, rows = instrument(name), np.flatnonzero((terms.type == name) & (faults == ""))
        for reason, refused in kind.faults(terms[rows]).items():
            faults[rows[refused & (faults[rows] == "")]] = reason
        rows = rows[faults[rows] == ""]
        wanted = kind.needs(terms[rows], home)
        for place, row in enumerate(rows):
            try:
                needs[row] = tuple(
                    factor
                    for need in wanted
                    for factor in lookup.factors(need.kind, need.names[place], terms.proxy[row])
                )
            except InputError as error:
                faults[row] = str(error)
    assumed = list(dict.fromkeys(terms.symbol[currencies.assumed & (faults == "")]))
    indices = {symbol for symbol, quotes in data.prices.items() if quotes.is_index}
    amounts_only = np.array([symbol in indices for symbol in terms.symbol])
    return Contracts(terms, faults, needs, currencies.quoted_in, assumed, amounts_only)


def factors_named(names: Iterable[str], data: MarketData, home: str) -> list[Factor]:
    """The factors of those symbols, curves and currencies that the data have."""
    lookup, factors = _Lookup(data, home), list[Factor]()
    for name in names:
        name = curve if (curve := name.rpartition(" ")[0]) in data.curves else name  # "UST 10Y"
        kinds = {"price": data.prices, "volatility": data.volatilities, "curve": data.curves}
        kind = next((kind for kind, known in kinds.items() if name in known), "fx")
        if kind != "fx" or data.route(name, home):
            factors += lookup.factors(kind, name, "")
    return factors


class _Currencies:
    """A symbol has one currency: its source's, or the first that a row states, or the book's."""

    def __init__(self, ledger: Ledger, data: MarketData, home: str) -> None:
        written, newest_first = ledger.contracts, np.argsort(-ledger.first_rows)
        self._written, self._data, self._home = written, data, home
        pairs = zip(written.symbol[newest_first], written.currency[newest_first], strict=True)
        self._first_stated = {symbol: currency for symbol, currency in pairs if currency}
        self.quoted_in: dict[str, str] = {}
        self.assumed = np.zeros(len(written), dtype=bool)

    def of(self, kind: Instrument, row: int) -> str:
        symbol, stated = self._written.symbol[row], self._written.currency[row]
        stated = stated and currency_code(stated)
        if kind.symbol_names == "currency":
            own = currency_code(symbol)
            # The row of a forward may name the currency that it is settled in.
            if stated not in ("", own, self._home) or major_unit(own)[1] != 1:
                raise InputError(
                    f"its symbol is {symbol}, and its currency {stated or 'a minor unit'}"
                )
            return own
        known = self._data.curves if kind.symbol_names == "curve" else self._data.prices
        of_source = known[symbol].currency if symbol in known else ""
        own = of_source or self._first_stated.get(symbol, "")
        if not own and symbol not in known and self._written.proxy[row] in self._data.prices:
            own = self._data.prices[self._written.proxy[row]].currency
        self.assumed[row] = not own
        own = currency_code(own or self._home)
        if stated not in ("", own, major_unit(own)[0]) and major_unit(stated) != major_unit(own):
            other = "its source" if of_source else "an earlier row"
            raise InputError(f"the row says it is in {stated}, and {other} says {own}")
        if kind.symbol_names == "price":
            self.quoted_in[symbol] = own
        return own


class _Lookup:
    def __init__(self, data: MarketData, home: str) -> None:
        self._data, self._home = data, home
        self._discount_curves = data.discount_curves(home)
        self._route = cache(data.route)
        self._unknown_symbol = cache(lambda name: unknown("symbol", name, data.prices))

    def factors(self, kind: str, name: str, proxy: str) -> list[Factor]:
        data = self._data
        if not name:
            return []
        if kind == "price":
            if proxy and proxy not in data.prices:
                raise InputError(f"its proxy is an {self._unknown_symbol(proxy)}")
            if name not in data.prices and (name in data.unusable or not proxy):
                raise InputError(data.unusable.get(name) or self._unknown_symbol(name))
            return [Factor("price", name, proxy=proxy)]
        if kind == "fx":
            if self._route(name, self._home) is None:
                raise InputError(
                    f'no exchange rate links {name} to {self._home}; add a source with kind = "fx"'
                )
            return [Factor("fx", name)]
        if kind == "volatility":
            if name not in data.volatilities:
                raise InputError(unknown("volatility", name, data.volatilities))
            return [Factor("volatility", name)]
        if kind == "discount" and name not in self._discount_curves:
            raise InputError(f'no curve discounts {name}; add a source with kind = "curve"')
        name = self._discount_curves[name] if kind == "discount" else name
        if name not in data.curves:
            raise InputError(unknown("curve", name, data.curves))
        return [Factor("rate", name, tenor) for tenor in data.curves[name].tenors.tolist()]
