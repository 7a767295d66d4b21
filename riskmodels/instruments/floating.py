"""A floating leg: the interest that fixings have already set, and what the curve implies."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from varflow.riskmodels.core.numerics import Bools, Dates, Floats, Ints, Texts
from varflow.riskmodels.factors.base import Need
from varflow.riskmodels.factors.data import Quotes, latest_rows
from varflow.riskmodels.factors.fixing import FIXING
from varflow.riskmodels.factors.market import Market
from varflow.riskmodels.instruments.base import Setting
from varflow.riskmodels.instruments.terms import NUMBER, OPTIONAL, TEXT, Term
from varflow.riskmodels.pricers.schedules import ACT_365, Schedule, years_between

FIXING_SOURCE = Term(
    TEXT, "the source of its past rates; by default its currency's only one", default=OPTIONAL
)
RESETS = Term(
    NUMBER,
    "the times a year that a term rate is set; an overnight rate, compounded, has none",
    ("reset_frequency",),
    OPTIONAL,
)


def usual_fixings(named: Texts, currencies: Texts, setting: Setting) -> Texts:
    """Return the `named` sources, with the only one of its currency in place of each blank."""
    found = named.copy()
    sources = FIXING.grids(setting.data)
    for currency in set(currencies):
        own = [
            name for name, grid in sources.items() if (grid.currency or setting.home) == currency
        ]
        if len(own) == 1:
            found[(named == "") & (currencies == currency)] = own[0]
    return found


@dataclass(frozen=True, eq=False)
class FloatingLegs:
    """Floating interest on a notional of 1, for each security of a `schedule`.

    A term rate is set at the start of its period, and an overnight rate is compounded through it.
    A period whose fixings are not known takes today's rate for its length, from `curves`.
    """

    schedule: Schedule
    is_term: Bools
    fixings: Texts
    curves: Need
    market: Market

    @cached_property
    def is_running(self) -> Bools:
        return (self.schedule.counts > 0) & (self.schedule.first_start < self.market.date)

    @property
    def is_estimated(self) -> Bools:
        """Which running periods have no fixing."""
        starts = self.schedule.first_start
        return self.is_running & np.isnan(self.market.fixing(Need(FIXING, self.fixings), starts))

    @cached_property
    def running(self) -> tuple[Floats, Floats]:
        """The one payment, and its time, that is worth the first period's interest and notional."""
        schedule = self.schedule
        today = self.market.date
        until = np.where(self.is_term, schedule.first_end, today)
        until = np.where(self.is_running, until, np.maximum(schedule.first_start, today))
        amounts = (schedule.counts > 0).astype(float)
        rows = np.flatnonzero(self.is_running)
        amounts[rows] += self.interest(rows, schedule.first_start[rows], until[rows])
        return amounts, years_between(today, until)

    def paid(self, until: np.datetime64) -> Floats:
        """Return the interest of each security's periods that end by a later day."""
        schedule = self.schedule
        due = schedule.ends <= until
        interest = np.zeros(len(due))
        interest[due] = self.interest(schedule.owner[due], schedule.starts[due], schedule.ends[due])
        return schedule.total(interest)

    def interest(self, rows: Ints, starts: Dates, ends: Dates) -> Floats:
        """Return what some of the legs earn from the start of a period to a day within it."""
        names = self.fixings[rows]
        years = years_between(starts, ends)
        interest = np.expm1(self.market.lookup(self.curves, years, rows).level() * years)
        fixed = self.market.fixing(Need(FIXING, names), starts)
        is_known = ~np.isnan(fixed)
        simple = is_known & self.is_term[rows]
        fractions = self.schedule.lengths(starts, ends, rows)
        interest[simple] = (fixed * fractions)[simple]
        basis = np.where(self.schedule.day_count[rows] == ACT_365, 365, 360)
        for name, days in set(zip(names[is_known], basis[is_known], strict=True)):
            own = is_known & ~simple & (names == name) & (basis == days)
            quotes = self.market.past(FIXING, name)
            interest[own] = _compounded(quotes, starts[own], ends[own], days) - 1
        return interest


def _compounded(fixings: Quotes, starts: Dates, ends: Dates, basis: int) -> Floats:
    """Return the growth of 1. Each rate earns simple interest until the next one's date."""
    daily = fixings.levels / basis
    days = fixings.dates.astype(np.int64)
    index = np.append(1, np.cumprod(1 + daily[:-1] * np.diff(days)))
    first = latest_rows(fixings.dates, starts)
    last = latest_rows(fixings.dates, ends - 1)
    second = np.minimum(first + 1, last)
    opening = 1 + daily[first] * (days[second] - starts.astype(np.int64))
    closing = 1 + daily[last] * (ends.astype(np.int64) - days[last])
    within_one = 1 + daily[first] * (ends - starts).astype(np.int64)
    return np.where(first == last, within_one, opening * index[last] / index[second] * closing)
