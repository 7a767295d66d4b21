"""From a position's fitted marginal model to the scores that a copula joins, and along paths."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import special

from varflow.riskmodels.core.numerics import Floats, Ints, compiled_simd
from varflow.riskmodels.marginals.fit import RollingFit
from varflow.riskmodels.marginals.parameters import ALPHA, BETA, CONST, GAMMA, OMEGA, PHI
from varflow.riskmodels.marginals.simulation import (
    HIGHEST_OVER_TODAY,
    HIGHEST_OVER_WINDOW,
    WIDEST_SCORE,
    score_grid,
)

Places = NDArray[np.uint16]

_CELLS = 256
_PLACES = np.iinfo(np.uint16).max + 1
_PLACES_IN_CELL = _PLACES // _CELLS


def loss_scores(fit: RollingFit, rows: Ints) -> Floats:
    """Rows by observations: the normal scores of the window's losses under each row's own fit.

    They are held within ±6.4, a probability of 1e-10, which only normal margins reach.
    """
    probabilities = fit.laws[rows].cdf(fit.residuals(fit.observations)[rows])
    return np.clip(-special.ndtri(probabilities), -WIDEST_SCORE, WIDEST_SCORE)


def places(scores: Floats) -> Places:
    """Loss scores as places in a table of errors: a quarter of the memory, good to 1e-4."""
    scale = _PLACES / (2 * WIDEST_SCORE)
    return np.clip(_PLACES / 2 - scale * scores, 0, _PLACES - 1).astype(np.uint16)


class Paths:
    """An AR(1) mean and a GARCH or GJR variance, as fitted on each day of a block."""

    def __init__(self, fit: RollingFit) -> None:
        self.fit = fit
        self._errors = np.ascontiguousarray(fit.laws.at_normal_scores(score_grid(_CELLS)))
        ceiling = np.maximum(HIGHEST_OVER_WINDOW * fit.deviation, HIGHEST_OVER_TODAY * fit.sigma)
        self._starts = np.column_stack([fit.mean, fit.sigma, ceiling])

    def add_earnings(self, totals: Floats, amount: float, rows: Ints, steps: Places) -> None:
        """Add Σ amount·(eʳ − 1) over the steps of each path to `totals`, rows by paths."""
        parameters = self.fit.parameters[rows]
        _add_earnings(
            totals, amount, parameters, self._starts[rows], self._errors[rows], steps, np.True_
        )

    def total_moves(self, rows: Ints, steps: Places) -> Floats:
        """Rows by paths: Σ r over the steps of each path."""
        totals, parameters = np.zeros((len(rows), steps.shape[1])), self.fit.parameters[rows]
        _add_earnings(
            totals, 1.0, parameters, self._starts[rows], self._errors[rows], steps, np.False_
        )
        return totals


@compiled_simd
def _add_earnings(
    totals: Floats,
    amount: float,
    parameters: Floats,
    starts: Floats,
    errors: Floats,
    steps: Places,
    revalued: np.bool_,
) -> None:
    paths = steps.shape[1]
    z, mean, variance = np.empty(paths), np.empty(paths), np.empty(paths)
    for day in range(len(totals)):
        total, table, highest = totals[day], errors[day], starts[day, 2] ** 2
        constant, phi = parameters[day, CONST], parameters[day, PHI]
        omega, alpha = parameters[day, OMEGA], parameters[day, ALPHA]
        gamma, beta = parameters[day, GAMMA], parameters[day, BETA]
        for i in range(paths):
            mean[i], variance[i] = starts[day, 0], starts[day, 1] ** 2
        for step in range(len(steps)):
            for i in range(paths):
                place = np.uint64(steps[step, i])
                cell, within = (
                    place // np.uint64(_PLACES_IN_CELL),
                    place % np.uint64(_PLACES_IN_CELL),
                )
                rise = table[cell + np.uint64(1)] - table[cell]
                z[i] = table[cell] + (within + 0.5) / _PLACES_IN_CELL * rise
            for i in range(paths):
                shock = math.sqrt(variance[i]) * z[i]
                outcome = mean[i] + shock
                total[i] += amount * (_expm1(outcome) if revalued else outcome)
                mean[i] = constant + phi * outcome
                news = (alpha + gamma if shock < 0 else alpha) * shock * shock
                level = omega + news + beta * variance[i]
                variance[i] = highest if level > highest else level


@compiled_simd
def _expm1(x: float) -> float:
    """Good to a relative 1e-8 within ±1, and flat beyond ±10. Unlike the library's, it
    vectorises."""
    y = (-10.0 if x < -10 else 10.0 if x > 10 else x) / 16
    y = y * (1 + y * (1 / 2 + y * (1 / 6 + y * (1 / 24 + y * (1 / 120)))))
    for _ in range(4):
        y *= y + 2
    return y
