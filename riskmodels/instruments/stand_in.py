"""A stand-in for what varflow does not model, such as a mortgage pool or a default swap."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from varflow.riskmodels.core.numerics import Bools, Dates, Floats, Texts
from varflow.riskmodels.factors.base import Need
from varflow.riskmodels.factors.market import Market
from varflow.riskmodels.factors.moves import Moves
from varflow.riskmodels.factors.price import PRICE
from varflow.riskmodels.factors.rate import RATE
from varflow.riskmodels.instruments.base import Instrument, Setting, Stated
from varflow.riskmodels.instruments.bond import COUPON
from varflow.riskmodels.instruments.debt import CreditTerms
from varflow.riskmodels.instruments.terms import (
    MATURITY,
    NUMBER,
    OPTIONAL,
    STYLE,
    UNIT_VALUE,
    shared,
    term,
)
from varflow.riskmodels.pricers.discounting import BASIS_POINT
from varflow.riskmodels.pricers.schedules import years_between

_FLOATING_DURATION = 0.25


@dataclass(frozen=True, eq=False)
class StandInTerms(CreditTerms):
    duration: Floats = term(
        NUMBER,
        "the percent that it loses when rates rise by one point",
        headers=("effective_duration", "modified_duration", "mod_duration"),
        default=OPTIONAL,
    )
    spread_duration: Floats = term(NUMBER, "the same for its spread", default=OPTIONAL)
    convexity: Floats = term(NUMBER, "its convexity in rates, in years squared", default=0)
    proxy_delta: Floats = term(
        NUMBER, "the share of its `proxy`'s return that it earns", headers=("delta",), default=1
    )
    maturity: Dates = shared(
        MATURITY, meaning="with `coupon`, what a blank duration is estimated from", default=OPTIONAL
    )
    coupon: Floats = shared(COUPON, default=OPTIONAL)
    style: Texts = shared(STYLE, meaning="`floating` makes an estimated duration three months")
    unit_value: Floats = shared(UNIT_VALUE)

    @property
    def is_estimated(self) -> Bools:
        return np.asarray(np.isnan(self.duration) & ~np.isnat(self.maturity))

    @property
    def has_rate_risk(self) -> Bools:
        return self.is_estimated | (np.nan_to_num(self.duration) != 0) | (self.convexity != 0)

    @property
    def has_spread_risk(self) -> Bools:
        given = self.spread_duration
        return np.where(np.isnan(given), self.is_estimated, given != 0)

    @property
    def rates(self) -> Need:
        return Need(
            RATE, np.where(self.has_rate_risk | self.has_spread_risk, super().rates.names, "")
        )

    @property
    def price(self) -> Need:
        return Need(PRICE, self.proxy)

    def durations(self, market: Market) -> "_Durations":
        """An estimate is the duration of a bond whose yield is its coupon."""
        years = np.maximum(years_between(market.date, self.maturity), 0)
        coupon = np.fmax(self.coupon / 100, BASIS_POINT**2)
        estimate = np.where(self.is_estimated, -np.expm1(-coupon * years) / coupon, 0)
        of_rates = np.where(self.style == "floating", _FLOATING_DURATION, np.inf)
        return _Durations(
            np.where(np.isnan(self.duration), np.minimum(estimate, of_rates), self.duration),
            np.where(np.isnan(self.spread_duration), estimate, self.spread_duration),
        )


class _Durations(NamedTuple):
    rate: Floats
    spread: Floats


class StandIn(Instrument[StandInTerms]):
    """A position that is known only by its size and its sensitivities.

    A unit is 1 of its notional, or of its value where it has no notional.
    """

    name = "stand_in"
    terms = StandInTerms
    example = {
        "symbol": "POOL",
        "currency": "EUR",
        "notional": 300_000,
        "market_value": 310_000,
        "duration": 5.5,
        "spread_duration": 4,
        "spread_curve": "IG",
        "convexity": -150,
    }
    symbol_kind = RATE
    sized_by = ("notional", "amount", "market_value")

    def complete(self, terms: StandInTerms, setting: Setting) -> Mapping[str, np.ndarray]:
        usual = RATE.discount_curves(setting.data, setting.home)
        placed = terms.with_curve(setting, terms.has_rate_risk | terms.has_spread_risk, usual)
        is_derivative = setting.counted & np.isnan(terms.unit_value)
        return {
            "curve": placed.curve,
            "currency": placed.currency,
            "unit_value": np.where(is_derivative, 0, np.nan_to_num(terms.unit_value, nan=1)),
            **terms.credit_terms(setting, terms.has_spread_risk),
        }

    def errors(self, terms: StandInTerms) -> Mapping[str, Bools]:
        return terms.lacking_curves()

    def warnings(self, terms: StandInTerms, market: Market) -> Mapping[str, Bools]:
        has_risk = terms.has_rate_risk | terms.has_spread_risk | (terms.proxy != "")
        return {
            "with no `duration`, `spread_duration` or `proxy`, only its currency moves": ~has_risk,
            "its spread never moves, so credit risk is in no figure; name a `spread_curve`, "
            "or give the book's `spreads`": (
                terms.has_spread_risk & terms.is_credit & (terms.spread_curve == "")
            ),
            "its `duration` is estimated from its maturity, which overstates that of debt "
            "that is repaid early": terms.is_estimated,
        }

    def needs(self, terms: StandInTerms, home: str) -> list[Need]:
        return [terms.rates, terms.spreads, terms.price, terms.fx]

    def calibrate(self, terms: StandInTerms, market: Market, stated: Stated) -> StandInTerms:
        own = stated.value / self.exposure(terms, market)
        return replace(terms, unit_value=np.where(np.isnan(own), terms.unit_value, own))

    def follow(self, terms: StandInTerms, then: Market, now: Market) -> StandInTerms:
        with np.errstate(divide="ignore", invalid="ignore"):
            ratios = np.log(now.levels / then.levels)
        moves = np.where(now.factors.is_relative, ratios, now.levels - then.levels)
        return replace(terms, unit_value=terms.unit_value + _gain(terms, then, moves[None])[0])

    def value(self, terms: StandInTerms, market: Market) -> Floats:
        return terms.unit_value * self.exposure(terms, market)

    def exposure(self, terms: StandInTerms, market: Market) -> Floats:
        return terms.multiplier * market.level(terms.fx)

    def pnl(self, terms: StandInTerms, market: Market, moves: Moves) -> Floats:
        fx = np.expm1(moves[:, market.factors.columns(terms.fx)])
        gain = _gain(terms, market, moves)
        return (gain + (terms.unit_value + gain) * fx) * self.exposure(terms, market)

    def sensitivities(self, terms: StandInTerms, market: Market) -> Mapping[str, Floats]:
        size = self.exposure(terms, market)
        durations = terms.durations(market)
        return {
            "delta": size * terms.proxy_delta * (terms.proxy != ""),
            "dv01": size * durations.rate * BASIS_POINT,
            "cs01": size * durations.spread * BASIS_POINT * terms.is_credit,
        }

    def cs01_by_tenor(self, terms: StandInTerms, market: Market) -> Floats:
        tenors = market.lookup(terms.rates, np.abs(terms.durations(market).spread))
        cs01 = self.sensitivities(terms, market)["cs01"]
        return tenors.scaled(cs01).totals(np.arange(len(terms)), len(terms))


def _gain(terms: StandInTerms, market: Market, moves: Moves) -> Floats:
    """Return the gain on 1 of notional. Its rate is that of the tenor that equals its duration."""
    durations = terms.durations(market)
    rate = market.lookup(terms.rates, np.abs(durations.rate)).moves(moves)
    spread = market.lookup(terms.spreads).moves(moves)
    price = market.lookup(terms.price).moves(moves)
    of_rates = rate * (terms.convexity * rate / 2 - durations.rate)
    return np.asarray(of_rates - durations.spread * spread + terms.proxy_delta * np.expm1(price))
