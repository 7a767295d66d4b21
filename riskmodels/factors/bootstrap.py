"""Zero rates from each day's par yields."""

import math
from typing import NamedTuple

import numpy as np

from varflow.riskmodels.core.numerics import Dates, Floats, Ints, compiled
from varflow.riskmodels.factors.data import NO_DATE
from varflow.riskmodels.pricers.schedules import ACT_ACT, Schedule, add_months

_MOST_SWEEPS = 50
_REPRICED = 1e-14
_DAYS_AT_ONCE = 1000


class ParQuotes(NamedTuple):
    """What a curve's quotes are the coupons of: bonds that mature so many months after the day.

    A tenor under `shortest_months` is a bill, whose yield is simple interest. A par swap is worth
    nothing when its fixed leg, with the notional, is such a bond that `starts_today`.
    """

    frequency: int
    day_count: str
    shortest_months: float
    starts_today: bool


PAR_BONDS = ParQuotes(2, ACT_ACT, 12, starts_today=False)


def bootstrap(dates: Dates, months: Floats, par: Floats, quoted: ParQuotes = PAR_BONDS) -> Floats:
    """Return the continuously compounded zero rates under which each quote is worth par.

    `months` are the ascending tenors, and `par` holds decimal yields as days by tenors, with NaN
    for one that was not quoted. The result is NaN there too, and on a day that no curve fits.
    """
    years = months / 12
    is_bond = months >= quoted.shortest_months
    period = np.where(is_bond, 1 / quoted.frequency, years)
    with np.errstate(invalid="ignore", divide="ignore"):
        zeros = np.ascontiguousarray(np.log1p(par * period) / period)
    for first in range(0, len(dates), _DAYS_AT_ONCE):
        part = slice(first, first + _DAYS_AT_ONCE)
        day, tenor = np.nonzero(~np.isnan(par[part]) & is_bond)
        today = dates[part][day]
        coupon = par[part][day, tenor]
        schedule = Schedule(
            today,
            add_months(today, np.rint(months).astype(np.int64)[tenor]),
            np.full(len(day), quoted.frequency),
            np.full(len(day), quoted.day_count, dtype=object),
            today if quoted.starts_today else np.full(len(day), NO_DATE),
        )
        first_bond = np.searchsorted(day, np.arange(len(dates[part]) + 1))
        prices = 1 + coupon * schedule.accrued
        starts = np.append(0, np.cumsum(schedule.counts))
        amounts = schedule.amounts(coupon)
        _solve(years, zeros[part], first_bond, prices, starts, schedule.times, amounts)
    zeros[(np.isfinite(par) & ~np.isfinite(zeros)).any(axis=1)] = np.nan
    return zeros


@compiled
def _solve(
    years: Floats,
    zeros: Floats,
    first_bond: Ints,
    prices: Floats,
    starts: Ints,
    times: Floats,
    amounts: Floats,
) -> None:
    """Refine `zeros` in place, by a Newton step at each tenor in turn until all bonds reprice.

    One pass would not do: leap days put a bond's last payment just beyond its own tenor.
    """
    nodes, rates = np.empty(len(years)), np.empty(len(years))
    for day in range(len(zeros)):
        quoted = 0
        for tenor in range(len(years)):
            if not math.isnan(zeros[day, tenor]):
                nodes[quoted], rates[quoted] = years[tenor], zeros[day, tenor]
                quoted += 1
        bills = quoted - (first_bond[day + 1] - first_bond[day])
        repriced = False
        for _ in range(_MOST_SWEEPS if bills >= 0 else 0):
            repriced = True
            for node in range(bills, quoted):
                bond = first_bond[day] + node - bills
                excess, slope, below = -prices[bond], 0.0, quoted - 1
                for flow in range(starts[bond], starts[bond + 1]):
                    time = times[flow]
                    while below > 0 and nodes[below] > time:
                        below -= 1
                    above = min(below + 1, quoted - 1)
                    gap = nodes[above] - nodes[below]
                    weight = max(time - nodes[below], 0.0) / gap if gap else 0.0
                    rate = rates[below] + weight * (rates[above] - rates[below])
                    value = amounts[flow] * math.exp(-rate * time)
                    excess += value
                    own = (1 - weight) * (below == node) + weight * (above == node)
                    slope += value * time * own
                if not abs(excess) < _REPRICED:
                    rates[node] += excess / slope
                    repriced = False
            if repriced:
                break
        for tenor in range(len(years) - 1, -1, -1):
            if not math.isnan(zeros[day, tenor]):
                quoted -= 1
                zeros[day, tenor] = rates[quoted] if repriced else math.nan
