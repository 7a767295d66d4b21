"""Interest-rate swaps."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from varflow.riskmodels.core.numerics import Bools, Dates, Floats, Texts
from varflow.riskmodels.factors.base import Need
from varflow.riskmodels.factors.fixing import FIXING
from varflow.riskmodels.factors.market import Market
from varflow.riskmodels.factors.moves import Moves
from varflow.riskmodels.factors.rate import RATE
from varflow.riskmodels.instruments.base import Instrument, Setting, Stated
from varflow.riskmodels.instruments.debt import DAY_COUNT, FREQUENCY, CurveTerms
from varflow.riskmodels.instruments.floating import (
    FIXING_SOURCE,
    RESETS,
    FloatingLegs,
    usual_fixings,
)
from varflow.riskmodels.instruments.terms import (
    DATE,
    MATURITY,
    OPTIONAL,
    PERCENT,
    UNIT_VALUE,
    choice,
    shared,
    term,
)
from varflow.riskmodels.pricers.discounting import Payments
from varflow.riskmodels.pricers.schedules import FREQUENCIES, Schedule, money_market_day_count

_PAYS = dict.fromkeys(["payer", "pay fixed", "pay_fixed"], "pay")
_RECEIVES = dict.fromkeys(["receiver", "rec", "receive fixed", "receive_fixed"], "receive")
_FAR_VALUE = 0.02


@dataclass(frozen=True, eq=False)
class SwapTerms(CurveTerms):
    fixed_rate: Floats = term(PERCENT, "the fixed leg's annual rate", in_label=True)
    direction: Texts = term(
        choice("pay", "receive", **_PAYS, **_RECEIVES),
        "whether we pay or receive the fixed leg",
        headers=("pay_receive",),
        in_label=True,
    )
    maturity: Dates = shared(MATURITY)
    start: Dates = term(
        DATE,
        "the day from which interest runs",
        headers=("start_date", "effective_date"),
        default=OPTIONAL,
    )
    frequency: Floats = shared(FREQUENCY, meaning="the fixed payments a year", default=1)
    day_count: Texts = shared(DAY_COUNT)
    resets: Floats = shared(RESETS)
    fixing: Texts = shared(FIXING_SOURCE)
    unit_value: Floats = shared(UNIT_VALUE)

    @property
    def size(self) -> Floats:
        """The notional of one unit, which is negative where we pay the fixed leg."""
        return self.multiplier * np.where(self.direction == "receive", 1.0, -1.0)

    def fixed_leg(self, today: np.datetime64) -> Schedule:
        usual = money_market_day_count(self.currency)
        day_count = np.where(self.day_count == "", usual, self.day_count)
        return Schedule(today, self.maturity, self.frequency.astype(int), day_count, self.start)

    def floating_leg(self, market: Market) -> FloatingLegs:
        is_term = ~np.isnan(self.resets)
        frequency = np.where(is_term, self.resets, self.frequency).astype(int)
        day_count = money_market_day_count(self.currency)
        schedule = Schedule(market.date, self.maturity, frequency, day_count, self.start)
        return FloatingLegs(schedule, is_term, self.fixing, self.rates, market)


class Swap(Instrument[SwapTerms]):
    """Fixed interest against floating in one currency, projected and discounted on one curve.

    A unit is 1 of notional. What a stated value has beyond the model's has no rate risk. If it is
    small and no fixing is known, it is the error in the running coupon, and goes when that is paid.
    """

    name = "swap"
    aliases = ("swaps", "irs", "ois", "interest_rate_swap")
    terms = SwapTerms
    example = {
        "symbol": "BUND",
        "notional": 500_000,
        "fixed_rate": 2.9,
        "direction": "pay",
        "maturity": "2034-03-15",
    }
    symbol_kind = RATE
    sized_by = ("notional", "quantity")

    def complete(self, terms: SwapTerms, setting: Setting) -> Mapping[str, np.ndarray]:
        usual = RATE.discount_curves(setting.data, setting.home)
        usual |= RATE.curves_of("swap", setting.data, setting.home)
        placed = terms.with_curve(setting, setting.priced | (setting.ids != ""), usual)
        return {
            "curve": placed.curve,
            "currency": placed.currency,
            "fixing": usual_fixings(terms.fixing, terms.currencies(setting), setting),
        }

    def errors(self, terms: SwapTerms) -> Mapping[str, Bools]:
        return {
            "a swap's `frequency` and `resets` are 1, 2, 3, 4, 6 or 12 a year": (
                ~np.isin(terms.frequency, FREQUENCIES)
                | ~np.isin(np.nan_to_num(terms.resets, nan=1), FREQUENCIES)
            ),
            "a swap's `start` is before its `maturity`": terms.start >= terms.maturity,
            **terms.lacking_curves(),
        }

    def warnings(self, terms: SwapTerms, market: Market) -> Mapping[str, Bools]:
        is_estimated = terms.floating_leg(market).is_estimated
        payments = _payments(terms, market)
        rate = market.lookup(terms.rates, np.ones(len(terms))).level()
        in_decimals = (terms.fixed_rate > 0) & (terms.fixed_rate < 0.1) & (rate > 0.02)
        return {
            "no fixing or stated value gives its running coupon, which is estimated from "
            'today\'s curve; add a source with kind = "fixing"': (
                is_estimated & np.isnan(terms.unit_value)
            ),
            "its stated value is over 2% of its notional from the curve's, so its risk may be "
            "wrong; check its `start`, `direction` and `fixed_rate`": np.abs(terms.unit_value)
            > _FAR_VALUE,
            "its `fixed_rate` is read as percent; is it a decimal?": (
                in_decimals & (payments.value() != 0)
            ),
        }

    def needs(self, terms: SwapTerms, home: str) -> list[Need]:
        return [terms.rates, terms.fx, Need(FIXING, terms.fixing)]

    def end_date(self, terms: SwapTerms) -> Dates:
        return terms.maturity

    def calibrate(self, terms: SwapTerms, market: Market, stated: Stated) -> SwapTerms:
        """A price is the value of 100 of notional, which some systems write as 100 more."""
        exposure = self.exposure(terms, market)
        by_price = (stated.price - 100 * (stated.price > 50)) / 100
        own = np.where(np.isnan(stated.value), by_price, stated.value / exposure)
        modelled = self.value(replace(terms, unit_value=np.zeros(len(terms))), market)
        return replace(terms, unit_value=own - modelled / exposure)

    def follow(self, terms: SwapTerms, then: Market, now: Market) -> SwapTerms:
        before, after = (terms.floating_leg(each).schedule.first_end for each in (then, now))
        is_coupon = terms.floating_leg(then).is_estimated & (np.abs(terms.unit_value) <= _FAR_VALUE)
        return replace(
            terms, unit_value=np.where(is_coupon & (before != after), 0, terms.unit_value)
        )

    def value(self, terms: SwapTerms, market: Market) -> Floats:
        return _payments(terms, market).value()

    def exposure(self, terms: SwapTerms, market: Market) -> Floats:
        """Return the notional, whichever leg we pay."""
        return terms.multiplier * market.level(terms.fx)

    def pnl(self, terms: SwapTerms, market: Market, moves: Moves) -> Floats:
        return _payments(terms, market).pnl(moves)

    def sensitivities(self, terms: SwapTerms, market: Market) -> Mapping[str, Floats]:
        return {"dv01": _payments(terms, market).dv01()}

    def cash_received(self, terms: SwapTerms, market: Market, until: np.datetime64) -> Floats:
        fixed = terms.fixed_leg(market.date)
        due = fixed.total(fixed.fractions * (fixed.ends <= until)) * terms.fixed_rate / 100
        net = terms.size * (due - terms.floating_leg(market).paid(until))
        rest = _unexplained(terms, market) * (terms.maturity <= until)
        return np.asarray((net + rest) * market.level(terms.fx))


def _unexplained(terms: SwapTerms, market: Market) -> Floats:
    return np.nan_to_num(terms.unit_value) * terms.multiplier * (terms.maturity > market.date)


def _payments(terms: SwapTerms, market: Market) -> Payments:
    """Return a fixed-coupon bond, less the one payment that a floating one is worth."""
    fixed = terms.fixed_leg(market.date)
    floating, when = terms.floating_leg(market).running
    each = np.arange(len(terms))
    owner = np.concatenate([fixed.owner, each, each])
    times = np.concatenate([fixed.times, when, np.zeros(len(terms))])
    coupons = terms.size[fixed.owner] * fixed.amounts(terms.fixed_rate / 100)
    amounts = np.concatenate([coupons, -terms.size * floating, _unexplained(terms, market)])
    fx = market.factors.columns(terms.fx)[owner]
    return Payments(len(terms), owner, times, amounts, fx, market.lookup(terms.rates, times, owner))
