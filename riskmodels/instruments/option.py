"""European calls and puts."""

from collections.abc import Mapping

import numpy as np

from varflow.riskmodels.core.numerics import Bools, Dates, Floats
from varflow.riskmodels.factors.market import Market, Moves
from varflow.riskmodels.instruments.base import Instrument, Need, Sensitivities, other_styles
from varflow.riskmodels.instruments.positions import Positions
from varflow.riskmodels.pricers.black_scholes import Terms, greeks, option_pnl
from varflow.riskmodels.pricers.discounting import (
    BASIS_POINT,
    CurvePoints,
    curve_points,
    discount_curves,
    moves_by_factor,
)
from varflow.riskmodels.pricers.schedules import years_between

_EUROPEAN = ("european", "e", "eu", "euro", "vanilla")
_SIGNS = {"call": 1.0, "c": 1.0, "put": -1.0, "p": -1.0}
_VOLATILITY_POINT = 0.01
_FAR_STRIKE = 3.5


class Option(Instrument):
    """Valued by Black–Scholes–Merton, at the zero rate to expiry on its currency's curve."""

    scales = False
    decays = True

    def faults(self, positions: Positions) -> Mapping[str, Bools]:
        return {
            **other_styles(positions, _EUROPEAN, "option", "European exercise and a plain payoff"),
            "an option's `right` is call or put": np.isnan(_signs(positions)),
            "an option needs an `expiry`": np.isnat(positions.expiry),
            "an option needs a `strike` above zero": ~(positions.strike > 0),
            "an option needs a `volatility`: a symbol, or at least 1 percent (20, not 0.2)": (
                (positions.volatility == "") & ~(positions.fixed_volatility >= 1)
            ),
        }

    def cautions(self, positions: Positions, market: Market) -> Mapping[str, Bools]:
        fixed = positions.volatility == ""
        ratio = positions.strike / market.levels[market.factors.prices(positions)]
        return {
            "a `volatility` given as a figure never moves, so vega risk is in no VaR": fixed,
            "the `strike` is far from the price: check its units, and for a split": (
                np.maximum(ratio, 1 / ratio) > _FAR_STRIKE
            ),
        }

    def needs(self, positions: Positions, currency: str) -> list[Need]:
        return [
            Need("price", positions.symbol),
            Need("fx", positions.currency),
            Need("volatility", positions.volatility),
            Need("discount", positions.currency),
        ]

    def ends(self, positions: Positions) -> Dates:
        return positions.expiry

    def value(self, positions: Positions, market: Market) -> Floats:
        return _sizes(positions, market) * greeks(_terms(positions, market)[0]).value

    def exposure(self, positions: Positions, market: Market) -> Floats:
        """The value of the underlying that the options are written on."""
        return _sizes(positions, market) * market.levels[market.factors.prices(positions)]

    def pnl(self, positions: Positions, market: Market, moves: Moves) -> Floats:
        terms, points = _terms(positions, market)
        by_factor, rows = moves_by_factor(
            moves,
            market.factors.prices(positions),
            market.factors.columns("volatility", positions.volatility),
            market.factors.columns("fx", positions.currency),
            points.below,
            points.above,
        )
        return option_pnl(terms, _sizes(positions, market), by_factor, rows, points.weight).T

    def sensitivities(self, positions: Positions, market: Market) -> Sensitivities:
        each, sizes = greeks(_terms(positions, market)[0]), _sizes(positions, market)
        return Sensitivities(
            sizes * each.delta,
            sizes * each.gamma,
            sizes * each.vega * _VOLATILITY_POINT,
            sizes * -each.rho * BASIS_POINT,
        )

    def paid(self, positions: Positions, market: Market, until: np.datetime64) -> Floats:
        spot = market.levels[market.factors.prices(positions)]
        payoff = np.maximum(_signs(positions) * (spot - positions.strike), 0)
        return (positions.expiry <= until) * _sizes(positions, market) * payoff

    def quote(self, positions: Positions, market: Market) -> Floats:
        """The premium for one unit of the underlying."""
        premium = greeks(_terms(positions, market)[0]).value
        return np.where(positions.expiry > market.date, premium, np.nan)


def _signs(positions: Positions) -> Floats:
    return np.array([_SIGNS.get(right, np.nan) for right in positions.right])


def _sizes(positions: Positions, market: Market) -> Floats:
    """What a premium of 1 is worth in the book's currency: nothing, from the close of expiry."""
    fx = market.levels[market.factors.columns("fx", positions.currency)]
    return np.where(
        positions.expiry > market.date, positions.quantity * positions.multiplier * fx, 0
    )


def _terms(positions: Positions, market: Market) -> tuple[Terms, CurvePoints]:
    # An expired option has no size. It is given a day, so that the formula stays finite.
    time = years_between(market.date, np.maximum(positions.expiry, market.date + 1))
    curves = discount_curves(market, positions.currency)
    points = curve_points(market, curves, np.arange(len(positions)), time)
    quoted = market.levels[market.factors.columns("volatility", positions.volatility)]
    terms = Terms(
        _signs(positions),
        market.levels[market.factors.prices(positions)],
        positions.strike.copy(),
        time,
        points.rates(market.levels),
        positions.dividend_yield / 100,
        np.where(positions.volatility == "", positions.fixed_volatility / 100, quoted),
    )
    return terms, points
