"""European calls and puts."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from varflow.riskmodels.core.numerics import Bools, Dates, Floats, Texts
from varflow.riskmodels.factors.base import Need
from varflow.riskmodels.factors.market import Market
from varflow.riskmodels.factors.moves import Moves
from varflow.riskmodels.factors.volatility import VOLATILITY, VOLATILITY_POINT
from varflow.riskmodels.instruments.base import Instrument, other_styles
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
    term,
)
from varflow.riskmodels.pricers.black_scholes import Inputs, greeks, option_pnl
from varflow.riskmodels.pricers.discounting import BASIS_POINT
from varflow.riskmodels.pricers.schedules import years_between
from varflow.riskmodels.pricers.stencil import Stencil, moves_by_factor

_EUROPEAN = ("european", "e", "eu", "euro", "vanilla")
_FAR_STRIKE = 3.5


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
        "the symbol of its implied volatility",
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

    @property
    def sign(self) -> Floats:
        return np.where(self.right == "call", 1.0, -1.0)


class Option(Instrument[OptionTerms]):
    """An option valued by Black–Scholes–Merton, at its currency's zero rate to expiry."""

    name = "option"
    aliases = ("options", "opt", "equity_and_index_options")
    terms = OptionTerms
    example = {
        "symbol": "EURO",
        "quantity": -12,
        "multiplier": 100,
        "right": "put",
        "strike": 95,
        "expiry": "2024-12-20",
        "volatility": "VOL",
    }
    named_by = "right"
    is_proportional = False
    decays = True

    def errors(self, terms: OptionTerms) -> Mapping[str, Bools]:
        return {
            **other_styles(
                terms.style, _EUROPEAN, "option", "European exercise and a plain payoff"
            ),
            "an option needs a `strike` above zero": terms.strike <= 0,
            "an option needs a `volatility`: a symbol, or at least 1 percent (20, not 0.2)": (
                (terms.volatility == "") & ~(terms.fixed_volatility >= 1)
            ),
        }

    def warnings(self, terms: OptionTerms, market: Market) -> Mapping[str, Bools]:
        fixed = terms.volatility == ""
        ratio = terms.strike / market.level(terms.price)
        return {
            "a `volatility` given as a figure never moves, so vega risk is in no VaR": fixed,
            "the `strike` is far from the price: check its units, and for a split": (
                np.maximum(ratio, 1 / ratio) > _FAR_STRIKE
            ),
        }

    def needs(self, terms: OptionTerms, home: str) -> list[Need]:
        return [terms.price, terms.fx, Need(VOLATILITY, terms.volatility), terms.discount]

    def end_date(self, terms: OptionTerms) -> Dates:
        return terms.expiry

    def value(self, terms: OptionTerms, market: Market) -> Floats:
        return _sizes(terms, market) * greeks(_inputs(terms, market)[0]).value

    def exposure(self, terms: OptionTerms, market: Market) -> Floats:
        """Return the value of the underlying that each option is written on."""
        return _sizes(terms, market) * market.level(terms.price)

    def pnl(self, terms: OptionTerms, market: Market, moves: Moves) -> Floats:
        inputs, rates = _inputs(terms, market)
        by_factor, rows = moves_by_factor(
            moves,
            market.factors.columns(terms.price),
            market.factors.columns(Need(VOLATILITY, terms.volatility)),
            market.factors.columns(terms.fx),
            *rates.columns,
        )
        return option_pnl(inputs, _sizes(terms, market), by_factor, rows, rates.weights[1]).T

    def sensitivities(self, terms: OptionTerms, market: Market) -> Mapping[str, Floats]:
        each = greeks(_inputs(terms, market)[0])
        sizes = _sizes(terms, market)
        return {
            "delta": sizes * each.delta,
            "gamma": sizes * each.gamma,
            "vega": sizes * each.vega * VOLATILITY_POINT,
            "dv01": sizes * -each.rho * BASIS_POINT,
        }

    def cash_received(self, terms: OptionTerms, market: Market, until: np.datetime64) -> Floats:
        payoff = np.maximum(terms.sign * (market.level(terms.price) - terms.strike), 0)
        return (terms.expiry <= until) * _sizes(terms, market) * payoff

    def quote(self, terms: OptionTerms, market: Market) -> Floats:
        """Return the premium for one unit of the underlying."""
        premium = greeks(_inputs(terms, market)[0]).value
        return np.where(terms.expiry > market.date, premium, np.nan)


def _sizes(terms: OptionTerms, market: Market) -> Floats:
    """Return what a premium of 1 is worth in the book's currency: 0, from the close of expiry."""
    return np.where(terms.expiry > market.date, terms.multiplier * market.level(terms.fx), 0)


def _inputs(terms: OptionTerms, market: Market) -> tuple[Inputs, Stencil]:
    # An expired option has no size. It is given a day, so that the formula stays finite.
    time = years_between(market.date, np.maximum(terms.expiry, market.date + 1))
    rates = market.lookup(terms.discount, time)
    quoted = market.level(Need(VOLATILITY, terms.volatility))
    inputs = Inputs(
        terms.sign,
        market.level(terms.price),
        terms.strike.copy(),
        time,
        rates.level(),
        terms.dividend_yield / 100,
        np.where(terms.volatility == "", terms.fixed_volatility / 100, quoted),
    )
    return inputs, rates
