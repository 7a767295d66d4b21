"""A trust-region Newton climb inside a box, with curvature carried from window to window."""

import math

import numpy as np

from varflow.riskmodels.core.numerics import Bools, Floats, compiled
from varflow.riskmodels.marginals.likelihood import log_likelihood
from varflow.riskmodels.marginals.parameters import (
    THETA,
    chain_to_coordinates,
    to_parameters,
)
from varflow.riskmodels.marginals.window import ROUNDED, Window, dot

TOLERANCE = 1e-6  # the gain in log-likelihood still expected at convergence
STALL = 1e-4  # the least gain between two fresh Hessians that is worth a third
PARTIAL_REFRESHES = 4
MOST_STEPS = 120
FIRST_RADIUS = 0.1
DIFFERENCE_STEP = 1e-6


@compiled
def climb(point: Floats, curvature: Floats, bounds: Floats, window: Window, rival: float) -> float:
    """Move `point` to a local maximum. Return the log-likelihood, or −∞ if it did not converge.

    `curvature` is minus the Hessian at some earlier point, with NaN where it is unknown.
    It is replaced when progress is slow. In between, a copy takes BFGS updates, from near misses
    too. A point that has been climbed before is left where it is once the value `rival` is far out
    of its reach.

    EGARCH's |z| is rounded off here. Its kinks would make a climb zigzag, and end where the last
    digits of the prices send it.
    """
    size = point.size
    score, trial_score = np.empty(size), np.empty(size)
    step, trial, scratch = np.empty(size), np.empty(size), np.empty(size)
    model = curvature.copy()
    value = _evaluate(point, window, scratch, score)
    if value == -np.inf:
        # Where ARMA's roots nearly cancel, a large first return echoes through the whole window.
        for i in range(THETA, size):
            point[i] = 0.0
        curvature[THETA, THETA] = np.nan
        value = _evaluate(point, window, scratch, score)
    if value == -np.inf:
        return value
    radius, last_gain, refreshed_at = FIRST_RADIUS, np.inf, -np.inf
    stale = math.isnan(curvature[THETA, THETA])
    rival = -np.inf if stale else rival
    # ARMA's curvature changes fast along its ridge, and mostly in the mean's own rows.
    partial_left = 0 if math.isnan(curvature[0, 0]) or bounds[1, THETA] == 0 else PARTIAL_REFRESHES
    for _ in range(MOST_STEPS):
        if stale:
            if value - refreshed_at < STALL and partial_left < 0:
                return value
            _differentiate(point, score, THETA * (partial_left > 0), bounds, window, curvature)
            partial_left -= 1
            model = curvature.copy()
            stale, last_gain, refreshed_at = False, np.inf, value
        gain = _box_step(point, score, model, bounds, radius, step)
        if not gain > TOLERANCE:
            settled = gain <= TOLERANCE and radius > 1e-7
            return value if settled else -np.inf
        if value + 20 * gain < rival:
            return value
        if gain > 0.5 * last_gain and gain > STALL:
            stale = True
            continue
        length = 0.0
        for i in range(size):
            trial[i] = min(max(point[i] + step[i], bounds[0, i]), bounds[1, i])
            length = max(length, abs(step[i]))
        reached = _evaluate(trial, window, scratch, trial_score)
        if reached > value - 0.05:
            for i in range(size):
                scratch[i] = score[i] - trial_score[i]
            _bfgs_update(model, step, scratch)
        elif refreshed_at < value:
            stale = value - refreshed_at >= STALL
        if reached > value:
            if reached - value > 0.5 * gain:
                radius = max(radius, 2 * length)
            value, last_gain = reached, gain
            for i in range(size):
                point[i], score[i] = trial[i], trial_score[i]
        else:
            radius, last_gain = 0.4 * length, np.inf
    return -np.inf


@compiled
def _evaluate(point: Floats, window: Window, parameters: Floats, score: Floats) -> float:
    to_parameters(point, window.kind, parameters)
    value = log_likelihood(parameters, window, ROUNDED, score)
    chain_to_coordinates(point, window.kind, score)
    return value


