"""Floating-rate notes."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from varflow.riskmodels.core.numerics import Bools, Floats, Texts
from varflow.riskmodels.factors.base import Need
from varflow.riskmodels.factors.fixing import FIXING
from varflow.riskmodels.factors.market import Market
from varflow.riskmodels.instruments.base import Setting
from varflow.riskmodels.instruments.bond import COUPON
from varflow.riskmodels.instruments.debt import FREQUENCY, Debt, DebtTerms
from varflow.riskmodels.instruments.floating import (
    FIXING_SOURCE,
    RESETS,
    FloatingLegs,
    usual_fixings,
)
from varflow.riskmodels.instruments.terms import BASIS_POINTS, DATE, OPTIONAL, shared, term
from varflow.riskmodels.pricers.discounting import BASIS_POINT, Payments
from varflow.riskmodels.pricers.schedules import (
    FREQUENCIES,
    Schedule,
    money_market_day_count,
    years_between,
)

_LOWEST_USUAL_MARGIN = 5


@dataclass(frozen=True, eq=False)
class FloaterTerms(DebtTerms):
    margin: Floats = term(
        BASIS_POINTS,
        "the basis points that it pays over the floating rate",
        headers=("quoted_margin",),
        in_label=True,
    )
    frequency: Floats = shared(FREQUENCY, meaning="the coupons a year", default=4)
    coupon: Floats = shared(COUPON, meaning="the running coupon, if it is set", default=OPTIONAL)
    resets: Floats = shared(RESETS)
    fixing: Texts = shared(FIXING_SOURCE)

    def legs(self, market: Market) -> FloatingLegs:
        usual = money_market_day_count(self.currency)
        day_count = np.where(self.day_count == "", usual, self.day_count)
        frequency = self.frequency.astype(int)
        schedule = Schedule(
            market.date, self.maturity, frequency, day_count, DATE.array(len(self)), is_bond=True
        )
        return FloatingLegs(schedule, ~np.isnan(self.resets), self.fixing, self.rates, market)

    @property
    def stated_rate(self) -> Floats:
        """The floating rate in the running coupon, as a decimal, or NaN."""
        return self.coupon / 100 - self.margin * BASIS_POINT


class Floater(Debt[FloaterTerms]):
    """A note whose coupons are the curve's forward rates plus a margin.

    They are discounted at its spread too, so it has little rate risk and a bond's spread risk.
    """

    name = "floater"
    aliases = ("frn", "floating_rate_note")
    terms = FloaterTerms
    example = {
        "symbol": "BUND",
        "quantity": 400_000,
        "margin": 80,
        "maturity": "2029-05-15",
        "spread_curve": "IG",
        "price": 99.2,
    }

    def complete(self, terms: FloaterTerms, setting: Setting) -> Mapping[str, np.ndarray]:
        fixing = usual_fixings(terms.fixing, terms.currencies(setting), setting)
        return {**super().complete(terms, setting), "fixing": fixing}

    def errors(self, terms: FloaterTerms) -> Mapping[str, Bools]:
        return {
            "a floater's `frequency` is 1, 2, 3, 4, 6 or 12 coupons a year": (
                ~np.isin(terms.frequency, FREQUENCIES)
            ),
            "a floater's `resets` are as many as its `frequency`, or blank": (
                ~np.isnan(terms.resets) & (terms.resets != terms.frequency)
            ),
            **super().errors(terms),
        }

    def warnings(self, terms: FloaterTerms, market: Market) -> Mapping[str, Bools]:
        is_small = (terms.margin > 0) & (terms.margin < _LOWEST_USUAL_MARGIN)
        return {
            **super().warnings(terms, market),
            "no fixing or `coupon` gives its running coupon, which is estimated from today's "
            "curve": terms.legs(market).is_estimated & np.isnan(terms.coupon),
            "its `margin` is read as basis points; is it in percent?": is_small & terms.is_credit,
        }

    def needs(self, terms: FloaterTerms, home: str) -> list[Need]:
        return [*super().needs(terms, home), Need(FIXING, terms.fixing)]

    def payments(self, terms: FloaterTerms, market: Market) -> Payments:
        """A floating coupon is worth 1 at its period's start, less 1 at its end."""
        legs = terms.legs(market)
        schedule = legs.schedule
        rows = schedule.owner
        running, when = legs.running
        opening = np.where(schedule.is_first, running[rows], 1)
        starts = np.where(
            schedule.is_first, when[rows], years_between(market.date, schedule.starts)
        )
        is_set = schedule.is_first & ~np.isnan(terms.coupon[rows])
        opening = np.where(is_set, 1 + terms.stated_rate[rows] * schedule.fractions, opening)
        closing = schedule.amounts(terms.margin * BASIS_POINT) - 1
        owner = np.tile(rows, 2)
        times = np.append(np.where(is_set, schedule.times, starts), schedule.times)
        return Payments(
            securities=len(terms),
            owner=owner,
            times=times,
            amounts=terms.multiplier[owner] * np.append(opening, closing),
            fx=market.factors.columns(terms.fx)[owner],
            rates=market.lookup(terms.rates, times, owner),
            credit=terms.credit(market, owner, np.tile(schedule.times, 2)),
        )

    def accrued(self, terms: FloaterTerms, market: Market) -> Floats:
        legs = terms.legs(market)
        schedule = legs.schedule
        whole = schedule.total(schedule.fractions * schedule.is_first)
        share = np.where(legs.is_term, schedule.accrued / np.where(whole > 0, whole, 1), 1)
        floating = (legs.running[0] - 1) * share * legs.is_running
        floating = np.where(np.isnan(terms.coupon), floating, terms.stated_rate * schedule.accrued)
        return np.asarray(floating + terms.margin * BASIS_POINT * schedule.accrued)

    def cash_received(self, terms: FloaterTerms, market: Market, until: np.datetime64) -> Floats:
        legs = terms.legs(market)
        schedule = legs.schedule
        due = schedule.ends <= until
        as_stated = terms.stated_rate * schedule.total(schedule.fractions * due)
        floating = np.where(np.isnan(as_stated), legs.paid(until), as_stated)
        fixed = schedule.total(schedule.amounts(terms.margin * BASIS_POINT) * due)
        return np.asarray((floating + fixed) * terms.multiplier * market.level(terms.fx))
