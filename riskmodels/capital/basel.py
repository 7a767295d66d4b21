"""Basel 2.5's charge, and its stressed VaR: historical simulation on the worst year."""

import math

import numpy as np

from varflow.riskmodels.books.snapshot import Snapshot
from varflow.riskmodels.core.numerics import Floats, Ints, compiled
from varflow.riskmodels.core.scores import tail_of

VAR_LEVEL = 0.99
MEAN_DAYS = 60
TO_TEN_DAYS = np.sqrt(10)
YEAR = 250


def requirement(latest: Floats, mean: Floats, multiplier: Floats) -> Floats:
    """Return what the rules ask for one figure: the latest, or a multiple of its 60-day mean."""
    return np.maximum(latest, multiplier * mean)


def stressed_var(snapshot: Snapshot, earliest: Ints) -> tuple[Floats, Ints]:
    """Return each series' highest one-day VaR on 250 days in a row, and the first of those days.

    That is no sooner than the series' `earliest` day, unless it would leave less than a year.
    """
    var = value_at_risk(snapshot.past_pnl(np.arange(snapshot.day + 1)), VAR_LEVEL)
    searched = np.arange(len(var))[:, None] >= np.minimum(earliest, len(var) - 1)
    var = np.where(searched, var, -np.inf)
    return var.max(axis=0), var.argmax(axis=0)


def value_at_risk(pnl: Floats, level: float) -> Floats:
    """Of each run of 250 scenarios: the ⌈250·a⌉-th worst loss, with a = 1 − level."""
    weights = np.zeros(math.ceil(YEAR * tail_of(level)))
    weights[-1] = 1.0
    return _weighted_losses(pnl, weights)


def shortfall(pnl: Floats, level: float) -> Floats:
    """Of each run of 250 scenarios: the mean of the 250·a worst losses, the last one in part."""
    count = YEAR * tail_of(level)
    return _weighted_losses(pnl, np.minimum(count - np.arange(math.ceil(count)), 1) / count)


def _weighted_losses(pnl: Floats, weights: Floats) -> Floats:
    """Return runs by series, from scenarios by series and the weights of the worst few."""
    return -_sum_lowest(np.array(pnl.T, dtype=np.float64, order="C"), weights).T


@compiled
def _sum_lowest(rows: Floats, weights: Floats) -> Floats:
    """A run is searched afresh only when one of its lowest values has just left it."""
    count = weights.size
    sums = np.zeros((len(rows), rows.shape[1] - YEAR + 1))
    lowest = np.empty(count)
    for row in range(len(rows)):
        values = rows[row]
        for run in range(sums.shape[1]):
            unread = run + YEAR - 1
            if run > 0 and values[run - 1] == values[unread]:
                unread += 1
            elif run == 0 or values[run - 1] <= lowest[-1]:
                unread = run
                lowest.fill(np.inf)
            for day in range(unread, run + YEAR):
                place = count - 1
                if values[day] < lowest[place]:
                    while place > 0 and lowest[place - 1] > values[day]:
                        lowest[place] = lowest[place - 1]
                        place -= 1
                    lowest[place] = values[day]
            for place in range(count):
                sums[row, run] += weights[place] * lowest[place]
    return sums
