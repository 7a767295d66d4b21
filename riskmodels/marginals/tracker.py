"""The fast engine: local maxima of the likelihood, followed from each window to the next.

These likelihoods can have several maxima (ARMA's nearly always), and which is highest changes as
the window moves. So a few are followed at once, and fresh starts keep looking for more.
"""

import math

import numpy as np

from varflow.riskmodels.core.numerics import Floats, Ints, compiled
from varflow.riskmodels.marginals.likelihood import log_likelihood
from varflow.riskmodels.marginals.newton import climb
from varflow.riskmodels.marginals.parameters import (
    ALPHA,
    BETA,
    CONST,
    EGARCH,
    GAMMA,
    NU,
    OMEGA,
    PHI,
    THETA,
    coordinate_bounds,
    to_coordinates,
    to_parameters,
)
from varflow.riskmodels.marginals.ridge import GAIN, NODE_CONST, NODE_PHI, NODES, THETAS, survey
from varflow.riskmodels.marginals.spec import ModelSpec
from varflow.riskmodels.marginals.validation import NOT_CONVERGED, OUTCOMES, SOUND, validate_fit
from varflow.riskmodels.marginals.window import NEW_SIGNS, Scales, Window, make_window

SLOTS = 8
MOST_TRACKS = 4
FURTHEST_BEHIND = 2.0  # in log-likelihood: a maximum further below the best is dropped
WORTH_A_CLIMB = 0.7  # how far below the best a maximum of the ridge's survey may look
SAME_POINT = 0.02
LONGEST_SEARCH_INTERVAL = 5

# α and persistence: usual, slow, and quick to forget.
_STARTS = ((0.08, 0.97), (0.02, 0.995), (0.15, 0.6))
# The value of a slot that holds nothing, and of one that holds a point yet to be climbed from.
_EMPTY, _WAITING = -np.inf, np.inf


def track(
    returns: Floats,
    days: Ints,
    length: int,
    spec: ModelSpec,
    scales: Scales,
    anchor: Floats | None = None,
) -> tuple[Floats, Floats, Ints]:
    """Each day's best sound maximum, starting from the parameters `anchor` on the first day.

    Returns the parameters and the outcome in each window's scaled units, and the validation.
    """
    anchor = _starts(spec)[0] if anchor is None else anchor
    parameters = np.full((len(days), len(anchor)), np.nan)
    outcomes = np.full((len(days), OUTCOMES), np.nan)
    statuses = np.full(len(days), NOT_CONVERGED)
    starts = np.array([to_coordinates(start, spec) for start in (anchor, *_starts(spec))])
    if spec.mean != "zero":
        starts[1:, CONST] = returns[: days[0] + 1][-length:].mean() / scales.scale[0]
    blank, bounds = make_window(np.zeros(length), spec, 1.0), coordinate_bounds(spec)
    _track(returns, days, *scales, blank, bounds, starts, parameters, outcomes, statuses)
    return parameters, outcomes, statuses


def _starts(spec: ModelSpec) -> Floats:
    starts = np.zeros((len(_STARTS), PHI + spec.order))
    alpha, persistence = np.transpose(_STARTS)
    starts[:, NU] = 8.0
    if spec.volatility == "egarch":
        starts[:, ALPHA], starts[:, GAMMA], starts[:, BETA] = 1.5 * alpha, -alpha / 2, persistence
    else:
        starts[:, OMEGA], starts[:, ALPHA] = 1 - persistence, alpha
        starts[:, BETA] = persistence - alpha
    return starts


