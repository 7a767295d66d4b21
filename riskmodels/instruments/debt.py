"""What all debt shares: the curve that discounts it, and the spread that its price implies."""

import re
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from varflow.riskmodels.core.numerics import Bools, Dates, Floats, Ints, Texts
from varflow.riskmodels.factors.base import Need
from varflow.riskmodels.factors.market import Market
from varflow.riskmodels.factors.moves import Moves
from varflow.riskmodels.factors.rate import RATE
from varflow.riskmodels.factors.spread import SPREAD
from varflow.riskmodels.instruments.base import Instrument, Setting, Stated
from varflow.riskmodels.instruments.issuers import GOVERNMENT, UNRATED, is_government, source_for
from varflow.riskmodels.instruments.terms import (
    BASIS_POINTS,
    MATURITY,
    NUMBER,
    OPTIONAL,
    TEXT,
    Term,
    Terms,
    choice,
    shared,
    solved,
    term,
)
from varflow.riskmodels.pricers.discounting import BASIS_POINT, Credit, Payments
from varflow.riskmodels.pricers.schedules import (
    ACT_360,
    ACT_365,
    ACT_ACT,
    THIRTY_360,
    years_between,
)

FREQUENCY = Term(NUMBER, "the payments a year", ("coupon_frequency",))
DAY_COUNT = Term(
    choice(
        ACT_ACT,
        THIRTY_360,
        ACT_360,
        ACT_365,
        **{"actual/actual": ACT_ACT, "act/act icma": ACT_ACT, "act/act isma": ACT_ACT},
        **{"actual/360": ACT_360, "actual/365": ACT_365, "act/365f": ACT_365},
    ),
    "how interest accrues, if not as is usual in its market",
    ("day_count_convention",),
    OPTIONAL,
)

_NO_CURVE = "(none)"
_FAR_ABOVE = 2  # a spread up to this many times its index's moves one for one with it
_LOWEST_INDEX = 0.0025
_HIGHEST_BETA = 10
_HIGHEST_SPREAD = 10.0
_MOST_ABOVE_CURVE = 0.05  # as a negative spread, or for a short bond as a share of its value
_NOTABLE_SPREAD = 0.005
_DISTRESSED = 0.2


@dataclass(frozen=True, eq=False)
class CurveTerms(Terms):
    """The terms of a security on a curve, whose `symbol` is that curve or a name of its own."""

    curve: Texts = term(
        TEXT, "its curve, where `symbol` is none; by default its currency's", default=OPTIONAL
    )

    @property
    def rates(self) -> Need:
        return Need(RATE, np.where(self.curve == "", self.symbol, self.curve))

    def with_curve(self, setting: Setting, free: Bools, usual: Mapping[str, str]) -> "CurveTerms":
        """Return the terms with a `curve` from the `usual` ones by currency, and its currency.

        Only a `free` symbol may be other than a curve, so that a misspelt curve is an error.
        """
        curves = RATE.grids(setting.data)
        curve = self.curve.copy()
        currency = self.currency.copy()
        for row, name in enumerate(self.rates.names):
            if curve[row] in curves:
                currency[row] = currency[row] or curves[name].currency
            elif free[row] and not curve[row] and name not in curves:
                curve[row] = usual.get(currency[row].upper() or setting.home, _NO_CURVE)
        return replace(self, curve=curve, currency=currency)

    def currencies(self, setting: Setting) -> Texts:
        """Return the currency that each will be found to be in, for use in `complete`."""
        curves = RATE.grids(setting.data)
        of_curves = [curves[name].currency if name in curves else "" for name in self.rates.names]
        pairs = zip(self.currency, of_curves, strict=True)
        return TEXT.array(len(self), [own.upper() or other or setting.home for own, other in pairs])

    def lacking_curves(self, remedy: str = 'kind = "curve"') -> dict[str, Bools]:
        """Return the errors of those whose currency has no curve."""
        lacking = self.curve == _NO_CURVE
        return {
            f"no curve discounts {currency}; add a source with {remedy}": (
                lacking & (self.currency == currency)
            )
            for currency in sorted(set(self.currency[lacking]))
        }


