"""Currency forwards."""

from collections.abc import Mapping

import numpy as np

from varflow.riskmodels.core.numerics import Bools, Dates, Floats
from varflow.riskmodels.factors.market import Market, Moves
from varflow.riskmodels.instruments.base import Instrument, Need, Sensitivities
from varflow.riskmodels.instruments.positions import Positions
from varflow.riskmodels.pricers.discounting import Payments, curve_points, discount_curves
from varflow.riskmodels.pricers.schedules import years_between

_FAR_STRIKE = 1.5


class Forward(Instrument):
    """Receives `quantity` of the currency `symbol` at `expiry`, for `strike` of the book's each.

    Each of the two legs is discounted on its own currency's curve.
    """

    symbol_names = "currency"

    def faults(self, positions: Positions) -> Mapping[str, Bools]:
        return {
            "a forward needs an `expiry`": np.isnat(positions.expiry),
            "a forward needs a `strike` above zero": ~(positions.strike > 0),
        }

    def cautions(self, positions: Positions, market: Market) -> Mapping[str, Bools]:
        home = market.factors.currency
        ratio = positions.strike / market.levels[market.factors.columns("fx", positions.currency)]
        return {
            f"the `strike` is far from the exchange rate: give it in {home} for one unit": (
                np.maximum(ratio, 1 / ratio) > _FAR_STRIKE
            ),
            f"a forward's `symbol` is the other currency, and not the book's {home}": (
                positions.currency == home
            ),
        }

    def needs(self, positions: Positions, currency: str) -> list[Need]:
        return [
            Need("fx", positions.currency),
            Need("discount", positions.currency),
            Need("discount", np.full(len(positions), currency, dtype=object)),
        ]

    def ends(self, positions: Positions) -> Dates:
        return positions.expiry

    def value(self, positions: Positions, market: Market) -> Floats:
        return _legs(positions, market).value()

    def exposure(self, positions: Positions, market: Market) -> Floats:
        return _legs(positions, market).values[: len(positions)]

    def pnl(self, positions: Positions, market: Market, moves: Moves) -> Floats:
        return _legs(positions, market).pnl(moves)

    def sensitivities(self, positions: Positions, market: Market) -> Sensitivities:
        legs, none = _legs(positions, market), np.zeros(len(positions))
        return Sensitivities(legs.values[: len(positions)], none, none, legs.dv01())

    def paid(self, positions: Positions, market: Market, until: np.datetime64) -> Floats:
        spot = market.levels[market.factors.columns("fx", positions.currency)]
        settles = (positions.expiry > market.date) & (positions.expiry <= until)
        return settles * positions.quantity * positions.multiplier * (spot - positions.strike)

    def quote(self, positions: Positions, market: Market) -> Floats:
        """The forward rate: the strike at which the position would be worth nothing."""
        received, given = _legs(positions, market).values.reshape(2, -1)
        with np.errstate(invalid="ignore"):
            return -positions.strike * received / given


def _legs(positions: Positions, market: Market) -> Payments:
    """What each position receives, and then what each pays."""
    count = len(positions)
    currencies = np.append(positions.currency, np.full(count, market.factors.currency, object))
    owner = np.tile(np.arange(count), 2)
    times = np.maximum(years_between(market.date, positions.expiry), 0)[owner]
    points = curve_points(market, discount_curves(market, currencies), np.arange(2 * count), times)
    fx = market.factors.columns("fx", currencies)
    units = positions.quantity * positions.multiplier
    amounts = np.append(units, -units * positions.strike) * (times > 0)
    values = amounts * market.levels[fx] * np.exp(-points.rates(market.levels) * times)
    return Payments(count, owner, times, values, fx, points)
