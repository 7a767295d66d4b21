"""Bonds with a fixed coupon, or none."""

from collections.abc import Mapping

import numpy as np

from varflow.riskmodels.core.numerics import Bools, Dates, Floats, Ints
from varflow.riskmodels.factors.market import Market, Moves
from varflow.riskmodels.instruments.base import Instrument, Need, Sensitivities, other_styles
from varflow.riskmodels.instruments.positions import Positions
from varflow.riskmodels.pricers.discounting import BASIS_POINT, Payments, curve_points
from varflow.riskmodels.pricers.schedules import (
    FREQUENCIES,
    accrued_interest,
    cash_flows,
    years_between,
)

_PLAIN = ("fixed", "bullet", "at maturity", "zero", "zero coupon", "non-callable", "noncallable")


class Bond(Instrument):
    """The payments to come, discounted on the curve `symbol` plus a spread that never moves.

    The quantity is the face value, and the value includes accrued interest.
    """

    symbol_names = "curve"

    def faults(self, positions: Positions) -> Mapping[str, Bools]:
        return {
            **other_styles(positions, _PLAIN, "bond", "a fixed coupon and one maturity"),
            "a bond needs a `maturity`": np.isnat(positions.maturity),
            "a bond needs a `coupon` in percent, from 0 to 100": ~(
                (positions.coupon >= 0) & (positions.coupon <= 100)
            ),
            "a bond's `frequency` is 1, 2, 3, 4, 6 or 12 coupons a year": (
                ~np.isin(positions.frequency, FREQUENCIES) & (positions.coupon != 0)
            ),
        }

    def cautions(self, positions: Positions, market: Market) -> Mapping[str, Bools]:
        return {"a `spread` never moves, so credit risk is in no figure": positions.spread != 0}

    def needs(self, positions: Positions, currency: str) -> list[Need]:
        return [Need("curve", positions.symbol), Need("fx", positions.currency)]

    def ends(self, positions: Positions) -> Dates:
        return positions.maturity

    def value(self, positions: Positions, market: Market) -> Floats:
        return _payments(positions, market).value()

    def pnl(self, positions: Positions, market: Market, moves: Moves) -> Floats:
        return _payments(positions, market).pnl(moves)

    def sensitivities(self, positions: Positions, market: Market) -> Sensitivities:
        none = np.zeros(len(positions))
        return Sensitivities(none, none, none, _payments(positions, market).dv01())

    def paid(self, positions: Positions, market: Market, until: np.datetime64) -> Floats:
        flows = cash_flows(market.date, *_terms(positions))
        due = flows.times <= years_between(market.date, until)
        return flows.total(flows.amounts * due) * _face(positions, market)

    def quote(self, positions: Positions, market: Market) -> Floats:
        """The clean price of 100 of face value."""
        dirty = _payments(positions, market, np.ones(len(positions))).value()
        return 100 * (dirty - accrued_interest(market.date, *_terms(positions)))


def _terms(positions: Positions) -> tuple[Dates, Floats, Ints]:
    frequency = np.where(positions.coupon == 0, 1, positions.frequency).astype(np.int64)
    return positions.maturity, positions.coupon / 100, frequency


def _face(positions: Positions, market: Market) -> Floats:
    fx = market.factors.columns("fx", positions.currency)
    return positions.quantity * positions.multiplier * market.levels[fx]


def _payments(positions: Positions, market: Market, face: Floats | None = None) -> Payments:
    face = _face(positions, market) if face is None else face
    flows = cash_flows(market.date, *_terms(positions))
    points = curve_points(market, positions.symbol, flows.bond, flows.times)
    rates = points.rates(market.levels) + positions.spread[flows.bond] * BASIS_POINT
    values = face[flows.bond] * flows.amounts * np.exp(-rates * flows.times)
    fx = market.factors.columns("fx", positions.currency)[flows.bond]
    return Payments(len(positions), flows.bond, flows.times, values, fx, points)
