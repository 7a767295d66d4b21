"""Whether differences in mean loss are more than chance. Losses are days by models.

Both tests allow for dependence over blocks of √(n·h) days, for n outcomes of h days each. They
need at least 4·h days.
"""

import numpy as np
from scipy import special

from varflow.riskmodels.core.numerics import Floats, Ints, compiled_simd

RESAMPLES = 1000
_EQUAL_BUT_FOR_ROUNDING = 1e-4  # standard errors


def block_length(n: int, horizon: int) -> int:
    return int(np.sqrt(n * horizon))


def diebold_mariano(losses: Floats, rival: int, horizon: int = 1) -> tuple[Floats, Floats]:
    """Each model's t statistic for a higher mean loss than `rival`'s, and its two-sided p-value.

    Diebold and Mariano (1995), with a circular Bartlett variance over b days, and Student's t on
    that variance's 1.5·(n/b − 1) degrees of freedom. Both are NaN for losses equal to the rival's.
    """
    n, length = len(losses), block_length(len(losses), horizon)
    differences = losses - losses[:, [rival]]
    mean = differences.mean(axis=0)
    sums = _block_sums(_running_totals(differences - mean, length), length)
    variance = (sums**2).mean(axis=0) / (length * (n - length))
    rounding = _rounding(losses)
    t = mean / np.maximum(np.sqrt(variance), rounding)
    t[np.abs(differences).max(axis=0) <= rounding] = np.nan
    return t, 2 * special.stdtr(1.5 * (n / length - 1), -np.abs(t))


def block_starts(n: int, random: np.random.Generator, horizon: int = 1) -> Ints:
    """Resamples by blocks: where each block of a circular block bootstrap starts.

    Starts are drawn as shares of n, so that a few more days give nearly the same resamples.
    """
    shares = random.random((-(-n // block_length(n, horizon)), RESAMPLES))
    return (n * shares.T).astype(np.int64)


def confidence_set_p(losses: Floats, starts: Ints, horizon: int = 1) -> Floats:
    """Each model's p-value for the model confidence set (Hansen, Lunde and Nason 2011).

    This is arch's `MCS(method="r", bootstrap="circular")` in k² steps rather than k³: the order
    of elimination needs no resampling, so each set's statistic extends the next smaller set's.
    Unlike arch's, it takes models with equal losses, and keeps or drops them together.
    """
    mean = losses.mean(axis=0)
    errors = _resampled_means(losses - mean, starts, block_length(len(losses), horizon))
    precision = 1 / np.maximum(_pair_deviations(errors), _rounding(losses))
    order, statistics = _eliminate((mean[:, None] - mean) * precision)
    simulated = _nested_ranges(errors[order], precision[np.ix_(order, order)].copy())
    p = (simulated > statistics[:, None]).mean(axis=1)
    p[statistics < _EQUAL_BUT_FOR_ROUNDING] = 1.0
    return np.maximum.accumulate(p)[np.argsort(order)]


def _rounding(losses: Floats) -> float:
    """A difference in loss too small to be anything but rounding."""
    return max(1e-10 * float(np.abs(losses).mean()), 1e-150)


def _running_totals(values: Floats, length: int) -> Floats:
    """Totals of the first 0, 1, … days, going on round the circle for one more block."""
    wrapped = [np.zeros_like(values[:1]), values, values[:length]]
    return np.cumsum(np.concatenate(wrapped), axis=0)


def _block_sums(totals: Floats, length: int) -> Floats:
    """The sum of the `length` days from each day."""
    return totals[length:-1] - totals[: -1 - length]


def _resampled_means(values: Floats, starts: Ints, length: int) -> Floats:
    """Models by resamples. The last block is cut short to make n days."""
    n = len(values)
    totals = _running_totals(values, length)
    last = starts[:, -1]
    sums = totals[last + n - length * (starts.shape[1] - 1)] - totals[last]
    blocks = _block_sums(totals, length)
    for start in starts.T[:-1]:
        sums += blocks[start]
    return np.ascontiguousarray(sums.T / n)


def _eliminate(excess: Floats) -> tuple[Ints, Floats]:
    """Drop the model that most exceeds another, over and over: the order, and each excess."""
    excess = excess.copy()
    order, statistics = np.empty(len(excess), dtype=np.int64), np.empty(len(excess))
    for step in range(len(excess)):
        worst, rival = divmod(int(excess.argmax()), len(excess))
        order[step], statistics[step] = worst, excess[worst, rival]
        excess[worst] = excess[:, worst] = -np.inf
    return order, statistics


@compiled_simd
def _pair_deviations(errors: Floats) -> Floats:
    models, resamples = errors.shape
    deviations = np.empty((models, models))
    for i in range(models):
        for j in range(i + 1):
            squares = 0.0
            for b in range(resamples):
                squares += (errors[i, b] - errors[j, b]) * (errors[i, b] - errors[j, b])
            deviations[i, j] = deviations[j, i] = np.sqrt(squares / resamples)
    return deviations


@compiled_simd
def _nested_ranges(errors: Floats, precision: Floats) -> Floats:
    """Row i: each resample's largest standardised difference among models i onwards."""
    models, resamples = errors.shape
    ranges = np.empty((models, resamples))
    for i in range(models - 1, -1, -1):
        largest, own = ranges[i], errors[i]
        for b in range(resamples):
            largest[b] = ranges[i + 1, b] if i + 1 < models else 0.0
        for j in range(i + 1, models):
            other, scale = errors[j], precision[i, j]
            for b in range(resamples):
                size = abs(own[b] - other[b]) * scale
                largest[b] = size if size > largest[b] else largest[b]
    return ranges
