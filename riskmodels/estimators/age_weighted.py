"""Boudoukh, Richardson and Whitelaw's quantile, with weights that decay with age."""

from dataclasses import dataclass

import numpy as np

from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.numerics import Floats, Ints, compiled
from varflow.riskmodels.estimators.quantiles import QuantileRule, Tail
from varflow.riskmodels.estimators.samples import Sample


@dataclass(frozen=True)
class AgeWeighted(QuantileRule):
    """Sort, accumulate the weights and interpolate linearly; below the first weight, the
    smallest value. Of equal values the oldest comes first. `decay` may be one per tail."""

    decay: float | tuple[float, ...] = 0.99

    def __post_init__(self) -> None:
        for decay in np.atleast_1d(self.decay):
            if not 0 < decay <= 1:
                raise InputError(f"decay {decay:g} must be above 0 and at most 1")

    def tail(self, sample: Sample, tails: Floats) -> Tail:
        weights = self._by_age(sample) * np.ones((len(tails), 1))
        totals = np.cumsum(weights, axis=1)
        quantile, mean = np.full((2, len(sample.sizes), len(tails)), np.nan)
        _interpolate(
            sample.values, sample.ascending, sample.sizes, weights, totals, tails, quantile, mean
        )
        return Tail(quantile, mean)

    def deviation(self, sample: Sample) -> Floats:
        values = sample.values[:, None, ::-1]
        weights = self._by_age(sample) / self._by_age(sample).sum(axis=1, keepdims=True)
        centre = (values * weights).sum(axis=2, keepdims=True)
        return np.sqrt(((values - centre) ** 2 * weights).sum(axis=2))

    def _by_age(self, sample: Sample) -> Floats:
        return np.atleast_1d(self.decay)[:, None] ** np.arange(sample.values.shape[1], dtype=float)


@compiled
def _interpolate(
    values: Floats,
    ascending: Floats,
    sizes: Ints,
    weights: Floats,
    totals: Floats,
    tails: Floats,
    quantile: Floats,
    mean: Floats,
) -> None:
    newest = values.shape[1] - 1
    places = np.empty(values.shape[1], dtype=np.int64)
    for row in range(sizes.size):
        size = sizes[row]
        located = 0
        for column in range(tails.size if size else 0):
            target = tails[column] * totals[column, size - 1]
            reached = area = 0.0
            previous = ascending[row, 0]
            for rank in range(size):
                value = ascending[row, rank]
                if rank == located:
                    # Only the tail's ages matter: searching for them beats an argsort.
                    place = places[rank - 1] + 1 if rank and value == previous else 0
                    while values[row, place] != value:
                        place += 1
                    places[rank] = place
                    located += 1
                weight = weights[column, newest - places[rank]]
                if reached + weight >= target:
                    part = target - reached
                    end = previous + (value - previous) * part / weight
                    quantile[row, column] = end
                    mean[row, column] = (area + part * 0.5 * (previous + end)) / target
                    break
                area += weight * 0.5 * (previous + value)
                reached += weight
                previous = value
