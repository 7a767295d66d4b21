"""Matching what a book holds with market data: its currencies, its factors, and what is lacking."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache

import numpy as np

from varflow.riskmodels.books.ledger import Ledger
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.numerics import Bools, Texts
from varflow.riskmodels.core.remedies import advice
from varflow.riskmodels.factors.base import Factor, FactorKind, Need
from varflow.riskmodels.factors.data import MarketData
from varflow.riskmodels.factors.fx import FX, currency_code, major_unit
from varflow.riskmodels.factors.price import PRICE
from varflow.riskmodels.factors.rate import RATE
from varflow.riskmodels.factors.registry import FACTOR_KINDS
from varflow.riskmodels.instruments.registry import TERMS, instrument
from varflow.riskmodels.instruments.securities import REASON, Securities
from varflow.riskmodels.instruments.stand_in import StandIn
from varflow.riskmodels.instruments.terms import QUOTE, TEXT


@dataclass(frozen=True, eq=False)
class Resolved:
    """A ledger's `securities` in major units of currency, and the factors that each `needs`.

    One that can never be valued has a reason among the `errors`, and needs nothing. `quoted_in`
    is the unit of each price, and `assumed` has the currency of each symbol that states none.
    A series of returns has no price, so it can be held by `amounts_only`.
    """

    securities: Securities
    errors: Texts
    needs: list[tuple[Factor, ...]]
    quoted_in: dict[str, str]
    assumed: dict[str, str]
    amounts_only: Bools


def resolve(ledger: Ledger, data: MarketData, home: str) -> Resolved:
    """Match the securities of a book that is kept in the currency `home`."""
    securities = ledger.securities.with_defaults()
    errors = TEXT.array(len(securities))
    currencies = _Currencies(ledger, data, home)
    currency = securities.currency.copy()
    units = np.ones(len(securities))
    for row, name in enumerate(securities.type):
        try:
            currency[row], units[row] = major_unit(currencies.of(instrument(name).symbol_kind, row))
        except InputError as error:
            errors[row] = str(error)
    quoted = [name for name in securities.columns if TERMS[name].unit is QUOTE]
    in_major_units = {name: securities.term(name) * units for name in quoted}
    securities = securities.with_terms(currency=currency, **in_major_units)
    errors[errors == ""] = securities[errors == ""].errors()

    is_unmatched = (securities.label(REASON) != "") & (securities.type != StandIn.name)
    errors[is_unmatched] = securities.label(REASON)[is_unmatched]

    needs: list[tuple[Factor, ...]] = [()] * len(securities)
    lookup = _Lookup(data, home)
    sound = np.flatnonzero(errors == "")
    for found, rows, terms in securities[sound].by_type():
        wanted = found.needs(terms, home)
        for place, row in enumerate(sound[rows]):
            try:
                needs[row] = tuple(each for need in wanted for each in lookup.factors(need, place))
            except InputError as error:
                errors[row] = str(error)
    unstated = currencies.assumed & (errors == "")
    assumed = dict(zip(securities.symbol[unstated], currency[unstated], strict=True))
    indices = {symbol for symbol, grid in PRICE.grids(data).items() if grid.is_index}
    amounts_only = np.array([symbol in indices for symbol in securities.symbol])
    return Resolved(securities, errors, needs, currencies.quoted_in, assumed, amounts_only)


def factors_named(labels: Iterable[str], data: MarketData, home: str) -> list[Factor]:
    """Return the factors of those symbols, curves, tenors and currencies that the data have."""
    factors: list[Factor] = []
    for label in labels:
        for kind in FACTOR_KINDS.values():
            with suppress(InputError):
                name = label if label in kind.grids(data) else kind.locate(label)[0]
                factors += kind.resolve(name, data, home)
                break
    return factors


class _Currencies:
    """A symbol has one currency: its source's, or the first that a row states, or that of the
    exchange in its suffix, or the book's."""

    def __init__(self, ledger: Ledger, data: MarketData, home: str) -> None:
        written = ledger.securities
        self._rows = list(zip(written.symbol, written.currency, written.proxy, strict=True))
        self._data = data
        self._home = home
        newest_first = (self._rows[row] for row in np.argsort(-ledger.first_rows))
        self._first_stated = {symbol: currency for symbol, currency, _ in newest_first if currency}
        self.quoted_in: dict[str, str] = {}
        self.assumed = np.zeros(len(written), dtype=bool)

    def of(self, kind: FactorKind, row: int) -> str:
        """Return the currency of a security whose symbol names a factor of that kind."""
        symbol, stated, proxy = self._rows[row]
        stated = stated and currency_code(stated)
        if kind is FX:
            own = currency_code(symbol)
            # The row of a forward may name the currency that it is settled in.
            if stated not in ("", own, self._home) or major_unit(own)[1] != 1:
                raise InputError(
                    f"its symbol is {symbol}, and its currency {stated or 'a minor unit'}"
                )
            return own
        known = kind.grids(self._data)
        prices = PRICE.grids(self._data)
        of_source = known[symbol].currency if symbol in known else ""
        # A symbol that names no series, as an issuer's does, may be held in several currencies.
        is_series = kind is PRICE or symbol in known
        own = of_source or (not is_series and stated) or self._first_stated.get(symbol, "")
        if not own and symbol not in known and proxy in prices:
            own = prices[proxy].currency
        self.assumed[row] = not own
        if not own and symbol in known:
            own = _by_suffix(symbol, known[symbol].listed_in)
        own = currency_code(own or self._home)
        if stated not in ("", own, major_unit(own)[0]) and major_unit(stated) != major_unit(own):
            other = "its source" if of_source else "an earlier row"
            raise InputError(f"the row says it is in {stated}, and {other} says {own}")
        if kind is PRICE:
            self.quoted_in[symbol] = own
        return own


def _by_suffix(symbol: str, listed_in: str) -> str:
    """Refuse to guess where an exchange quotes in hundredths, as it does not for all its lines."""
    major, unit = major_unit(listed_in)
    if unit != 1:
        raise InputError(
            f"nothing says whether the prices of {symbol} are in {listed_in}, which is a hundredth "
            f"of a {major}, or in {major} or another currency",
            remedy=advice(
                f'set `currency` on its source, as in currency = "{listed_in}"',
                frames="give it in `currencies`",
            ),
        )
    return listed_in


class _Lookup:
    """The factors behind each name, which many securities share and is looked up once."""

    def __init__(self, data: MarketData, home: str) -> None:
        self._data = data
        self._home = home
        self._discount_curves = RATE.discount_curves(data, home)
        self._found = cache(self._find)

    def factors(self, need: Need, place: int) -> list[Factor]:
        if not (name := need.names[place]):
            return []
        if need.by_currency and name not in self._discount_curves:
            if need.optional:
                return []
            remedy = advice('add a source with kind = "curve"', frames="give it in `curves`")
            raise InputError(f"no curve discounts {name}", remedy=remedy)
        name = self._discount_curves[name] if need.by_currency else name
        found = self._found(need.kind, name, "" if need.proxies is None else need.proxies[place])
        if isinstance(found, InputError):
            raise found
        return found

    def _find(self, kind: FactorKind, name: str, proxy: str) -> list[Factor] | InputError:
        try:
            return kind.resolve(name, self._data, self._home, proxy)
        except InputError as error:
            return error
