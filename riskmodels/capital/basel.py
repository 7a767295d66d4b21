"""Basel 2.5's charge, and its stressed VaR: historical simulation on the worst year."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy import ndimage

from varflow.riskmodels.books.snapshot import Snapshot
from varflow.riskmodels.core.numerics import Floats, Ints
from varflow.riskmodels.core.scores import tail_of

VAR_LEVEL = 0.99
MEAN_DAYS = 60
TO_TEN_DAYS = np.sqrt(10)
YEAR = 250


def charge(
    var: Floats, var_mean: Floats, stressed: Floats, stressed_mean: Floats, multiplier: Floats
) -> Floats:
    return np.maximum(var, multiplier * var_mean) + np.maximum(stressed, multiplier * stressed_mean)


def stressed_years(snapshot: Snapshot, earliest: Ints) -> Ints:
    """For each series, the first of the 250 days that give today's positions the highest VaR.

    It is no sooner than the series' `earliest` day, unless that leaves less than a year.
    """
    var = value_at_risk(snapshot.past_pnl(np.arange(snapshot.day + 1)), VAR_LEVEL)
    searched = np.arange(len(var))[:, None] >= np.minimum(earliest, len(var) - 1)
    return np.where(searched, var, -np.inf).argmax(axis=0)


def stressed_var(snapshot: Snapshot, starts: Ints) -> Floats:
    """Each series' one-day VaR on the 250 days from its entry in `starts`.

    A year that had not ended by the book's day gives way to the latest one that had.
    """
    starts = np.minimum(starts, snapshot.day + 1 - YEAR)
    var, members = np.empty(len(starts)), snapshot.members
    for group in _overlapping(np.unique(starts).tolist()):
        chosen = np.flatnonzero(np.isin(starts, group))
        days = np.arange(group[0], group[-1] + YEAR)
        pnl = snapshot.past_pnl(days, counted=members[chosen].sum(axis=0) > 0)
        own = pnl[starts[chosen] - group[0] + np.arange(YEAR)[:, None], chosen]
        var[chosen] = value_at_risk(own, VAR_LEVEL)[0]
    return var


def _overlapping(starts: Sequence[int]) -> list[list[int]]:
    """Years that overlap are revalued together, since most desks choose one crisis."""
    groups: list[list[int]] = []
    for start in starts:
        if groups and start - groups[-1][-1] < YEAR:
            groups[-1].append(start)
        else:
            groups.append([start])
    return groups


def value_at_risk(pnl: Floats, level: float) -> Floats:
    """Of each run of 250 scenarios: the ⌈250·a⌉-th worst loss, with a = 1 − level."""
    return -_ranked(pnl)(math.ceil(YEAR * tail_of(level)) - 1)


def shortfall(pnl: Floats, level: float) -> Floats:
    """Of each run of 250 scenarios: the mean of the 250·a worst losses, the last one in part."""
    count, ranked = YEAR * tail_of(level), _ranked(pnl)
    parts = [min(count - rank, 1) * ranked(rank) for rank in range(math.ceil(count))]
    return -np.sum(parts, axis=0) / count


def _ranked(pnl: Floats) -> Callable[[int], Floats]:
    """From a rank, counted from 0, to the P&L of that rank in each run."""
    if len(pnl) == YEAR:
        ascending = np.sort(pnl, axis=0)
        return lambda rank: ascending[rank : rank + 1]
    # Only on one-dimensional input does scipy keep a running order instead of sorting each run.
    columns = np.ascontiguousarray(pnl.reshape(len(pnl), -1).T)
    whole = slice(YEAR // 2, len(pnl) - YEAR // 2 + 1)

    def of_rank(rank: int) -> Floats:
        runs = [ndimage.rank_filter(column, rank, size=YEAR)[whole] for column in columns]
        return np.column_stack(runs).reshape(-1, *pnl.shape[1:])

    return of_rank
