"""The loss tail of weighted paths, found by binning. A sort would cost more than the paths."""

import math

import numpy as np

from varflow.riskmodels.core.numerics import Floats, Ints, compiled, compiled_simd

BINS = 2048
_END = -1  # of a bin's chain of paths


@compiled
def path_tails(totals: Floats, weights: Floats, tails: Floats) -> Floats:
    """The weighted quantile, the tail mean and the quantile's standard error, by day and tail.

    The quantile is the lowest total whose cumulative weight reaches the tail. The variance of the
    probability below it comes from differences between neighbouring paths, which are from
    neighbouring strata, and the quantile function's slope from a quarter of the tail either side.
    All three are NaN on a day with a total that is not finite.
    """
    figures = np.empty((3, len(totals), tails.size))
    masses = np.empty(BINS)
    firsts, nexts = np.empty(BINS, dtype=np.int64), np.empty(weights.size, dtype=np.int64)
    for day in range(len(totals)):
        values = totals[day]
        finite = _fill_bins(values, weights, masses, firsts, nexts)
        for column in range(tails.size):
            tail, quantile, slope = tails[column], np.nan, np.nan
            if finite:
                quantile = _quantile(values, weights, masses, firsts, nexts, tail)
                below = _quantile(values, weights, masses, firsts, nexts, 0.75 * tail)
                above = _quantile(values, weights, masses, firsts, nexts, 1.25 * tail)
                slope = (above - below) / (0.5 * tail)
            excess, variance = _excess_and_variance(values, weights, quantile)
            figures[0, day, column] = quantile
            figures[1, day, column] = quantile - excess / tail
            figures[2, day, column] = math.sqrt(variance) * slope
    return figures


@compiled
def _fill_bins(values: Floats, weights: Floats, masses: Floats, firsts: Ints, nexts: Ints) -> bool:
    """Give each of some equally wide bins its weight, and a chain of its paths that starts in
    `firsts` and goes on in `nexts`. False if a value is not finite."""
    low, high, check = np.inf, -np.inf, 0.0
    for value in values:
        low, high = value if value < low else low, value if value > high else high
        check += value
    per_unit = (BINS - 1) / (high - low + 1e-300)
    if not math.isfinite(check + (high - low)):
        return False
    for place in range(BINS):
        masses[place], firsts[place] = 0.0, _END
    for path in range(values.size):
        place = int((values[path] - low) * per_unit)
        masses[place] += weights[path]
        nexts[path], firsts[place] = firsts[place], path
    return True


@compiled
def _quantile(
    values: Floats, weights: Floats, masses: Floats, firsts: Ints, nexts: Ints, probability: float
) -> float:
    place, before = 0, 0.0
    while place < BINS - 1 and before + masses[place] < probability:
        before += masses[place]
        place += 1
    while firsts[place] == _END:  # only if all the weight falls short
        place -= 1
    # Each path of the bin that is still in question narrows the range that holds the quantile.
    too_low, enough, path = -np.inf, np.inf, firsts[place]
    while path != _END:
        if too_low < values[path] < enough:
            reached, other = before, firsts[place]
            while other != _END:
                reached += weights[other] * (values[other] <= values[path])
                other = nexts[other]
            if reached >= probability:
                enough = values[path]
            else:
                too_low = values[path]
        path = nexts[path]
    return enough if enough < np.inf else too_low


@compiled_simd
def _excess_and_variance(values: Floats, weights: Floats, quantile: float) -> tuple[float, float]:
    """The expected distance below the quantile, and the variance of the weight up to it."""
    excess, variance = 0.0, (weights[0] * (values[0] <= quantile)) ** 2
    for path in range(values.size):
        excess += weights[path] * (quantile - values[path] if values[path] < quantile else 0.0)
    later_values, later_weights = values[1:], weights[1:]
    for path in range(later_values.size):
        counted = later_weights[path] if later_values[path] <= quantile else 0.0
        previous = weights[path] if values[path] <= quantile else 0.0
        variance += (counted - previous) * (counted - previous)
    return excess, variance / 2
