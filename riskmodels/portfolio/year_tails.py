"""VaR and ES from a year of equally weighted scenarios, as the capital rules define them.

P&L runs along the first axis. Results are positive for a loss.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import ndimage

from varflow.riskmodels.core.numerics import Floats
from varflow.riskmodels.core.scores import tail_of

YEAR = 250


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