@dataclass(frozen=True, eq=False)
class CreditTerms(CurveTerms):
    """The terms that choose the source which moves a security's spread."""

    rating: Texts = term(
        TEXT,
        "a grade such as `BBB+` or `Baa1`, or `government`",
        headers=("credit_rating", "composite_rating"),
        default=OPTIONAL,
        in_key=False,
    )
    spread_curve: Texts = term(
        TEXT, "the source that moves its spread; by default its rating's", default=OPTIONAL
    )

    @property
    def spreads(self) -> Need:
        return Need(SPREAD, self.spread_curve)

    def credit_terms(self, setting: Setting, has_spread: Bools) -> dict[str, Texts]:
        """Return the `rating` and `spread_curve`, filled in for those that may have a spread."""
        government = is_government(setting.ids, setting.names, self.currencies(setting))
        government |= [bool(re.match("(?i)govt|government|ust$", each)) for each in self.rating]
        rating = np.where(has_spread & (self.rating == ""), UNRATED, self.rating)
        rating[government] = GOVERNMENT
        spreads = setting.defaults.get("spreads") or {}
        sources = {each: source_for(each, spreads) for each in set(rating)}
        by_rating = TEXT.array(len(self), [sources[each] for each in rating])
        spread_curve = np.where(self.spread_curve == "", by_rating, self.spread_curve)
        return {"rating": rating, "spread_curve": spread_curve}

    @property
    def is_credit(self) -> Bools:
        return np.asarray(~np.isin(self.rating, ["", GOVERNMENT]) | (self.spread_curve != ""))


@dataclass(frozen=True, eq=False)
class DebtTerms(CreditTerms):
    maturity: Dates = shared(MATURITY)
    day_count: Texts = shared(DAY_COUNT)
    spread: Floats = term(
        BASIS_POINTS, "its spread over the curve, where no price gives one", default=0
    )
    implied_spread: Floats = solved(
        BASIS_POINTS, "the spread over its curve that its stated price implies, in basis points"
    )
    spread_beta: Floats = solved(NUMBER, "how many times its `spread_curve`'s move it takes")

    @property
    def is_credit(self) -> Bools:
        return np.asarray(super().is_credit | (self.spread != 0))

    def spread_in(self, market: Market) -> Floats:
        """Return the decimal spread: the implied one, or else the row's, or else its index's."""
        index = market.lookup(self.spreads).level()
        given = np.where(self.spread != 0, self.spread * BASIS_POINT, index)
        return np.where(np.isnan(self.implied_spread), given, self.implied_spread * BASIS_POINT)

    def credit(self, market: Market, owner: Ints, times: Floats) -> Credit:
        """Return the spreads of some payments, which bear them for so many years' `times`."""
        index = market.lookup(self.spreads, owner=owner)
        moving = index.scaled(np.fmax(self.spread_beta, 1)[owner])
        return Credit(self.spread_in(market)[owner], times, moving)


D = TypeVar("D", bound=DebtTerms)


