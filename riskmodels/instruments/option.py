"""Calls and puts on a share or an index, and what options on anything else have in common."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import numpy as np

from varflow.riskmodels.core.numerics import Bools, Dates, Floats, Ints, Texts
from varflow.riskmodels.factors.base import Need
from varflow.riskmodels.factors.futures import queue_of
from varflow.riskmodels.factors.market import Market
from varflow.riskmodels.factors.moves import Moves
from varflow.riskmodels.factors.price import PRICE
from varflow.riskmodels.factors.volatility import (
    MEASURED,
    VOLATILITY,
    VOLATILITY_POINT,
    is_currency,
)
from varflow.riskmodels.instruments.base import Instrument, Setting, Stated, other_styles
from varflow.riskmodels.instruments.terms import (
    EXPIRY,
    OPTIONAL,
    PERCENT,
    STRIKE,
    STYLE,
    TEXT,
    Terms,
    choice,
    shared,
    solved,
    term,
)
from varflow.riskmodels.pricers import options
from varflow.riskmodels.pricers.black_scholes import Inputs, Scenarios
from varflow.riskmodels.pricers.discounting import BASIS_POINT
from varflow.riskmodels.pricers.schedules import years_between
from varflow.riskmodels.pricers.stencil import Stencil, moves_by_factor

_EUROPEAN = ("european", "e", "eu", "euro", "vanilla")
_AMERICAN = ("american", "a", "am", "amer")
_US_INDEX = re.compile(r"\W*(SPXW?|XSP|NDXP?|XND|RUTW?|MRUT|VIXW?|DJX|GSPC|SP500)(\b|\d{6})")
_FAR_STRIKE = 3.5
_WEEKEND_DAY = 0.1  # of a weekday's decay


@dataclass(frozen=True, eq=False)
class OptionTerms(Terms):
    right: Texts = term(
        choice("call", "put", c="call", p="put"),
        "call or put",
        headers=("put_call", "call_put", "option_type"),
        in_label=True,
    )
    expiry: Dates = shared(EXPIRY)
    strike: Floats = shared(STRIKE)
    volatility: Texts = term(
        TEXT,
        "the volatility source that moves it, and values it if it has no price",
        headers=("vol", "implied_volatility"),
        default=OPTIONAL,
    )
    fixed_volatility: Floats = term(
        PERCENT,
        "a volatility that is given as a figure",
        headers=("volatility", "vol", "implied_volatility"),
        default=OPTIONAL,
    )
    dividend_yield: Floats = term(PERCENT, "the underlying's continuous yield", default=0)
    style: Texts = shared(STYLE)
    underlying: Texts = term(
        TEXT,
        "the price series, where `symbol` is the contract's own name",
        headers=("underlying_symbol", "underlying_ticker"),
        default=OPTIONAL,
        in_key=False,
    )
    implied_volatility: Floats = solved(
        PERCENT, "the volatility that its price implies, in percent"
    )

    @property
    def sign(self) -> Floats:
        return np.where(self.right == "call", 1.0, -1.0)

    @property
    def is_american(self) -> Bools:
        return np.array([style in _AMERICAN for style in self.style], dtype=bool)


class _Read(NamedTuple):
    """What some options are valued with, and where in the market three of those figures are."""

    inputs: Inputs
    volatilities: Stencil
    rates: Stencil
    yields: Stencil


class Option(Instrument[OptionTerms]):
    """An option under Black–Scholes–Merton, at its currency's zero rate to expiry.

    A subclass that has `yields_follow_rates` takes the underlying's yield from a curve.
    """

    name = "option"
    aliases: ClassVar[tuple[str, ...]] = ("options", "opt", "equity_and_index_options")
    terms: ClassVar[type[OptionTerms]] = OptionTerms
    example: ClassVar[Mapping[str, object]] = {
        "symbol": "EURO",
        "quantity": -12,
        "multiplier": 100,
        "right": "put",
        "strike": 95,
        "expiry": "2024-12-20",
        "volatility": "VOL",
        "dividend_yield": 1.5,
    }
    named_by = "right"
    is_proportional = False
    decays = True
    yields_follow_rates: ClassVar[bool] = False

    def underlying(self, terms: OptionTerms) -> Need:
        return terms.price

    def underlying_needs(self, terms: OptionTerms) -> list[Need]:
        return [self.underlying(terms)]

    def spot(self, terms: OptionTerms, market: Market) -> Floats:
        return market.level(self.underlying(terms))

    def with_spot(self, terms: OptionTerms, market: Market, moves: Moves) -> tuple[Moves, Ints]:
        """Return moves that have each underlying's log move, and its column among them."""
        return moves, market.factors.columns(self.underlying(terms))

    def payment(self, terms: OptionTerms, home: str) -> OptionTerms:
        """Return the terms with the currency of the strike and the premium."""
        return terms

    def yield_curve(self, terms: OptionTerms) -> Need:
        """Return the curve of what the underlying earns, beside its `dividend_yield`."""
        names = terms.currency if self.yields_follow_rates else TEXT.array(len(terms))
        return terms.discount._replace(names=names, optional=True)

    def complete(self, terms: OptionTerms, setting: Setting) -> Mapping[str, np.ndarray]:
        prices = PRICE.grids(setting.data)
        is_own_name = [
            bool(underlying) and (underlying in prices or symbol not in prices)
            for symbol, underlying in zip(terms.symbol, terms.underlying, strict=True)
        ]
        symbol = np.where(is_own_name, terms.underlying, terms.symbol)

        is_unnamed = terms.volatility == ""
        has_figure = terms.fixed_volatility >= 1
        if default := setting.defaults.get("volatility"):
            source = np.where(is_unnamed, default, terms.volatility)
        else:
            source = np.where(is_unnamed & setting.priced, symbol + MEASURED, terms.volatility)
        # A figure that a source moves is taken as implied, until a price says otherwise.
        is_moved = is_unnamed & has_figure & (source != "") & np.isnan(terms.implied_volatility)
        return {
            "type": self._types(terms, symbol, setting),
            "symbol": symbol,
            "style": _styles(terms, symbol, setting),
            "volatility": source,
            "implied_volatility": np.where(
                is_moved, terms.fixed_volatility, terms.implied_volatility
            ),
        }

    def errors(self, terms: OptionTerms) -> Mapping[str, Bools]:
        model = "European or American exercise and a plain payoff"
        return {
            **other_styles(terms.style, _EUROPEAN + _AMERICAN, "option", model),
            "an option needs a `strike` above zero": terms.strike <= 0,
            "an option needs a `volatility`: a symbol, or at least 1 percent (20, not 0.2). "
            "Its `price` will do instead": (terms.volatility == "")
            & ~(terms.fixed_volatility >= 1),
        }

    def warnings(self, terms: OptionTerms, market: Market) -> Mapping[str, Bools]:
        ratio = terms.strike / self.spot(terms, market)
        is_measured = np.array([name.endswith(MEASURED) for name in terms.volatility], dtype=bool)
        found = {
            "a `volatility` given as a figure never moves, so vega risk is in no VaR": (
                terms.volatility == ""
            ),
            "no volatility source is named, so the implied volatility follows the underlying's "
            "own measured one; name a source as the portfolio's `volatility`": is_measured,
            "there is no price, so the value is at the underlying's measured volatility": (
                is_measured & np.isnan(terms.implied_volatility)
            ),
            "the `strike` is far from the price: check its units, and for a split": (
                np.maximum(ratio, 1 / ratio) > _FAR_STRIKE
            ),
        }
        for curves in self._curves(terms, market.factors.currency):
            for name in sorted(set(curves.names) - {"", *market.factors.discount_curves}):
                text = f"no curve discounts {name}, so its rate is taken as zero"
                found[f'{text}; add a source with kind = "curve"'] = curves.names == name
        return found

    def needs(self, terms: OptionTerms, home: str) -> list[Need]:
        return [
            *self.underlying_needs(terms),
            self.payment(terms, home).fx,
            Need(VOLATILITY, terms.volatility),
            *self._curves(terms, home),
        ]

    def calibrate(self, terms: OptionTerms, market: Market, stated: Stated) -> OptionTerms:
        with np.errstate(divide="ignore", invalid="ignore"):
            by_value = stated.value / self._sizes(terms, market)
        premiums = np.abs(np.where(np.isnan(stated.price), by_value, stated.price))
        premiums[terms.expiry <= market.date] = np.nan
        inputs = self._read(terms, market).inputs
        found = options.implied_volatilities(inputs, terms.is_american, premiums)
        return replace(terms, implied_volatility=100 * found)

    def follow(self, terms: OptionTerms, then: Market, now: Market) -> OptionTerms:
        with np.errstate(divide="ignore", invalid="ignore"):  # a rate may be 0, and is not read
            moves = np.log(now.levels / then.levels)
        growth = np.exp(self._read(terms, then).volatilities.moves(moves[None])[0])
        return replace(terms, implied_volatility=terms.implied_volatility * growth)

    def end_date(self, terms: OptionTerms) -> Dates:
        return terms.expiry

    def value(self, terms: OptionTerms, market: Market) -> Floats:
        inputs = self._read(terms, market).inputs
        return self._sizes(terms, market) * options.values(inputs, terms.is_american)

    def exposure(self, terms: OptionTerms, market: Market) -> Floats:
        """Return the value of the underlying that each option is written on."""
        return self._sizes(terms, market) * self.spot(terms, market)

    def pnl(self, terms: OptionTerms, market: Market, moves: Moves) -> Floats:
        return self.pnl_until(terms, market, moves, market.date)

    def pnl_until(
        self, terms: OptionTerms, market: Market, moves: Moves, until: np.datetime64
    ) -> Floats:
        """An option decays while markets are open, so a weekend takes little of its time."""
        inputs, *stencils = self._read(terms, market)
        factors = market.factors
        by_factor, rows = moves_by_factor(
            *self.with_spot(terms, market, moves),
            factors.columns(self.payment(terms, factors.currency).fx),
            *(columns for each in stencils for columns in each.columns),
        )
        weights = np.vstack([np.ones((2, len(terms))), *(each.weights for each in stencils)])
        time = inputs.time
        if until > market.date:
            expiry = np.maximum(terms.expiry, market.date + 1)
            left = _trading_time(np.minimum(until, expiry), expiry)
            time = time * left / _trading_time(market.date, expiry)
        scenarios = Scenarios(by_factor, rows, weights, time)
        return options.pnl(inputs, terms.is_american, self._sizes(terms, market), scenarios).T

    def sensitivities(self, terms: OptionTerms, market: Market) -> Mapping[str, Floats]:
        read = self._read(terms, market)
        each = options.greeks(read.inputs, terms.is_american, self.yields_follow_rates)
        sizes = self._sizes(terms, market)
        return {
            "delta": sizes * each.delta,
            "gamma": sizes * each.gamma,
            "vega": sizes * each.vega * VOLATILITY_POINT,
            "dv01": sizes * -each.rho * BASIS_POINT,
        }

    def cash_received(self, terms: OptionTerms, market: Market, until: np.datetime64) -> Floats:
        payoff = np.maximum(terms.sign * (self.spot(terms, market) - terms.strike), 0)
        return (terms.expiry <= until) * self._sizes(terms, market) * payoff

    def quote(self, terms: OptionTerms, market: Market) -> Floats:
        """Return the premium for one unit of the underlying."""
        premium = options.values(self._read(terms, market).inputs, terms.is_american)
        return np.where(terms.expiry > market.date, premium, np.nan)

    def _types(self, terms: OptionTerms, symbols: Texts, setting: Setting) -> Texts:
        """An option takes the type that suits its underlying. No future pays dividends."""
        types = TEXT.array(len(terms), self.name)
        for symbol in set(symbols):
            if symbol not in PRICE.grids(setting.data) and queue_of(symbol, setting.data):
                types[symbols == symbol] = "contract_option"
            elif self.name != Option.name:
                continue
            elif symbol in setting.futures or symbol.endswith("=F"):
                types[(symbols == symbol) & (terms.dividend_yield == 0)] = "future_option"
            elif is_currency(symbol, setting.data):
                types[symbols == symbol] = "currency_option"
        return types

    def _curves(self, terms: OptionTerms, home: str) -> tuple[Need, Need]:
        return self.payment(terms, home).discount._replace(optional=True), self.yield_curve(terms)

    def _sizes(self, terms: OptionTerms, market: Market) -> Floats:
        """Return what a premium of 1 is worth in the book's currency: 0, once expired."""
        fx = market.level(self.payment(terms, market.factors.currency).fx)
        return np.where(terms.expiry > market.date, terms.multiplier * fx, 0)

    def _read(self, terms: OptionTerms, market: Market) -> _Read:
        # An expired option has no size. It is given a day, so that the formula stays finite.
        time = years_between(market.date, np.maximum(terms.expiry, market.date + 1))
        discount, earned = self._curves(terms, market.factors.currency)
        rates = market.lookup(discount, time)
        yields = market.lookup(earned, time)
        source = market.lookup(Need(VOLATILITY, terms.volatility), time)
        quoted = (source.levels[source.columns] ** source.weights).prod(axis=0)
        volatility = np.where(terms.volatility == "", terms.fixed_volatility / 100, quoted)
        is_implied = ~np.isnan(terms.implied_volatility)
        if is_implied.any():
            volatility = np.where(is_implied, terms.implied_volatility / 100, volatility)
            betas = np.where(is_implied, market.betas(source.columns, time), 1.0)
            source = replace(source, weights=source.weights * betas)
        inputs = Inputs(
            terms.sign,
            self.spot(terms, market),
            terms.strike.copy(),
            time,
            rates.level(),
            yields.level() + terms.dividend_yield / 100,
            volatility,
        )
        return _Read(inputs, source, rates, yields)


def _styles(terms: OptionTerms, underlyings: Texts, setting: Setting) -> Texts:
    """A contract with a name of its own is listed. In dollars it is American, but on an index."""
    styles = terms.style.copy()
    prices = PRICE.grids(setting.data)
    for row in np.flatnonzero((styles == "") & (underlyings != terms.symbol)):
        underlying = underlyings[row]
        quoted_in = prices[underlying].currency if underlying in prices else ""
        in_dollars = (quoted_in or terms.currency[row] or setting.home).upper() == "USD"
        if in_dollars and not (_US_INDEX.match(underlying) or _US_INDEX.match(terms.symbol[row])):
            styles[row] = "american"
    return styles


def _trading_time(closes: Dates | np.datetime64, ends: Dates) -> Floats:
    weekdays = np.busday_count(closes + 1, ends + 1)
    return np.asarray(weekdays + _WEEKEND_DAY * ((ends - closes).astype(float) - weekdays))
