"""Bonds with a fixed coupon, or none."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from varflow.riskmodels.core.numerics import Bools, Dates, Floats, Ints, Texts
from varflow.riskmodels.factors.base import Need
from varflow.riskmodels.factors.market import Market
from varflow.riskmodels.factors.moves import Moves
from varflow.riskmodels.factors.rate import RATE
from varflow.riskmodels.instruments.base import Instrument, other_styles
from varflow.riskmodels.instruments.terms import (
    BASIS_POINTS,
    MATURITY,
    NUMBER,
    PERCENT,
    STYLE,
    Terms,
    shared,
    term,
)
from varflow.riskmodels.pricers.discounting import BASIS_POINT, Payments
from varflow.riskmodels.pricers.schedules import (
    FREQUENCIES,
    accrued_interest,
    cash_flows,
    years_between,
)

_PLAIN = ("fixed", "bullet", "at maturity", "zero", "zero coupon", "non-callable", "noncallable")


@dataclass(frozen=True, eq=False)
class BondTerms(Terms):
    maturity: Dates = shared(MATURITY)
    coupon: Floats = term(
        PERCENT, "the annual coupon in percent", headers=("coupon_rate",), in_label=True
    )
    frequency: Floats = term(NUMBER, "the coupons a year", headers=("coupon_frequency",), default=2)
    spread: Floats = term(BASIS_POINTS, "a spread over the curve, which never moves", default=0)
    style: Texts = shared(STYLE)


class Bond(Instrument[BondTerms]):
    """A bond's payments to come, discounted on the curve `symbol` plus a spread.

    A unit is 1 of face value, and the value includes accrued interest.
    """

    name = "bond"
    aliases = ("bonds", "fixed_income")
    terms = BondTerms
    example = {
        "symbol": "BUND",
        "quantity": 200_000,
        "coupon": 2.5,
        "maturity": "2031-08-15",
    }
    symbol_kind = RATE

    def errors(self, terms: BondTerms) -> Mapping[str, Bools]:
        return {
            **other_styles(terms.style, _PLAIN, "bond", "a fixed coupon and one maturity"),
            "a bond needs a `coupon` in percent, from 0 to 100": (
                (terms.coupon < 0) | (terms.coupon > 100)
            ),
            "a bond's `frequency` is 1, 2, 3, 4, 6 or 12 coupons a year": (
                ~np.isin(terms.frequency, FREQUENCIES) & (terms.coupon != 0)
            ),
        }

    def warnings(self, terms: BondTerms, market: Market) -> Mapping[str, Bools]:
        return {"a `spread` never moves, so credit risk is in no figure": terms.spread != 0}

    def needs(self, terms: BondTerms, home: str) -> list[Need]:
        return [Need(RATE, terms.symbol), terms.fx]

    def end_date(self, terms: BondTerms) -> Dates:
        return terms.maturity

    def value(self, terms: BondTerms, market: Market) -> Floats:
        return _payments(terms, market).value()

    def pnl(self, terms: BondTerms, market: Market, moves: Moves) -> Floats:
        return _payments(terms, market).pnl(moves)

    def sensitivities(self, terms: BondTerms, market: Market) -> Mapping[str, Floats]:
        return {"dv01": _payments(terms, market).dv01()}

    def cash_received(self, terms: BondTerms, market: Market, until: np.datetime64) -> Floats:
        flows = cash_flows(market.date, *_schedule(terms))
        due = flows.times <= years_between(market.date, until)
        return flows.total(flows.amounts * due) * terms.multiplier * market.level(terms.fx)

    def quote(self, terms: BondTerms, market: Market) -> Floats:
        """Return the clean price of 100 of face value."""
        dirty = self.value(terms, market) / (terms.multiplier * market.level(terms.fx))
        return 100 * (dirty - accrued_interest(market.date, *_schedule(terms)))


def _schedule(terms: BondTerms) -> tuple[Dates, Floats, Ints]:
    frequency = np.where(terms.coupon == 0, 1, terms.frequency).astype(np.int64)
    return terms.maturity, terms.coupon / 100, frequency


def _payments(terms: BondTerms, market: Market) -> Payments:
    flows = cash_flows(market.date, *_schedule(terms))
    return Payments(
        securities=len(terms),
        owner=flows.bond,
        times=flows.times,
        amounts=terms.multiplier[flows.bond] * flows.amounts,
        fx=market.factors.columns(terms.fx)[flows.bond],
        rates=market.lookup(Need(RATE, terms.symbol), flows.times, flows.bond),
        spread=terms.spread[flows.bond] * BASIS_POINT,
    )