class Debt(Instrument[D]):
    """Payments that are discounted on a curve plus a spread.

    A unit is 1 of face value, and its value includes accrued interest.
    """

    symbol_kind = RATE

    @abstractmethod
    def payments(self, terms: D, market: Market) -> Payments:
        """Return what one unit has yet to pay."""

    @abstractmethod
    def accrued(self, terms: D, market: Market) -> Floats:
        """Return the interest that 1 of face value has earned since its last coupon."""

    def face(self, terms: D) -> Floats:
        """Return what one unit repays, in its own currency."""
        return terms.multiplier

    def usual_curves(self, setting: Setting) -> Mapping[str, str]:
        return RATE.discount_curves(setting.data, setting.home)

    def complete(self, terms: D, setting: Setting) -> Mapping[str, np.ndarray]:
        has_id = setting.ids != ""
        free = has_id | setting.priced | (terms.symbol == "") | terms.is_credit
        placed = terms.with_curve(setting, free, self.usual_curves(setting))
        # A row that names its curve is that issuer's, unless its id shows otherwise.
        has_spread = (placed.curve != "") | (has_id & (terms.currencies(setting) == "USD"))
        credit = terms.credit_terms(setting, has_spread | terms.is_credit)
        return {"curve": placed.curve, "currency": placed.currency, **credit}

    def errors(self, terms: D) -> Mapping[str, Bools]:
        return terms.lacking_curves()

    def warnings(self, terms: D, market: Market) -> Mapping[str, Bools]:
        spread = terms.spread_in(market)
        # A few days from maturity, the rounding of a price is a large spread.
        effect = spread * np.minimum(years_between(market.date, terms.maturity), 1)
        is_fixed = (terms.spread_curve == "") & (terms.is_credit | (effect > _NOTABLE_SPREAD))
        is_unknown = terms.is_credit & np.isnan(terms.implied_spread) & (terms.spread == 0)
        return {
            "its `spread` never moves, so credit risk is in no figure; name a `spread_curve`, "
            "or give its `rating` and the book's `spreads`": is_fixed,
            "with no `price` or `spread`, it is valued at its index's spread, or at none": (
                is_unknown
            ),
            "its price is that of a distressed issuer, whose default is in no figure": (
                effect > _DISTRESSED
            ),
        }

    def needs(self, terms: D, home: str) -> list[Need]:
        return [terms.rates, terms.fx, terms.spreads]

    def end_date(self, terms: D) -> Dates:
        return terms.maturity

    def calibrate(self, terms: D, market: Market, stated: Stated) -> D:
        """Solve for the spread. A price is clean, and a value with no price is taken as it is."""
        dirty = np.where(stated.price > 0, stated.price / 100 + self.accrued(terms, market), 0)
        by_price = dirty * self.face(terms) * market.level(terms.fx)
        values = np.where(np.isnan(stated.price), np.abs(stated.value), by_price)
        years = np.clip(years_between(market.date, terms.maturity), 1e-3, 1)
        spread = self.payments(terms, market).implied_spread(
            values, -_MOST_ABOVE_CURVE / years, _HIGHEST_SPREAD
        )
        index = np.maximum(market.lookup(terms.spreads).level(), _LOWEST_INDEX)
        beta = np.clip(spread / (_FAR_ABOVE * index), 1, _HIGHEST_BETA)
        beta[terms.spread_curve == ""] = np.nan
        return replace(terms, implied_spread=spread / BASIS_POINT, spread_beta=beta)

    def follow(self, terms: D, then: Market, now: Market) -> D:
        change = now.lookup(terms.spreads).level() - then.lookup(terms.spreads).level()
        moved = terms.implied_spread + np.fmax(terms.spread_beta, 1) * change / BASIS_POINT
        return replace(terms, implied_spread=moved)

    def value(self, terms: D, market: Market) -> Floats:
        return self.payments(terms, market).value()

    def pnl(self, terms: D, market: Market, moves: Moves) -> Floats:
        return self.payments(terms, market).pnl(moves)

    def sensitivities(self, terms: D, market: Market) -> Mapping[str, Floats]:
        payments = self.payments(terms, market)
        return {"dv01": payments.dv01(), "cs01": payments.cs01() * terms.is_credit}

    def cs01_by_tenor(self, terms: D, market: Market) -> Floats:
        payments = self.payments(terms, market)
        assert payments.credit is not None
        times = payments.credit.times
        each = payments.values * times * BASIS_POINT * terms.is_credit[payments.owner]
        tenors = market.lookup(terms.rates, times, payments.owner)
        return tenors.scaled(each).totals(payments.owner, len(terms))

    def quote(self, terms: D, market: Market) -> Floats:
        """Return the clean price of 100 of face value."""
        dirty = self.value(terms, market) / (self.face(terms) * market.level(terms.fx))
        return 100 * (dirty - self.accrued(terms, market))
