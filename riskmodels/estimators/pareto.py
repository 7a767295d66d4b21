"""A generalised Pareto tail on the worst part of a sample (McNeil and Frey 2000)."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.numerics import Floats, Ints, compiled
from varflow.riskmodels.estimators.quantiles import Empirical, QuantileRule, Tail
from varflow.riskmodels.estimators.samples import Sample
from varflow.riskmodels.marginals.likelihood import sum_of_logs

FEWEST_EXCESSES = 10
# Below −0.5 maximum likelihood is irregular, and as the shape nears 1 the ES grows without limit.
LOWEST_SHAPE, HIGHEST_SHAPE = -0.5, 0.8
_GOLDEN = (math.sqrt(5) - 1) / 2


@dataclass(frozen=True)
class ParetoTail(QuantileRule):
    """Fit the k = ⌊T·tail_fraction⌋ excesses over the next worst value u by maximum likelihood.

    With p = k/T, the loss at a < p is u + β·((a/p)^(−ξ) − 1)/ξ, and the mean loss beyond it is
    that plus (β + ξ·(loss − u))/(1 − ξ). Quantiles above p are the empirical ones.
    """

    tail_fraction: float = 0.1

    def __post_init__(self) -> None:
        if not 0 < self.tail_fraction <= 0.5:
            raise InputError(f"tail_fraction {self.tail_fraction:g} must be above 0, at most 0.5")

    def tail(self, sample: Sample, tails: Floats) -> Tail:
        counts = np.floor(np.round(sample.sizes * self.tail_fraction, 9)).astype(np.int64)
        shape, scale = fit_excesses(sample.ascending, counts)[:, :, None]
        threshold = np.take_along_axis(sample.ascending, counts[:, None], axis=1)
        share = (np.maximum(counts, 1) / np.maximum(sample.sizes, 1))[:, None]
        rarity = np.maximum(np.log(share / tails), 0)
        excess = scale * rarity * special.exprel(shape * rarity)
        mean = threshold - (excess + scale) / (1 - shape)

        body = Empirical().tail(sample, tails)
        worst = np.cumsum(sample.ascending[:, : counts.max() + 1], axis=1)
        observed = (np.take_along_axis(worst, counts[:, None], axis=1) - threshold) / np.maximum(
            counts[:, None], 1
        )
        fitted = (tails <= share) & (counts >= FEWEST_EXCESSES)[:, None]
        too_few = counts < FEWEST_EXCESSES
        mended = body.mean + np.where(too_few[:, None], 0, share / tails * (mean - observed))
        reason = f"under {FEWEST_EXCESSES} values in the tail, so the empirical quantile is used"
        return Tail(
            np.where(fitted, threshold - excess, body.quantile),
            np.where(fitted, mean, mended),
            fallbacks={reason: too_few},
        )


@compiled
def fit_excesses(ascending: Floats, counts: Ints) -> Floats:
    """The shapes ξ above the scales β, from each row's `counts` smallest values.

    Given τ = ξ/β the best ξ is the mean of ln(1 + τ·excess) (Grimshaw 1993), which leaves a
    golden-section search over ln(1 + τ·largest excess).
    """
    fitted = np.zeros((2, counts.size))
    for row in range(counts.size):
        count = counts[row]
        largest = ascending[row, count] - ascending[row, 0]
        if not largest > 0:
            continue
        excesses, scratch = np.empty(count), np.empty(count)
        for i in range(count):
            excesses[i] = (ascending[row, count] - ascending[row, i]) / largest
        # `end` and `other_end` bracket the best point so far, which is nearer to `end`.
        end, other_end = -8.0, 14.0
        best = other_end + _GOLDEN * (end - other_end)
        best_value, shape = _profile(best, excesses, scratch)
        for _ in range(36):
            probe = end + _GOLDEN * (other_end - end)
            value, probe_shape = _profile(probe, excesses, scratch)
            if value > best_value:
                end, best, best_value, shape = best, probe, value, probe_shape
            else:
                end, other_end = probe, end
        fitted[0, row], fitted[1, row] = shape, largest * shape / math.expm1(best)
    return fitted


@compiled
def _profile(position: float, excesses: Floats, scratch: Floats) -> tuple[float, float]:
    """The mean log-likelihood at τ = exp(position) − 1, and the shape that attains it."""
    tau = math.expm1(position)
    for i in range(excesses.size):
        scratch[i] = 1 + tau * excesses[i]
    mean_log = sum_of_logs(scratch) / excesses.size
    shape = min(max(mean_log, LOWEST_SHAPE), HIGHEST_SHAPE)
    return math.log(tau / shape) - mean_log * (1 + 1 / shape), shape
