"""Bonds with a fixed coupon, or none."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, TypeVar

import numpy as np

from varflow.riskmodels.core.numerics import Bools, Dates, Floats, Texts
from varflow.riskmodels.factors.data import NO_DATE
from varflow.riskmodels.factors.market import Market
from varflow.riskmodels.instruments.base import Setting, other_styles
from varflow.riskmodels.instruments.debt import FREQUENCY, Debt, DebtTerms
from varflow.riskmodels.instruments.issuers import GOVERNMENT
from varflow.riskmodels.instruments.terms import DATE, OPTIONAL, PERCENT, STYLE, Term, shared, term
from varflow.riskmodels.pricers.discounting import Payments
from varflow.riskmodels.pricers.schedules import ACT_ACT, FREQUENCIES, THIRTY_360, Schedule

COUPON = Term(PERCENT, "the annual coupon in percent", ("coupon_rate",), in_label=True)

_PLAIN = ("fixed", "bullet", "at maturity", "zero", "zero coupon", "non-callable", "noncallable")
_WHEN_ISSUED_DAYS = 31
_YEARLY_CURRENCIES = ("EUR", "CHF", "SEK", "NOK", "DKK", "PLN", "CZK")


@dataclass(frozen=True, eq=False)
class BondTerms(DebtTerms):
    coupon: Floats = shared(COUPON)
    frequency: Floats = shared(
        FREQUENCY, meaning="the coupons a year: 2, or as is usual in its market", default=OPTIONAL
    )
    dated_date: Dates = term(
        DATE, "the day from which a new issue accrues", headers=("accrual_date",), default=OPTIONAL
    )
    style: Texts = shared(STYLE)

    def schedule(self, today: np.datetime64) -> Schedule:
        frequency = np.where(self.coupon == 0, 1, np.nan_to_num(self.frequency, nan=2))
        day_count = np.where(self.day_count == "", ACT_ACT, self.day_count)
        # An undated file is also held on days long before its bonds were issued.
        start = np.where(self.dated_date <= today + _WHEN_ISSUED_DAYS, self.dated_date, NO_DATE)
        return Schedule(today, self.maturity, frequency.astype(int), day_count, start, is_bond=True)


B = TypeVar("B", bound=BondTerms)


class Bond(Debt[B]):
    """A bond's coupons and principal."""

    name = "bond"
    aliases: ClassVar[tuple[str, ...]] = ("bonds", "fixed_income")
    terms = BondTerms
    example = {
        "symbol": "BUND",
        "quantity": 200_000,
        "coupon": 2.5,
        "maturity": "2031-08-15",
        "spread_curve": "IG",
        "price": 94.5,
    }

    def complete(self, terms: B, setting: Setting) -> Mapping[str, np.ndarray]:
        """Add the conventions of the market. A row that names its curve has two coupons a year."""
        found = dict(super().complete(terms, setting))
        currency = terms.currencies(setting)
        is_corporate = ~np.isin(found["rating"], ["", GOVERNMENT])
        is_thirty = (is_corporate & (currency == "USD")) | (currency == "CHF")
        is_italian = np.array([each.startswith("IT") for each in setting.ids], dtype=bool)
        is_yearly = (found["curve"] != "") & np.isin(currency, _YEARLY_CURRENCIES) & ~is_italian
        return found | {
            "day_count": np.where((terms.day_count == "") & is_thirty, THIRTY_360, terms.day_count),
            "frequency": np.where(np.isnan(terms.frequency), 2 - is_yearly, terms.frequency),
        }

    def errors(self, terms: B) -> Mapping[str, Bools]:
        return {
            **other_styles(terms.style, _PLAIN, self.name, "a fixed coupon and one maturity"),
            f"a {self.name} needs a `coupon` in percent, from 0 to 100": (
                (terms.coupon < 0) | (terms.coupon > 100)
            ),
            f"a {self.name}'s `frequency` is 1, 2, 3, 4, 6 or 12 coupons a year": (
                ~np.isin(np.nan_to_num(terms.frequency, nan=2), FREQUENCIES) & (terms.coupon != 0)
            ),
            **super().errors(terms),
        }

    def payments(self, terms: B, market: Market) -> Payments:
        schedule = terms.schedule(market.date)
        owner = schedule.owner
        return Payments(
            securities=len(terms),
            owner=owner,
            times=schedule.times,
            amounts=self.face(terms)[owner] * schedule.amounts(terms.coupon / 100),
            fx=market.factors.columns(terms.fx)[owner],
            rates=market.lookup(terms.rates, schedule.times, owner),
            credit=terms.credit(market, owner, schedule.times),
        )

    def accrued(self, terms: B, market: Market) -> Floats:
        return terms.coupon / 100 * terms.schedule(market.date).accrued

    def cash_received(self, terms: B, market: Market, until: np.datetime64) -> Floats:
        schedule = terms.schedule(market.date)
        due = schedule.total(schedule.amounts(terms.coupon / 100) * (schedule.ends <= until))
        return due * self.face(terms) * market.level(terms.fx)
