"""Holding-period risk from paths of a fitted model.

Every day and every model shares one set of normal scores, which each turns into its own errors.
A path's total score is stratified and drawn mostly from the loss tail, with a weight to undo
that, and its steps are a Brownian bridge to that total. So a few thousand paths do the work of
some hundred thousand, and a horizon of one day is a quadrature of the analytic forecast.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from varflow.riskmodels.core.block import Block
from varflow.riskmodels.core.numerics import Bools, Floats, compiled_simd, generator
from varflow.riskmodels.core.risk import Risk
from varflow.riskmodels.marginals.fit import RollingFit
from varflow.riskmodels.marginals.long_run import FITTED_DAYS, lasting_drift, slow_model
from varflow.riskmodels.marginals.parameters import ALPHA, BETA, GAMMA, OMEGA, rescaled
from varflow.riskmodels.marginals.path_tails import path_tails
from varflow.riskmodels.marginals.recursions import MEAN_ABSOLUTE_NORMAL

PATHS = 4096
WIDEST_SCORE = 6.4
SCORE_STEPS = 4096
HIGHEST_OVER_WINDOW, HIGHEST_OVER_TODAY, LOWEST_OVER_CALMEST = 10.0, 3.0, 0.25
# The shares, means and deviations of the normal mixture that total scores are drawn from.
_MIXTURE = np.array([[0.3, 0.55, 0.15], [0.0, -2.0, -3.3], [1.0, 0.8, 1.0]])


class Draws(NamedTuple):
    """Steps by paths of places on the grid of scores, and each path's probability.
    Neighbouring paths come from neighbouring strata."""

    places: NDArray[np.uint16]
    weights: Floats


def score_grid(steps: int) -> Floats:
    """The normal scores at which to tabulate an error law. `steps` divides SCORE_STEPS."""
    return np.linspace(-WIDEST_SCORE, WIDEST_SCORE, steps + 1)


def block_draws(block: Block, horizon: int) -> Draws:
    year = block.history.dates[block.days[0]].astype("datetime64[Y]")
    return _year_draws(block.settings.seed, str(year), horizon)


@lru_cache(maxsize=64)
def _year_draws(seed: int, year: str, horizon: int) -> Draws:
    """Every series has the same draws in a year."""
    return draw(generator(seed, year, "marginal paths", horizon), horizon)


def draw(random: np.random.Generator, horizon: int) -> Draws:
    grid, (shares, means, deviations) = score_grid(SCORE_STEPS), _MIXTURE
    mixture = (special.ndtr((grid[:, None] - means) / deviations) * shares).sum(axis=1)
    marks = np.interp(np.linspace(mixture[0], mixture[-1], 2 * PATHS + 1), mixture, grid)
    weights = np.diff(special.ndtr(marks[2:-1:2]), prepend=0.0, append=1.0)
    noise = random.standard_normal((horizon, PATHS))
    scores = noise - noise.mean(axis=0) + marks[1::2] / np.sqrt(horizon)
    places = np.rint((scores / WIDEST_SCORE + 1) * SCORE_STEPS / 2)
    return Draws(np.clip(places, 0, SCORE_STEPS).astype(np.uint16), weights)


def simulate(fit: RollingFit, errors: Floats, draws: Draws, tails: Floats) -> Risk:
    """`errors` holds each day's quantiles of the standardised error on a `score_grid`.

    A path's σ stays below ten times the window's deviation, or three times tomorrow's σ if that
    is more. Without a limit EGARCH with t errors has no finite ES beyond one day. After its first
    days a path follows `slow_model`.
    """
    horizon = len(draws.places)
    rows = np.flatnonzero(np.isfinite(fit.sigma) & np.isfinite(errors).all(axis=1))
    sigma, exponential = fit.sigma[rows], fit.exponential[rows]
    ceiling = np.maximum(HIGHEST_OVER_WINDOW * fit.deviation, HIGHEST_OVER_TODAY * fit.sigma)
    limits = np.column_stack([LOWEST_OVER_CALMEST * fit.calmest, ceiling])
    totals = _totals(
        rescaled(fit.parameters[rows], exponential, 1 / sigma),
        exponential,
        slow_model(fit, errors, score_grid(errors.shape[1] - 1))[rows],
        limits[rows] / sigma[:, None],
        fit.shock_weights(horizon)[rows],
        np.ascontiguousarray(errors[rows]),
        draws.places,
    )
    figures = np.full((3, len(fit.days), len(tails)), np.nan)
    figures[:, rows] = path_tails(totals, draws.weights, tails)
    quantile, tail_mean, error = figures * fit.sigma[:, None]
    drift = lasting_drift(fit, horizon)[:, None]
    return Risk(-(drift + quantile), -(drift + tail_mean), fit.gaps, fit.fallbacks, error)


@compiled_simd
def _totals(
    parameters: Floats,
    exponential: Bools,
    slow: Floats,
    limits: Floats,
    shock_weights: Floats,
    errors: Floats,
    places: NDArray[np.uint16],
) -> Floats:
    """Days by paths of the total return less its drift, in units of tomorrow's σ."""
    horizon, paths = places.shape
    totals = np.zeros((len(parameters), paths))
    table, z, state = np.empty(SCORE_STEPS + 1), np.empty(paths), np.empty(paths)
    for day in range(len(parameters)):
        omega, alpha = parameters[day, OMEGA], parameters[day, ALPHA]
        gamma, beta = parameters[day, GAMMA], parameters[day, BETA]
        total, low, high = totals[day], limits[day, 0] ** 2, limits[day, 1] ** 2
        if exponential[day]:
            omega, low, high = omega - alpha * MEAN_ABSOLUTE_NORMAL, math.log(low), math.log(high)
        _refine(errors[day], table)
        state[:] = 0.0 if exponential[day] else 1.0
        for step in range(min(horizon, FITTED_DAYS)):
            weight = shock_weights[day, step]
            for i in range(paths):
                z[i] = table[places[step, i]]
            if exponential[day]:
                for i in range(paths):
                    total[i] += weight * _exp(0.5 * state[i]) * z[i]
                    level = omega + alpha * abs(z[i]) + gamma * z[i] + beta * state[i]
                    state[i] = low if level < low else high if level > high else level
            else:
                for i in range(paths):
                    total[i] += weight * math.sqrt(state[i]) * z[i]
                    news = (alpha + gamma if z[i] < 0 else alpha) * z[i] * z[i]
                    level = omega + (news + beta) * state[i]
                    state[i] = low if level < low else high if level > high else level
        if exponential[day] and horizon > FITTED_DAYS:
            for i in range(paths):
                state[i] = _exp(state[i])
        omega, rise, fall, beta = slow[day, 0], slow[day, 1], slow[day, 2], slow[day, 3]
        centre, high = slow[day, 4], limits[day, 1] ** 2
        for step in range(FITTED_DAYS, horizon):
            weight = shock_weights[day, step]
            for i in range(paths):
                z[i] = table[places[step, i]] - centre
            for i in range(paths):
                total[i] += weight * math.sqrt(state[i]) * z[i]
                level = omega + ((fall if z[i] < 0 else rise) * z[i] * z[i] + beta) * state[i]
                state[i] = high if level > high else level
    return totals


@compiled_simd
def _exp(x: float) -> float:
    """Good to 1e-7 within ±3 and 1e-4 within ±10. Unlike the library's, it vectorises."""
    y = x / 32
    y = 1 + y * (1 + y * (1 / 2 + y * (1 / 6 + y * (1 / 24 + y * (1 / 120)))))
    for _ in range(5):
        y *= y
    return y


@compiled_simd
def _refine(coarse: Floats, fine: Floats) -> None:
    between = (fine.size - 1) // (coarse.size - 1)
    for node in range(coarse.size - 1):
        slope = (coarse[node + 1] - coarse[node]) / between
        for k in range(between):
            fine[node * between + k] = coarse[node] + k * slope
    fine[-1] = coarse[-1]
