"""The compiled loops that draw a path's defaults, given its factors.

Each path has a random stream of its own, so it can be drawn on any thread, and drawn again to see
who defaulted on it.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from varflow.riskmodels.core.numerics import Bools, Floats, Ints, compiled


class Obligors(NamedTuple):
    intercept: Floats
    slope: Floats
    loss: Floats
    factor: Ints


class Buckets(NamedTuple):
    """Runs of obligors on one factor, and bounds on their terms. In an `even` one all are equal."""

    start: Ints
    intercept: Floats
    least_slope: Floats
    most_slope: Floats
    even: Bools


class Paths(NamedTuple):
    """A default adds its path's row of `weights` to its obligor's row of the tally."""

    key: np.uint64
    numbers: Ints
    factors: Floats
    weights: Floats


# Φ on a grid brackets each probability, so that erfc is needed for one draw in thousands.
_REACH, _NODES_PER_UNIT = 8.0, 64
_PHI = np.concatenate([[0.0], special.ndtr(np.linspace(-_REACH, _REACH, 1025)), [1.0]])
with np.errstate(divide="ignore"):
    _MEAN_GAP = np.minimum(-1 / np.log1p(-_PHI[1:]), 1e30)


def _ziggurat() -> tuple[Floats, Floats]:
    """Marsaglia and Tsang's 256 layers of equal area under exp(−x): their edges and heights."""
    base, area = 7.69711747013104972, 0.0039496598225815571993
    edges = [area * math.exp(base), base]
    for _ in range(254):
        edges.append(-math.log(math.exp(-edges[-1]) + area / edges[-1]))
    return np.array([*edges, 0.0]), np.exp(-np.array([*edges, 0.0]))


_EDGES, _HEIGHTS = _ziggurat()
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


@compiled
def _mixed(state: np.uint64) -> np.uint64:
    """SplitMix64's output function."""
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


@compiled
def _uniform(bits: np.uint64) -> float:
    return np.int64(bits >> np.uint64(11)) * 2.0**-53


@compiled
def _exponential_off_the_core(bits: np.uint64) -> float:
    """The ziggurat's rare cases. Further bits come from mixing these again."""
    while True:
        layer = bits & np.uint64(255)
        value = _uniform(bits) * _EDGES[layer]
        if value < _EDGES[layer + np.uint64(1)]:
            return value
        bits = _mixed(bits)
        if layer == 0:
            return _EDGES[1] - math.log1p(-_uniform(bits))
        low, high = _HEIGHTS[layer], _HEIGHTS[layer + np.uint64(1)]
        if low + _uniform(bits) * (high - low) < math.exp(-value):
            return value
        bits = _mixed(bits)


@compiled
def _exponential(bits: np.uint64) -> float:
    layer = bits & np.uint64(255)
    value = _uniform(bits) * _EDGES[layer]
    return value if value < _EDGES[layer + np.uint64(1)] else _exponential_off_the_core(bits)


@compiled
def _cell(z: float) -> np.uint64:
    """Φ(z) lies between this entry of the grid and the next."""
    return np.uint64(np.int64(min(max((z + _REACH) * _NODES_PER_UNIT + 1, 0.0), 1025.0)))


@compiled
def _is_below_phi(probability: float, z: float) -> bool:
    cell = _cell(z)
    if probability >= _PHI[cell + np.uint64(1)]:
        return False
    return probability < _PHI[cell] or probability < 0.5 * math.erfc(-z * math.sqrt(0.5))


@compiled
def draw_each(obligors: Obligors, paths: Paths, tally: Floats) -> Floats:
    """One draw for each obligor on each path."""
    intercept, slope, loss, factor = obligors
    key, numbers, factors, weights = paths
    losses = np.empty(numbers.size)
    for path in range(numbers.size):
        state, total = _mixed(key + np.uint64(numbers[path]) * _GOLDEN), 0.0
        for i in range(loss.size):
            state += _GOLDEN
            z = intercept[i] - slope[i] * factors[path, np.uint64(factor[i])]
            if _is_below_phi(_uniform(_mixed(state)), z):
                total += loss[i]
                for level in range(weights.shape[1]):
                    tally[i, level] += weights[path, level]
        losses[path] = total
    return losses


@compiled
def draw_by_gaps(obligors: Obligors, buckets: Buckets, paths: Paths, tally: Floats) -> Floats:
    """Jump from one default to the next by geometric gaps. Where a bucket's probabilities differ,
    jump at a bound on them and keep each candidate with its share of the bound."""
    intercept, slope, loss, factor = obligors
    start, highest, least_slope, most_slope, even = buckets
    key, numbers, factors, weights = paths
    losses = np.empty(numbers.size)
    for path in range(numbers.size):
        state, total = _mixed(key + np.uint64(numbers[path]) * _GOLDEN), 0.0
        for bucket in range(even.size):
            following, end, exact = start[bucket], start[bucket + 1], even[bucket]
            x = factors[path, factor[following]]
            z = highest[bucket] - min(least_slope[bucket] * x, most_slope[bucket] * x)
            bound, mean_gap = _PHI[_cell(z) + np.uint64(1)], _MEAN_GAP[_cell(z)]
            if exact:
                mean_gap = 1 / max(-math.log1p(-0.5 * math.erfc(-z * math.sqrt(0.5))), 1e-30)
            while True:
                state += _GOLDEN
                following += np.int64(min(_exponential(_mixed(state)) * mean_gap, 1e9)) + 1
                if following > end:
                    break
                i = np.uint64(following - 1)
                if not exact:
                    state += _GOLDEN
                    if not _is_below_phi(
                        _uniform(_mixed(state)) * bound, intercept[i] - slope[i] * x
                    ):
                        continue
                total += loss[i]
                for level in range(weights.shape[1]):
                    tally[i, level] += weights[path, level]
        losses[path] = total
    return losses
