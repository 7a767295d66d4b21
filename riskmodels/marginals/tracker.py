"""The fast engine: local maxima of the likelihood, followed from each window to the next.

These likelihoods can have several maxima (ARMA's nearly always), and which is highest changes as
the window moves. So a few are followed at once, and fresh starts keep looking for more.
"""

import math

import numpy as np

from varflow.riskmodels.marginals.newton import climb
from varflow.riskmodels.marginals.parameters import (
    ALPHA,
    BETA,
    CONST,
    EGARCH,
    GAMMA,
    KINDS,
    NU,
    OMEGA,
    PHI,
    THETA,
    coordinate_bounds,
    to_coordinates,
    to_parameters,
)
from varflow.riskmodels.marginals.spec import ModelSpec
from varflow.riskmodels.marginals.verdict import NOT_CONVERGED, OUTCOMES, SOUND, judge
from varflow.riskmodels.marginals.window import WORK_ROWS, Scales, Window
from varflow.riskmodels.numerics import Floats, Ints, compiled

MOST_TRACKS = 4
FURTHEST_BEHIND = 4.0  # in log-likelihood: a maximum further below the best is dropped
SAME_POINT = 0.02
SEARCH_INTERVAL = 5

# α, persistence, and ARMA's φ = −θ.
_STARTS = ((0.08, 0.97, 0.0), (0.02, 0.995, 0.9), (0.15, 0.6, 0.0), (0.08, 0.9, -0.8))


def track(
    returns: Floats, days: Ints, length: int, spec: ModelSpec, scales: Scales, anchor: Floats
) -> tuple[Floats, Floats, Ints]:
    """Each day's best sound maximum, starting from the parameters `anchor` on the first day.

    Returns the parameters and the outcome in each window's scaled units, and the verdict.
    """
    parameters = np.full((len(days), len(anchor)), np.nan)
    outcomes = np.full((len(days), OUTCOMES), np.nan)
    verdicts = np.full(len(days), NOT_CONVERGED)
    starts = np.array([to_coordinates(start, spec) for start in (anchor, *_starts(spec))])
    work = np.zeros((WORK_ROWS, length - spec.hold_back + 1))
    blank = Window(np.zeros(length), spec.hold_back, KINDS[spec.volatility], 1.0, work)
    bounds = coordinate_bounds(spec)
    _track(returns, days, *scales, blank, bounds, starts, parameters, outcomes, verdicts)
    return parameters, outcomes, verdicts


def _starts(spec: ModelSpec) -> Floats:
    starts = np.zeros((len(_STARTS), PHI + spec.order))
    alpha, persistence, root = np.transpose(_STARTS)
    starts[:, NU] = 8.0
    if spec.volatility == "egarch":
        starts[:, ALPHA], starts[:, GAMMA], starts[:, BETA] = 1.5 * alpha, -alpha / 2, persistence
    else:
        starts[:, OMEGA], starts[:, ALPHA] = 1 - persistence, alpha
        starts[:, BETA] = persistence - alpha
    if spec.mean == "arma":
        starts[:, PHI], starts[:, THETA] = root, -root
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
    verdicts: Ints,
) -> None:
    size, length = starts.shape[1], blank.returns.size
    slots = MOST_TRACKS + len(starts)
    points, curvatures = np.empty((slots, size)), np.empty((slots, size, size))
    values = np.full(slots, -np.inf)  # −∞ marks an empty slot
    candidate, outcome = np.empty(size), np.empty(OUTCOMES)
    for row in range(days.size):
        recent, inverse = returns[days[row] + 1 - length :], 1 / scale[row]
        for t in range(length):
            blank.returns[t] = recent[t] * inverse
        window = Window(blank.returns, blank.hold_back, blank.kind, backcast[row], blank.work)
        first, last = _starts_due(row, len(starts), row > 0 and verdicts[row - 1] != SOUND)
        best, best_verdict = -np.inf, NOT_CONVERGED
        for slot in range(slots):
            point = points[slot]
            if values[slot] > -np.inf:
                _rescale(point, window.kind, scale[row - 1] * inverse, bounds)
            elif first < last:
                for i in range(size):
                    point[i] = starts[first, i]
                curvatures[slot, 0, 0] = np.nan
                first += 1
            else:
                continue
            values[slot], converged = climb(point, curvatures[slot], bounds, window)
            if not converged:
                values[slot] = -np.inf
            elif values[slot] > best or best_verdict != SOUND:
                to_parameters(point, window.kind, candidate)
                verdict = judge(candidate, window, outcome)
                if verdict == SOUND or (best_verdict != SOUND and values[slot] > best):
                    best, best_verdict = values[slot], verdict
                    for i in range(size):
                        parameters[row, i] = candidate[i]
                    for i in range(OUTCOMES):
                        outcomes[row, i] = outcome[i]
        verdicts[row] = best_verdict
        _prune(points, values, best)


@compiled
def _starts_due(row: int, count: int, troubled: bool) -> tuple[int, int]:
    """The range of starts to try: all on the first day, and then each but the anchor in turn."""
    if row == 0:
        return 0, count
    if row % SEARCH_INTERVAL and not troubled:
        return 0, 0
    turn = 1 + (row if troubled else row // SEARCH_INTERVAL) % (count - 1)
    return turn, turn + 1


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
        for other in range(values.size if values[slot] > -np.inf else 0):
            if other != slot and values[other] >= values[slot]:
                distance = 0.0
                for i in range(points.shape[1]):
                    distance = max(distance, abs(points[slot, i] - points[other, i]))
                ahead += MOST_TRACKS if distance < SAME_POINT else 1
        if ahead >= MOST_TRACKS or values[slot] < best - FURTHEST_BEHIND:
            values[slot] = -np.inf
