"""A yield curve's history as zero rates on one grid of tenors, and as their daily changes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from varflow.riskmodels.core.numerics import Dates, Floats
from varflow.riskmodels.factors.bootstrap import PAR_BONDS, ParQuotes, bootstrap
from varflow.riskmodels.pricers.schedules import money_market_day_count

_LONGEST_HOLIDAY = 4


@dataclass(frozen=True, eq=False)
class CurveHistory:
    """Continuously compounded decimal rates, as days by tenors with no hole. Tenors are in years.

    `changes` are each day's move since the day before, and zero on the first. They are the
    differences of `zeros`, except on a day when a tenor starts or stops being quoted. `unfitted`
    are the days that were left out, because no zero curve reprices their par yields.
    """

    dates: Dates
    tenors: Floats
    zeros: Floats
    changes: Floats
    unfitted: Dates


def curve_history(
    dates: Dates, months: Floats, quotes: Floats, rates: str, currency: str = ""
) -> CurveHistory:
    """Return the zero curves of a source's `rates`, given as decimals, days by ascending tenors.

    A tenor that is NaN is interpolated, which leaves the curve through the quoted ones as it is.
    No day's figures depend on a later day's.
    """
    par = PAR_BONDS
    if rates == "swap":
        par = ParQuotes(1, money_market_day_count(np.array([currency]))[0], 0, starts_today=True)
        quotes = _with_thin_days_filled(quotes)

    def zeros_of(days: Dates, quoted: Floats) -> Floats:
        return _filled(months, quoted if rates == "zero" else bootstrap(days, months, quoted, par))

    zeros = zeros_of(dates, quotes)
    fitted = ~np.isnan(zeros[:, 0])
    unfitted = dates[~fitted & ~np.isnan(quotes).all(axis=1)]
    dates, quotes, zeros = dates[fitted], quotes[fitted], zeros[fitted]
    changes = np.diff(zeros, axis=0, prepend=zeros[:1])

    # The step from an interpolated rate to a quoted one is no move of the market, so where the
    # tenors differ, both days are fitted again to those that they share.
    missing = np.isnan(quotes)
    days = np.flatnonzero((missing[1:] != missing[:-1]).any(axis=1)) + 1
    unshared = missing[days] | missing[days - 1]
    before, after = (
        zeros_of(dates[each], np.where(unshared, np.nan, quotes[each])) for each in (days - 1, days)
    )
    changes[days] = np.where(np.isnan(after - before), changes[days], after - before)
    return CurveHistory(dates, months / 12, zeros, changes, unfitted)


def _with_thin_days_filled(quotes: Floats) -> Floats:
    """On a holiday a few tenors trade, and no curve should rest on those: the others stand still.

    Such a day has under two thirds of the tenors that the last few days had between them.
    """
    carried = pd.DataFrame(quotes).ffill(limit=_LONGEST_HOLIDAY).to_numpy()
    counts = np.isfinite(quotes).sum(axis=1)
    is_thin = (counts > 0) & (3 * counts < 2 * np.isfinite(carried).sum(axis=1))
    return np.where(is_thin[:, None], carried, quotes)


def _filled(months: Floats, rates: Floats) -> Floats:
    """Linear between the tenors that a day has, and flat beyond them."""
    known, place = ~np.isnan(rates), np.arange(len(months))
    below = np.maximum.accumulate(np.where(known, place, -1), axis=1)
    above = np.minimum.accumulate(np.where(known, place, len(place))[:, ::-1], axis=1)[:, ::-1]
    below, above = np.where(below < 0, above, below), np.where(above == len(place), below, above)
    below, above = below.clip(0, place[-1]), above.clip(0, place[-1])
    gap = months[above] - months[below]
    weight = np.divide(months - months[below], gap, out=np.zeros(gap.shape), where=gap > 0)
    low, high = (np.take_along_axis(rates, side, axis=1) for side in (below, above))
    return low + weight * (high - low)
