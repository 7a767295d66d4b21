"""What every instrument offers. Each method takes many securities, and gives one unit of each."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar, final

import numpy as np

from varflow.riskmodels.core.numerics import Bools, Dates, Floats, Texts
from varflow.riskmodels.factors.base import FactorKind, Need
from varflow.riskmodels.factors.data import NO_DATE, MarketData
from varflow.riskmodels.factors.market import Market
from varflow.riskmodels.factors.moves import Moves
from varflow.riskmodels.factors.price import PRICE
from varflow.riskmodels.instruments.terms import Terms

T = TypeVar("T", bound=Terms)

_STEP = 1e-5


class Stated(NamedTuple):
    """What a position file says of one unit of each security, with NaN where it says nothing.

    `price` is as `Instrument.quote` gives it, and `value` as `Instrument.value` does.
    """

    price: Floats
    value: Floats


class Setting(NamedTuple):
    """The book that holds some securities, from which their blank terms are filled in.

    `defaults` are the keys of its `[[portfolios]]` table, and `futures` the symbols that it holds
    as futures. The arrays have an entry for each security: its id, its name or else its
    symbol, whether a row states its price or value, and whether a row counts its units.
    """

    data: MarketData
    home: str
    defaults: Mapping[str, Any]
    futures: Collection[str]
    ids: Texts
    names: Texts
    priced: Bools
    counted: Bools


class Instrument(ABC, Generic[T]):
    """A type of security, with its terms and its valuation. All money is in the book's currency.

    Attributes
    ----------
    name, aliases
        What the `type` column of a position file calls it.
    terms
        The dataclass that declares its terms.
    example
        A position file's row for one, which the contract test values, stores and trades.
    symbol_kind
        What its `symbol` names, and so where its currency comes from.
    sized_by
        The columns that may give a position its size; the first that is filled in counts. The
        `amounts` and the `value_column` fix the units by their worth, and any other counts units.
    amounts
        Those of them that give the amount at stake, which for a `Linear` one is its notional.
    value_column
        The column in which files state what `value` gives, or "" if none is to be believed.
    named_by
        A term that takes the place of `name` in a position's label.
    is_proportional
        Whether its P&L is in proportion to the size of the moves.
    decays
        Whether what time alone does to it is reported as decay, and not as carry.
    """

    name: ClassVar[str]
    aliases: ClassVar[tuple[str, ...]] = ()
    terms: ClassVar[type[Terms]] = Terms
    example: ClassVar[Mapping[str, Any]]
    symbol_kind: ClassVar[FactorKind] = PRICE
    sized_by: ClassVar[tuple[str, ...]] = ("quantity", "amount", "market_value")
    amounts: ClassVar[tuple[str, ...]] = ("amount",)
    value_column: ClassVar[str] = "market_value"
    named_by: ClassVar[str] = ""
    is_proportional: ClassVar[bool] = True
    decays: ClassVar[bool] = False

    @abstractmethod
    def needs(self, terms: T, home: str) -> list[Need]:
        """Return the market data that value the securities in a book kept in `home`."""

    @abstractmethod
    def value(self, terms: T, market: Market) -> Floats:
        """Return what one unit of each is worth."""

    @abstractmethod
    def pnl(self, terms: T, market: Market, moves: Moves) -> Floats:
        """Return a new array of what one unit earns, as scenarios by securities."""

    def pnl_until(self, terms: T, market: Market, moves: Moves, until: np.datetime64) -> Floats:
        """Return `pnl` where time passes too, with what is paid on the way.

        One that ends by then bears the moves as it stands today, or it would bear none.
        """
        later = replace(market, date=until)
        pnl = self.pnl(terms, later, moves)
        paid = self.cash_received(terms, market, until)
        if paid.any():
            pnl += paid * np.expm1(moves[:, market.factors.columns(terms.fx)])
        if (ends := self.end_date(terms) <= until).any():
            pnl[:, ends] = self.pnl(terms, market, moves)[:, ends]
        pnl += self.value(terms, later) - self.value(terms, market) + paid
        return pnl

    def complete(self, terms: T, setting: Setting) -> Mapping[str, np.ndarray]:
        """Return whole columns of terms, or of `type`, with the blanks that the book can fill.

        It is asked first, so the terms may be faulty and `currency` is as the file has it.
        """
        return {}

    def errors(self, terms: T) -> Mapping[str, Bools]:
        """Return why some cannot be valued as they are written. Those reach no other method.

        A required term that is blank, and a word that is no choice, are refused without it.
        """
        return {}

    def warnings(self, terms: T, market: Market) -> Mapping[str, Bools]:
        """Return the risks that no factor stands for, and the terms that look like slips."""
        return {}

    def calibrate(self, terms: T, market: Market, stated: Stated) -> T:
        """Return the terms with the `solved` ones filled in, to match what is stated."""
        return terms

    def follow(self, terms: T, then: Market, now: Market) -> T:
        """Return the terms that were calibrated `then`, with the solved ones as they are `now`."""
        return terms

    def sensitivities(self, terms: T, market: Market) -> Mapping[str, Floats]:
        """Return those of `SENSITIVITIES` that it has. This one bumps each kind that it needs."""
        found: dict[str, Floats] = {}
        factors = market.factors
        for kind in {need.kind for need in self.needs(terms, factors.currency)}:
            moves = np.where(factors.of_kind(kind), _STEP, 0.0)
            levels = np.where(moves > 0, market.levels, 1.0)
            if kind.is_price:
                shares = np.array([10 * moves, -10 * moves])
                both = np.log1p(shares) if kind.move.is_relative else shares * levels
                up, down = self.pnl(terms, market, both)
                found["delta"] = found.get("delta", 0) + (up - down) / (20 * _STEP)
                found["gamma"] = found.get("gamma", 0) + (up + down) / (10 * _STEP) ** 2
            elif kind.sensitivity is not None:
                both = kind.move.between(levels, np.array([levels + moves, levels - moves]))
                up, down = self.pnl(terms, market, both)
                found[kind.sensitivity.name] = (up - down) / (2 * _STEP) * kind.sensitivity.size
        return found

    def cs01_by_tenor(self, terms: T, market: Market) -> Floats:
        """Return `cs01` as securities by factors, spread over the tenors of each one's curve."""
        return np.zeros((len(terms), len(market.factors)))

    def exposure(self, terms: T, market: Market) -> Floats:
        """Return the amount at stake: the value, or a derivative's notional."""
        return self.value(terms, market)

    def quote(self, terms: T, market: Market) -> Floats:
        """Return the price that a broker would show, in the security's currency, or NaN."""
        return (
            market.level(terms.price) if self.symbol_kind is PRICE else np.full(len(terms), np.nan)
        )

    def end_date(self, terms: T) -> Dates:
        """Return the day of maturity or expiry, or NaT. From its close one is worth nothing."""
        return np.full(len(terms), NO_DATE)

    def cash_received(self, terms: T, market: Market, until: np.datetime64) -> Floats:
        """Return what is paid after the market's day and up to `until`, if no factor moves."""
        return np.zeros(len(terms))


