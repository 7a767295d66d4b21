"""The fast engine: local maxima of the likelihood, followed from each window to the next.

These likelihoods can have several maxima (ARMA's nearly always), and which is highest changes as
the window moves. So a few are followed at once, and fresh starts keep looking for more.
"""

import math
from typing import NamedTuple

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
from varflow.riskmodels.marginals.ridge import (
    GAIN,
    NODE_CONST,
    NODE_PHI,
    NODES,
    ridge_nodes,
    survey,
)
from varflow.riskmodels.marginals.spec import ModelSpec
from varflow.riskmodels.marginals.validation import OUTCOMES, SOUND, validate_fit
from varflow.riskmodels.marginals.window import EXACT, Scales, Window, make_window

SLOTS = 8
MOST_TRACKS = 4
FURTHEST_BEHIND = 2.0  # in log-likelihood: a maximum further below the best is dropped
WORTH_A_CLIMB = 0.7  # how far below the best a maximum of the ridge's survey may look
SAME_POINT = 0.02
SAME_VALUE = 3e-4
LONGEST_SEARCH_INTERVAL = 5
UPHEAVAL = 0.03  # a day that changes the window's deviation by more is searched from every start

# α and persistence: usual, slow, and quick to forget.
_STARTS = ((0.08, 0.97), (0.02, 0.995), (0.15, 0.6))
# The value of a slot that holds nothing, and of one that holds a point yet to be climbed from.
_EMPTY, _WAITING = -np.inf, np.inf
# A day's climbs, in order: from yesterday's maxima, from fresh starts, and along ARMA's ridge.
_FOLLOW, _RESTART, _SURVEY = range(3)
# The entries of `Tracks.progress`.
_AGE, _LEADER, _FOLLOWED, _SCALE = range(4)


class Tracks(NamedTuple):
    """All that the tracker carries from one window to the next.

    Each slot has a `points` row, the `curvatures` there and its log-likelihood in `values`.
    `starts` are the points that fresh searches begin at; the first is the anchor. `progress` holds
    the number of days followed, the best slot, whether any climb converged, and the window's scale.
    """

    points: Floats
    curvatures: Floats
    values: Floats
    starts: Floats
    progress: Floats


class Found(NamedTuple):
    """Each day's best maximum: its parameters and outcome in the window's scaled units, and the
    status that `validate_fit` gave it."""

    parameters: Floats
    outcomes: Floats
    statuses: Ints


def new_tracks(spec: ModelSpec, mean: float) -> Tracks:
    """Tracks with nothing to follow yet. `mean` is that of the first scaled window."""
    usual = _starts(spec)
    starts = np.array([to_coordinates(start, spec) for start in (usual[0], *usual)])
    if spec.mean != "zero":
        starts[1:, CONST] = mean
    size = starts.shape[1]
    points, curvatures = np.zeros((SLOTS, size)), np.zeros((SLOTS, size, size))
    return Tracks(points, curvatures, np.full(SLOTS, _EMPTY), starts, np.zeros(4))


def track(
    tracks: Tracks,
    windows: Floats,
    scales: Scales,
    spec: ModelSpec,
    found: Found,
    patience: int,
    anchor: Floats | None = None,
) -> int:
    """Follow the maxima through consecutive days' windows, and return how many days were done.

    It fills `found` and moves `tracks` on. After the first `patience` days, it stops at the end of
    a day that has no sound fit. With `anchor`, which is a vector of parameters, the first window
    is the one that the last call ended on, and is searched again from there and from every start.
    """
    if anchor is not None:
        tracks.starts[0] = to_coordinates(anchor, spec)
        tracks.progress[_AGE] -= 1
    blank, bounds = make_window(np.zeros(windows.shape[1]), spec, 1.0), coordinate_bounds(spec)
    arrays = (windows, *scales, blank, bounds, ridge_nodes(bounds[1, THETA]), *tracks, *found)
    return _track(*arrays, patience, anchor is not None)