@compiled
def _track(
    returns: Floats,
    days: Ints,
    scale: Floats,
    backcast: Floats,
    blank: Window,
    bounds: Floats,
    starts: Floats,
    parameters: Floats,
    outcomes: Floats,
    statuses: Ints,
) -> None:
    size, length = starts.shape[1], blank.returns.size
    points, curvatures = np.empty((SLOTS, size)), np.empty((SLOTS, size, size))
    values, unknown = np.full(SLOTS, _EMPTY), np.full((size, size), np.nan)
    candidate, outcome, profile = np.empty(size), np.empty(OUTCOMES), np.empty((3, NODES))
    # Short windows have more maxima, and cost less to search.
    search_interval = min(1 + length // 200, LONGEST_SEARCH_INTERVAL)
    followed, leader = False, 0
    for row in range(days.size):
        recent, inverse = returns[days[row] + 1 - length :], 1 / scale[row]
        for t in range(length):
            blank.returns[t] = recent[t] * inverse
        window = Window(blank.returns, blank.hold_back, blank.kind, backcast[row], blank.work)
        for slot in range(SLOTS):
            if values[slot] != _EMPTY:
                _rescale(points[slot], window.kind, scale[row - 1] * inverse, bounds)
                values[slot] = _WAITING
        interval = search_interval if followed else 1
        for start in range(len(starts)):
            if row == 0 or (row % interval == 0 and start == 1 + row // interval % len(_STARTS)):
                _enlist(starts[start], unknown, points, curvatures, values)

        best, first = -np.inf, leader
        for sweep in range(2):
            for turn in range(SLOTS):
                slot = (first + turn) % SLOTS
                if values[slot] != _WAITING:
                    continue
                rival = best if statuses[row] == SOUND else -np.inf
                values[slot] = climb(points[slot], curvatures[slot], bounds, window, rival)
                if values[slot] > rival:
                    to_parameters(points[slot], window.kind, candidate)
                    status = validate_fit(candidate, window, outcome)
                    if status == SOUND or (statuses[row] != SOUND and values[slot] > best):
                        best, leader, statuses[row] = values[slot], slot, status
                        _copy(candidate, parameters[row])
                        _copy(outcome, outcomes[row])
            if sweep or best == -np.inf or bounds[1, THETA] == 0:
                break
            log_likelihood(parameters[row], window, NEW_SIGNS, candidate)
            survey(parameters[row], window, profile)
            lead = points[leader].copy()
            _enlist_ridge_maxima(profile, lead, curvatures[leader], points, curvatures, values)
        _prune(points, values, best)
        followed = best > -np.inf
        for start in range(len(starts) if statuses[row] == SOUND else 0):
            _copy(points[leader, THETA:], starts[start, THETA:])  # the mean is searched apart


@compiled
def _copy(source: Floats, target: Floats) -> None:
    """A slice assignment would take seconds to compile."""
    for i in range(source.size):
        target[i] = source[i]


@compiled
def _enlist(
    start: Floats, curvature: Floats, points: Floats, curvatures: Floats, values: Floats
) -> None:
    for slot in range(SLOTS):
        if values[slot] == _EMPTY:
            _copy(start, points[slot])
            _copy(curvature.ravel(), curvatures[slot].ravel())
            curvatures[slot, THETA, THETA], values[slot] = np.nan, _WAITING
            return


@compiled
def _enlist_ridge_maxima(
    profile: Floats,
    start: Floats,
    curvature: Floats,
    points: Floats,
    curvatures: Floats,
    values: Floats,
) -> None:
    """Those that look promising and that no slot is on, with the variance and law of `start`."""
    for node in range(NODES):
        left, right = max(node - 1, 0), min(node + 1, NODES - 1)
        wanted = profile[GAIN, node] >= max(
            profile[GAIN, left], profile[GAIN, right], -WORTH_A_CLIMB
        )
        for slot in range(SLOTS):
            theta = points[slot, THETA]
            if values[slot] != _EMPTY and THETAS[left] - 1e-9 < theta < THETAS[right] + 1e-9:
                wanted = False
        if wanted:
            start[CONST], start[PHI] = profile[NODE_CONST, node], profile[NODE_PHI, node]
            start[THETA] = THETAS[node]
            _enlist(start, curvature, points, curvatures, values)


@compiled
def _rescale(point: Floats, kind: int, factor: float, bounds: Floats) -> None:
    point[CONST] *= factor
    if kind == EGARCH:
        point[OMEGA] += 2 * (1 - point[BETA]) * math.log(factor)
    elif point[OMEGA] > bounds[0, OMEGA]:
        point[OMEGA] *= factor**2
    point[OMEGA] = min(max(point[OMEGA], bounds[0, OMEGA]), bounds[1, OMEGA])


@compiled
def _prune(points: Floats, values: Floats, best: float) -> None:
    """Empty the slots that are far behind, that repeat a better one, or that are too many."""
    for slot in range(values.size):
        ahead = 0
        for other in range(values.size if values[slot] != _EMPTY else 0):
            if other != slot and values[other] >= values[slot]:
                distance = 0.0
                for i in range(points.shape[1]):
                    distance = max(distance, abs(points[slot, i] - points[other, i]))
                ahead += MOST_TRACKS if distance < SAME_POINT else 1
        if ahead >= MOST_TRACKS or values[slot] < best - FURTHEST_BEHIND:
            values[slot] = _EMPTY