class Linear(Instrument[T]):
    """An instrument whose P&L is its notional times a return that is the same on every day.

    A book takes a shortcut through these: it asks for `growth` once for each past day.
    """

    @abstractmethod
    def growth(self, price: Floats, fx: Floats) -> Floats:
        """Return what a notional of 1 earns under these log moves of its price and currency."""

    def price(self, terms: T) -> Need:
        return terms.price

    @final
    def notional(self, terms: T, market: Market) -> Floats:
        return terms.multiplier * market.level(self.price(terms)) * market.level(terms.fx)

    @final
    @property
    def is_worth_its_notional(self) -> bool:
        """Whether the shortcut may stand for `value` too."""
        return type(self).value is Linear.value

    def needs(self, terms: T, home: str) -> list[Need]:
        return [self.price(terms), terms.fx]

    def value(self, terms: T, market: Market) -> Floats:
        return self.notional(terms, market)

    @final
    def exposure(self, terms: T, market: Market) -> Floats:
        return self.notional(terms, market)

    @final
    def pnl(self, terms: T, market: Market, moves: Moves) -> Floats:
        price = market.factors.columns(self.price(terms))
        fx = market.factors.columns(terms.fx)
        notional = terms.multiplier * market.levels[price] * market.levels[fx]
        return notional * self.growth(moves[:, price], moves[:, fx])

    def sensitivities(self, terms: T, market: Market) -> Mapping[str, Floats]:
        return {"delta": self.notional(terms, market)}


def other_styles(styles: Texts, plain: Collection[str], name: str, model: str) -> dict[str, Bools]:
    """Return errors that refuse by name each style, such as "callable", that is not `plain`."""
    return {
        f"this {name} is {style!r}, and varflow values only those with {model}": styles == style
        for style in sorted(set(styles) - {"", *plain})
    }