@compiled
def _differentiate(
    point: Floats, score: Floats, first: int, bounds: Floats, window: Window, curvature: Floats
) -> None:
    """Minus the Hessian's rows and columns from `first` on, by differences of the score."""
    size = point.size
    moved_score, scratch = np.empty(size), np.empty(size)
    for i in range(first, size):
        origin, shift = point[i], 0.0
        if bounds[0, i] < bounds[1, i]:
            shift = DIFFERENCE_STEP if origin + DIFFERENCE_STEP < bounds[1, i] else -DIFFERENCE_STEP
            point[i] += shift
            _evaluate(point, window, scratch, moved_score)
            point[i] = origin
        for j in range(size):
            entry = (score[j] - moved_score[j]) / shift if shift else 0.0
            if first <= j < i:
                entry = 0.5 * (entry + curvature[i, j])
            curvature[i, j] = curvature[j, i] = entry


@compiled
def _bfgs_update(model: Floats, step: Floats, change: Floats) -> None:
    size = step.size
    expected = np.empty(size)
    for i in range(size):
        expected[i] = dot(step, model[i])
    modelled, observed = dot(step, expected), dot(step, change)
    if modelled > 0 and observed > 0.1 * modelled:
        for i in range(size):
            for j in range(size):
                model[i, j] += change[i] * change[j] / observed
                model[i, j] -= expected[i] * expected[j] / modelled


@compiled
def _box_step(
    point: Floats, score: Floats, model: Floats, bounds: Floats, radius: float, step: Floats
) -> float:
    """The quadratic model's step within the bounds and the radius, and the gain it expects.

    A coordinate on a bound that the score pushes against stays there. The rest take the Newton
    step as far as the first wall, where that coordinate stops and the others are solved again.
    """
    size = point.size
    free = np.empty(size, dtype=np.bool_)
    direction, factor = np.empty(size), np.empty((size, size))
    for i in range(size):
        step[i] = 0.0
        free[i] = point[i] < bounds[1, i] if score[i] > 0 else point[i] > bounds[0, i]
    damping = 0.0
    for _ in range(size):
        while not _cholesky(model, free, damping, factor):
            damping = max(3 * damping, 1e-5)
            if damping > 1e6:
                return np.nan
        for i in range(size):
            slope = score[i] - dot(step, model[i]) - damping * (abs(model[i, i]) + 1) * step[i]
            for j in range(i):
                slope -= factor[i, j] * direction[j]
            direction[i] = slope / factor[i, i] if free[i] else 0.0
        fraction, blocked = 1.0, -1
        for i in range(size - 1, -1, -1):
            for j in range(i + 1, size):
                direction[i] -= factor[j, i] * direction[j]
            direction[i] /= factor[i, i]
            wall = min(bounds[1, i] - point[i], radius)
            if direction[i] < 0:
                wall = max(bounds[0, i] - point[i], -radius)
            if direction[i] != 0 and (wall - step[i]) / direction[i] < fraction:
                fraction, blocked = (wall - step[i]) / direction[i], i
        for i in range(size):
            step[i] += fraction * direction[i]
        if blocked < 0:
            break
        free[blocked] = False
        # Overshoot by a hair, so that clipping lands on the bound exactly.
        step[blocked] += math.copysign(1e-15, direction[blocked])
    gain = 0.0
    for i in range(size):
        gain += step[i] * (score[i] - 0.5 * dot(step, model[i]))
    return gain


@compiled
def _cholesky(matrix: Floats, free: Bools, damping: float, factor: Floats) -> bool:
    """Factor the damped matrix with the identity in its fixed rows, if it is positive definite."""
    for i in range(free.size):
        for j in range(i + 1):
            entry = matrix[i, j] if free[i] and free[j] else 0.0
            for k in range(j):
                entry -= factor[i, k] * factor[j, k]
            if j < i:
                factor[i, j] = entry / factor[j, j]
                continue
            entry += damping * (abs(matrix[i, i]) + 1) if free[i] else 1.0
            if not entry > 0:
                return False
            factor[i, i] = math.sqrt(entry)
    return True
