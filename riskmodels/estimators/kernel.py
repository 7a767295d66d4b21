"""The quantile of a Gaussian kernel estimate of the distribution function."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from varflow.riskmodels.core.numerics import Floats, compiled, compiled_simd
from varflow.riskmodels.estimators.quantiles import QuantileRule, Tail
from varflow.riskmodels.estimators.samples import Sample

# Φ and φ on a grid. A Taylor step from the nearest node is within 1e-12, and several times
# faster than erfc and exp.
_REACH = 7.5
_NODES_PER_UNIT = 64
_GRID = np.linspace(-_REACH, _REACH, int(2 * _REACH * _NODES_PER_UNIT) + 1)
_NORMAL = np.column_stack([special.ndtr(_GRID), np.exp(-0.5 * _GRID**2) / np.sqrt(2 * np.pi)])


@dataclass(frozen=True)
class Kernel(QuantileRule):
    """x solving mean Φ((x − Rᵢ)/b) = a, with Silverman's b = 0.9·min(sd, IQR/1.34)·T^(−1/5)."""

    def tail(self, sample: Sample, tails: Floats) -> Tail:
        sizes = np.maximum(sample.sizes, 1)
        spread = (_interpolated(sample, 0.75) - _interpolated(sample, 0.25)) / 1.34
        tied = spread == 0
        spread = np.where(tied, sample.deviation, np.minimum(sample.deviation, spread))
        bandwidths = 0.9 * spread * sizes**-0.2
        quantile, mean = np.full((2, len(sizes), len(tails)), np.nan)
        _solve_rows(sample.ascending, sizes, bandwidths, tails, _NORMAL, quantile, mean)
        reason = "the window's quartiles are equal, so the bandwidth uses its deviation alone"
        return Tail(quantile, mean, fallbacks={reason: tied})


def _interpolated(sample: Sample, probability: float) -> Floats:
    position = np.maximum(sample.sizes - 1, 0) * probability
    rows = np.arange(len(position))
    below = sample.ascending[rows, np.floor(position).astype(np.int64)]
    above = sample.ascending[rows, np.ceil(position).astype(np.int64)]
    return below + (above - below) * (position % 1)


@compiled
def _solve_rows(
    ascending: Floats,
    sizes: np.ndarray,
    bandwidths: Floats,
    tails: Floats,
    normal: Floats,
    quantile: Floats,
    mean: Floats,
) -> None:
    for column in range(tails.size):
        tail = tails[column]
        for row in range(sizes.size):
            bandwidth = bandwidths[row]
            if not bandwidth > 0:
                continue
            points = ascending[row, : sizes[row]]
            # Yesterday's root would be a closer start, and would tie the last digits to the block.
            start = points[int(points.size * tail)]
            quantile[row, column], mean[row, column] = _solve(
                points, bandwidth, tail, start, normal
            )


@compiled
def _solve(
    points: Floats, bandwidth: float, tail: float, start: float, normal: Floats
) -> tuple[float, float]:
    """Halley's method, with bisection whenever it leaves the bracket."""
    low, high = points[0] - _REACH * bandwidth, points[-1] + _REACH * bandwidth
    x = start
    step = integral = cdf = density = 0.0
    for _ in range(200):
        integral, cdf, density, slope = _smoothed_law(points, bandwidth, x, normal)
        excess = cdf - tail
        if excess > 0:
            high = min(high, x)
        else:
            low = max(low, x)
        newton = -excess / density
        step = newton / max(1 + 0.5 * newton * slope / density, 0.5)
        if abs(step) < 1e-4:
            break
        if high - low < 1e-12 * bandwidth:
            step = 0.0
            break
        x += step * bandwidth
        if not low < x < high:
            x = 0.5 * (low + high)
    root = x + step * bandwidth
    integral += step * (cdf + 0.5 * step * density)
    # By parts, the mean of the quantiles over (0, a) is x − ∫F/a.
    return root, root - bandwidth * integral / tail


@compiled_simd
def _smoothed_law(
    points: Floats, bandwidth: float, x: float, normal: Floats
) -> tuple[float, float, float, float]:
    """∫F, F, F′ and F″ at x, per unit of bandwidth."""
    integral = cdf = density = slope = 0.0
    for i in range(points.size):
        z = (x - points[i]) / bandwidth
        if z < -_REACH:
            break
        if z > _REACH:
            integral += z
            cdf += 1.0
            continue
        index = np.uint64((z + _REACH) * _NODES_PER_UNIT + 0.5)
        node = index / _NODES_PER_UNIT - _REACH
        d = z - node
        second, third = (node * node - 1) / 2, node * (3 - node * node) / 6
        height = normal[index, 1]
        area = normal[index, 0] + height * d * (
            1 + d * (-node / 2 + d * (second / 3 + d * third / 4))
        )
        fourth = (node * node * (node * node - 6) + 3) / 24
        height *= 1 + d * (-node + d * (second + d * (third + d * fourth)))
        integral += z * area + height
        cdf += area
        density += height
        slope -= z * height
    size = points.size
    return integral / size, cdf / size, density / size, slope / size
