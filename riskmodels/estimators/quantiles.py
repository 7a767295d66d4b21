"""Quantile rules: a sample gives a tail quantile, and the mean of the quantiles below it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from scipy import special

from varflow.riskmodels.core.numerics import Floats
from varflow.riskmodels.core.risk import Reasons
from varflow.riskmodels.estimators.samples import Sample


@dataclass(frozen=True, eq=False)
class Tail:
    """Rows by tails, in the sample's own sign: a loss is negative."""

    quantile: Floats
    mean: Floats
    gaps: Reasons = field(default_factory=dict)
    fallbacks: Reasons = field(default_factory=dict)


class QuantileRule(ABC):
    """Subclasses are frozen dataclasses. Callers discard the rows that are too small to use."""

    @abstractmethod
    def tail(self, sample: Sample, tails: Floats) -> Tail:
        """The quantile at each tail probability a, and the mean of the quantiles over (0, a)."""

    def deviation(self, sample: Sample) -> Floats:
        """The sample's standard deviation, under the weights that the rule gives it."""
        return sample.deviation

    def for_sums(self) -> "QuantileRule":
        """The rule for multi-day totals. It must follow any shift and scaling of its sample."""
        return self


@dataclass(frozen=True)
class Normal(QuantileRule):
    """The normal law with the sample's mean and deviation."""

    def tail(self, sample: Sample, tails: Floats) -> Tail:
        return normal_tail(sample.mean, sample.deviation, tails)


@dataclass(frozen=True)
class StandardNormal(QuantileRule):
    """RiskMetrics' assumption: filtered returns are standard normal, whatever the sample."""

    def tail(self, sample: Sample, tails: Floats) -> Tail:
        rows = len(sample.sizes)
        return normal_tail(np.zeros(rows), np.ones(rows), tails)

    def for_sums(self) -> QuantileRule:
        return Normal()


@dataclass(frozen=True)
class Empirical(QuantileRule):
    """The ⌈Ta⌉-th smallest of T values."""

    def tail(self, sample: Sample, tails: Floats) -> Tail:
        # Rounded, because in floating point 100 * 0.07 is above 7.
        counts = np.round(np.maximum(sample.sizes, 1)[:, None] * tails, 9)
        ranks = np.ceil(counts).astype(np.int64)
        smallest = sample.ascending[:, : ranks.max()]
        quantile = np.take_along_axis(smallest, ranks - 1, axis=1)
        total = np.take_along_axis(np.cumsum(smallest, axis=1), ranks - 1, axis=1)
        return Tail(quantile, quantile + (total - ranks * quantile) / counts)


@dataclass(frozen=True)
class HarrellDavis(QuantileRule):
    """Σ wᵢ·R₍ᵢ₎, with wᵢ the Beta((T+1)a, (T+1)(1−a)) probability of ((i−1)/T, i/T)."""

    def tail(self, sample: Sample, tails: Floats) -> Tail:
        both = np.full((len(sample.sizes), len(tails), 2), np.nan)
        for size in np.unique(sample.sizes[sample.sizes > 0]).tolist():
            rows = np.flatnonzero(sample.sizes == size)
            for column, tail in enumerate(tails.tolist()):
                weights = _harrell_davis_weights(size, tail)
                smallest = sample.ascending[rows, None, : weights.shape[1]]
                # Not a matrix product: BLAS rounds a row differently as rows are added.
                both[rows, column] = (smallest * weights).sum(axis=2)
        return Tail(both[:, :, 0], both[:, :, 1])


def normal_tail(mean: Floats, deviation: Floats, tails: Floats) -> Tail:
    quantile = special.ndtri(tails)
    tail_mean = -np.exp(-0.5 * quantile**2) / (np.sqrt(2 * np.pi) * tails)
    mean, deviation = mean[:, None], deviation[:, None]
    return Tail(mean + deviation * quantile, mean + deviation * tail_mean)


@lru_cache(maxsize=4096)
def _harrell_davis_weights(size: int, tail: float) -> Floats:
    """The quantile's weights above the tail mean's, cut where the rest sum to under 1e-16."""
    expected_rank = size * tail
    reach = min(size, int(expected_rank + 10 * np.sqrt(expected_rank) + 40))
    nodes, node_weights = _gauss_legendre(int(12 + 4 * np.sqrt(expected_rank)))
    probabilities = np.append(tail * (nodes + 1) / 2, tail)[:, None]
    shape = size + 1
    cdf = special.betainc(
        shape * probabilities, shape * (1 - probabilities), np.arange(reach + 1) / size
    )
    weights = np.diff(cdf, axis=1)
    return np.stack([weights[-1], node_weights / 2 @ weights[:-1]])


_gauss_legendre = lru_cache(maxsize=None)(np.polynomial.legendre.leggauss)