def _starts(spec: ModelSpec) -> Floats:
    """The parameters from which fresh searches begin, a row for each of `_STARTS`."""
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
    windows: Floats,
    scale: Floats,
    backcast: Floats,
    blank: Window,
    bounds: Floats,
    thetas: Floats,
    points: Floats,
    curvatures: Floats,
    values: Floats,
    starts: Floats,
    progress: Floats,
    parameters: Floats,
    outcomes: Floats,
    statuses: Ints,
    patience: int,
    anchored: bool,
) -> int:
    size, length = starts.shape[1], blank.returns.size
    unknown = np.full((size, size), np.nan)
    candidate, outcome, profile = np.empty(size), np.empty(OUTCOMES), np.empty((3, NODES))
    # Short windows have more maxima, and cost less to search.
    search_interval = min(1 + length // 200, LONGEST_SEARCH_INTERVAL)
    for row in range(len(windows)):
        age, leader, inverse = int(progress[_AGE]), int(progress[_LEADER]), 1 / scale[row]
        for t in range(length):
            blank.returns[t] = windows[row, t] * inverse
        window = Window(blank.returns, blank.hold_back, blank.kind, backcast[row], blank.work)
        is_new = age == 0 or abs(progress[_SCALE] * inverse - 1) > UPHEAVAL
        for slot in range(SLOTS):
            if values[slot] != _EMPTY:
                _rescale(points[slot], window.kind, progress[_SCALE] * inverse, bounds)
                values[slot] = _WAITING
        interval = search_interval if progress[_FOLLOWED] else 1
        in_turn = 1 + age // interval % len(_STARTS) if age % interval == 0 else -1

        best, first = -np.inf, leader
        for sweep in (_FOLLOW, _RESTART, _SURVEY):
            for start in range(len(starts) if sweep == _RESTART else 0):
                if is_new or (anchored and row == 0) or start == in_turn:
                    _enlist(starts[start], unknown, points, curvatures, values)
            if sweep == _SURVEY and best > -np.inf and bounds[1, THETA] != 0:
                log_likelihood(parameters[row], window, EXACT, candidate)
                survey(parameters[row], window, thetas, profile)
                lead = points[leader].copy()
                _enlist_ridge_maxima(
                    thetas, profile, lead, curvatures[leader], points, curvatures, values
                )
            for turn in range(SLOTS):
                slot = (first + turn) % SLOTS
                if values[slot] != _WAITING:
                    continue
                rival = best if statuses[row] == SOUND else -np.inf
                value = climb(points[slot], curvatures[slot], bounds, window, rival)
                values[slot] = _EMPTY if _is_known(value, values) else value
                if values[slot] > rival:
                    to_parameters(points[slot], window.kind, candidate)
                    status = validate_fit(candidate, window, outcome)
                    if status == SOUND or (statuses[row] != SOUND and values[slot] > best):
                        best, leader, statuses[row] = values[slot], slot, status
                        _copy(candidate, parameters[row])
                        _copy(outcome, outcomes[row])
        _prune(points, values, best)
        progress[_AGE], progress[_LEADER], progress[_SCALE] = age + 1, leader, scale[row]
        progress[_FOLLOWED] = best > -np.inf
        for start in range(len(starts) if statuses[row] == SOUND else 0):
            _copy(points[leader, THETA:], starts[start, THETA:])  # the mean is searched apart
        if statuses[row] != SOUND and row >= patience:
            return row + 1
    return len(windows)


@compiled
def _is_known(value: float, values: Floats) -> bool:
    """Whether an earlier climb reached this maximum. If the better of the two were kept, rounding
    errors would choose, and the tracks would carry that choice on."""
    known = False
    for slot in range(values.size):
        known |= abs(values[slot] - value) < SAME_VALUE
    return known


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
    thetas: Floats,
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
            if values[slot] != _EMPTY and thetas[left] - 1e-9 < theta < thetas[right] + 1e-9:
                wanted = False
        if wanted:
            start[CONST], start[PHI] = profile[NODE_CONST, node], profile[NODE_PHI, node]
            start[THETA] = thetas[node]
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
