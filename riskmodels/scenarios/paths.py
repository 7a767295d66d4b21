"""Paths of risk factors: as they were, or of past days drawn anew with each volatility updated."""

import numpy as np
from scipy import sparse

from varflow.riskmodels.core.numerics import Floats, Ints, compiled
from varflow.riskmodels.factors.history import FactorHistory
from varflow.riskmodels.factors.moves import Path


def past_path(history: FactorHistory, ends: Ints, horizon: int) -> Path:
    """Return the way through the `horizon` days up to each end."""
    return lambda step, columns: history.totals(ends - horizon + step, step, columns)


class FilteredPaths:
    """Paths through the factors' `residuals`, which are factors by days.

    Under an EWMA with this `decay`, a path's total is in proportion to the volatility that it
    starts from, so totals are kept for a volatility of 1. `draws` is paths by steps of uniform
    numbers. Each picks a day of the window by its distance from the day `anchor`, and keeps that
    day until it leaves the window. So few paths change from one evening to the next.
    """

    def __init__(self, residuals: Floats, decay: float, draws: Floats, anchor: int) -> None:
        self._residuals = np.ascontiguousarray(residuals)
        self._growth = np.sqrt(decay + (1 - decay) * self._residuals**2)
        self._draws = draws
        self._anchor = anchor
        self._window = range(0)
        self._days = np.full(draws.shape, -1)
        self._totals = np.empty((len(residuals), len(draws)))

    def draw_from(self, window: range) -> None:
        """Take the paths from these days."""
        places = (self._draws * len(window)).astype(np.int64)
        days = window.start + (np.arange(len(window)) + self._anchor - window.start) % len(window)
        drawn = days[places]
        changed = np.flatnonzero((drawn != self._days).any(axis=1))
        every = np.arange(len(self._residuals))
        self._totals[:, changed] = _totals(self._residuals, self._growth, every, drawn[changed])
        self._days = drawn
        self._window = window

    def moves(self, rows: Ints, steps: int, sigma: Floats, extra: Floats) -> Floats:
        """Return some factors' moves over the first so many steps, as factors by paths.

        `sigma` is their volatility today. `extra` is factors by the window's days, and is added as
        it is on each path that has the day.
        """
        days = np.ascontiguousarray(self._days[:, :steps])
        if steps == self._draws.shape[1]:
            moves = self._totals[rows]
        else:
            moves = _totals(self._residuals, self._growth, rows, days)
        moves *= sigma[:, None]
        if len(jumped := np.flatnonzero(extra.any(axis=1))):
            starts = np.arange(0, days.size + 1, steps)
            counts = (np.ones(days.size), days.ravel() - self._window.start, starts)
            uses = sparse.csr_array(counts, shape=(len(days), len(self._window)))
            moves[jumped] += (uses @ sparse.csr_array(extra[jumped].T)).toarray().T
        return moves


@compiled
def _totals(residuals: Floats, growth: Floats, rows: Ints, days: Ints) -> Floats:
    totals = np.empty((len(rows), len(days)))
    for place in range(len(rows)):
        own = residuals[rows[place]]
        grows = growth[rows[place]]
        for path in range(len(days)):
            total = 0.0
            sigma = 1.0
            for step in range(days.shape[1]):
                day = days[path, step]
                total += sigma * own[day]
                sigma *= grows[day]
            totals[place, path] = total
    return totals
