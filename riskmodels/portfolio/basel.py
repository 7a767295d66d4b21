"""Basel 2.5's charge, and its stressed VaR: historical simulation on the worst year."""

from collections.abc import Sequence

import numpy as np

from varflow.riskmodels.core.numerics import Floats, Ints
from varflow.riskmodels.portfolio.series_pnl import membership, series_pnl
from varflow.riskmodels.portfolio.snapshot import Snapshot
from varflow.riskmodels.portfolio.year_tails import YEAR, value_at_risk

VAR_LEVEL = 0.99
MEAN_DAYS = 60
TO_TEN_DAYS = np.sqrt(10)


def charge(
    var: Floats, var_mean: Floats, stressed: Floats, stressed_mean: Floats, multiplier: Floats
) -> Floats:
    return np.maximum(var, multiplier * var_mean) + np.maximum(stressed, multiplier * stressed_mean)


def stressed_years(book: Snapshot, earliest: Ints) -> Ints:
    """For each series, the first of the 250 days that give today's positions the highest VaR.

    It is no sooner than the series' `earliest` day, unless that leaves less than a year.
    """
    var = value_at_risk(series_pnl(book, book.moves()), VAR_LEVEL)
    searched = np.arange(len(var))[:, None] >= np.minimum(earliest, len(var) - 1)
    return np.where(searched, var, -np.inf).argmax(axis=0)


def stressed_var(book: Snapshot, starts: Ints) -> Floats:
    """Each series' one-day VaR on the 250 days from its entry in `starts`.

    A year that had not ended by the book's day gives way to the latest one that had.
    """
    starts = np.minimum(starts, book.day + 1 - YEAR)
    var, members = np.empty(len(starts)), membership(book)
    for group in _overlapping(np.unique(starts).tolist()):
        chosen = np.flatnonzero(np.isin(starts, group))
        moves = book.history.moves[group[0] : group[-1] + YEAR]
        pnl = series_pnl(book, moves, members[chosen].sum(axis=0) > 0)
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
