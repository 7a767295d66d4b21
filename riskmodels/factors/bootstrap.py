"""Zero rates from each day's par yields."""

import math

import numpy as np

from varflow.riskmodels.core.numerics import Dates, Floats, Ints, compiled
from varflow.riskmodels.pricers.schedules import accrued_interest, add_months, cash_flows

_COUPONS_A_YEAR = 2
_SHORTEST_BOND_MONTHS = 12
_MOST_SWEEPS = 50
_REPRICED = 1e-14
_DAYS_AT_ONCE = 1000


def bootstrap(dates: Dates, months: Floats, par: Floats) -> Floats:
    """Continuously compounded zero rates, days by tenors, under which each quote is worth par.

    `months` are the ascending tenors, and `par` holds decimal yields, with NaN for a tenor that
    was not quoted. The result is NaN there too, and on the whole of a day that no curve fits.

    A tenor under a year is a bill, whose yield is simple interest. A longer one is a bond that
    matures so many months after the day, and pays its yield in two coupons a year. It is dated
    and discounted exactly as a bond in a book is.
    """
    years, is_bond = months / 12, months >= _SHORTEST_BOND_MONTHS
    period = np.where(is_bond, 1 / _COUPONS_A_YEAR, years)
    with np.errstate(invalid="ignore", divide="ignore"):
        zeros = np.ascontiguousarray(np.log1p(par * period) / period)
    for first in range(0, len(dates), _DAYS_AT_ONCE):
        part = slice(first, first + _DAYS_AT_ONCE)
        day, tenor = np.nonzero(~np.isnan(par[part]) & is_bond)
        today = dates[part][day]
        maturity = add_months(today, np.rint(months).astype(np.int64)[tenor])
        terms = (today, maturity, par[part][day, tenor], np.full(len(day), _COUPONS_A_YEAR))
        flows = cash_flows(*terms)
        first_bond = np.searchsorted(day, np.arange(len(dates[part]) + 1))
        prices = 1 + accrued_interest(*terms)
        _solve(years, zeros[part], first_bond, prices, flows.starts, flows.times, flows.amounts)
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
