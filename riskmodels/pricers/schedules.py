"""What fixed-coupon bonds have yet to pay, and when."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from varflow.riskmodels.core.numerics import Dates, Floats, Ints

DAYS_A_YEAR = 365
FREQUENCIES = (1, 2, 3, 4, 6, 12)


@dataclass(frozen=True, eq=False)
class CashFlows:
    """The payments of several bonds on a face value of 1, each bond's together and latest first.

    `bond` says whose each payment is, and `times` are in years from the day of valuation.
    """

    bonds: int
    bond: Ints
    times: Floats
    amounts: Floats

    @property
    def starts(self) -> Ints:
        """Bond b's payments are those from `starts[b]` up to `starts[b + 1]`."""
        return np.searchsorted(self.bond, np.arange(self.bonds + 1))

    def total(self, figures: Floats) -> Floats:
        """A figure for each payment, summed by bond."""
        return np.bincount(self.bond, figures, self.bonds).astype(float)


def years_between(start: Dates | np.datetime64, end: Dates | np.datetime64) -> Floats:
    return np.asarray((end - start) / np.timedelta64(DAYS_A_YEAR, "D"))


def add_months(dates: Dates, months: Ints | int) -> Dates:
    """The same day of another month, or that month's last day if it is shorter."""
    own = dates.astype("datetime64[M]")
    return _day_of(own + months, dates - own.astype("datetime64[D]"))


def _day_of(month: NDArray[Any], after_first: NDArray[np.timedelta64]) -> Dates:
    """Converting each distinct month once is several times quicker than converting them all."""
    numbers = np.asarray(month).view(np.int64)
    latest = numbers.max(initial=0)
    earliest = numbers.min(initial=latest)
    firsts = np.arange(earliest, latest + 2).view("datetime64[M]").astype("datetime64[D]")
    return np.minimum(firsts[numbers - earliest] + after_first, firsts[numbers - earliest + 1] - 1)


def cash_flows(
    today: Dates | np.datetime64, maturity: Dates, coupon: Floats, frequency: Ints
) -> CashFlows:
    """The payments after `today`, which is one date or one for each bond. `coupon` is a decimal.

    Dates run back from maturity and are not adjusted for holidays. One that is due today has been
    paid.
    """
    today = np.broadcast_to(today, maturity.shape)
    step = 12 // frequency
    counts = _payments_left(today, maturity, step)
    bond = np.repeat(np.arange(len(maturity)), counts)
    before_last = np.arange(len(bond)) - (np.cumsum(counts) - counts)[bond]
    month = maturity.astype("datetime64[M]")
    after_first = maturity - month.astype("datetime64[D]")
    dates = _day_of(month[bond] - before_last * step[bond], after_first[bond])
    amounts = (coupon / frequency)[bond] + (before_last == 0)
    return CashFlows(len(maturity), bond, years_between(today[bond], dates), amounts)


def accrued_interest(
    today: Dates | np.datetime64, maturity: Dates, coupon: Floats, frequency: Ints
) -> Floats:
    """The part of the next coupon that has been earned, by actual days in its period."""
    step = 12 // frequency
    counts = _payments_left(today, maturity, step)
    last, following = (add_months(maturity, -back * step) for back in (counts, counts - 1))
    return np.where(counts > 0, coupon / frequency * ((today - last) / (following - last)), 0.0)


def _payments_left(today: Dates | np.datetime64, maturity: Dates, step: Ints) -> Ints:
    months = (maturity.astype("datetime64[M]") - today.astype("datetime64[M]")).astype(np.int64)
    earliest = months // step
    return np.maximum(earliest + (add_months(maturity, -earliest * step) > today), 0)
