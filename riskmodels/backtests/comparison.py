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
    means = losses.mean(axis=0)
    squares, widest = _gaps_to_rival(losses, _running_totals(losses, means, length), rival, length)
    variance = squares / n / (length * (n - length))
    rounding = _rounding(losses)
    t = (means - means[rival]) / np.maximum(np.sqrt(variance), rounding)
    t[widest <= rounding] = np.nan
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
    length = block_length(len(losses), horizon)
    totals = _running_totals(losses, mean, length)
    errors = _resampled_sums(totals, np.ascontiguousarray(starts), length).T.copy() / len(losses)
    precision = 1 / np.maximum(_pair_deviations(errors), _rounding(losses))
    order, statistics = _eliminate((mean[:, None] - mean) * precision)
    simulated = _nested_ranges(errors[order], precision[np.ix_(order, order)].copy())
    p = (simulated > statistics[:, None]).mean(axis=1)
    p[statistics < _EQUAL_BUT_FOR_ROUNDING] = 1.0
    return np.maximum.accumulate(p)[np.argsort(order)]


def _rounding(losses: Floats) -> float:
    """A difference in loss too small to be anything but rounding."""
    return max(1e-10 * float(np.abs(losses).mean()), 1e-150)


@compiled_simd
def _running_totals(losses: Floats, means: Floats, length: int) -> Floats:
    """Totals of the first 0, 1, … days' losses less their means, going on round the circle for one
    more block. A block's sum is the difference of two rows."""
    n, models = losses.shape
    totals = np.zeros((n + length + 1, models))
    for t in range(n + length):
        before, after, day = totals[t], totals[t + 1], losses[t % n]
        for j in range(models):
            after[j] = before[j] + (day[j] - means[j])
    return totals


@compiled_simd
def _gaps_to_rival(
    losses: Floats, totals: Floats, rival: int, length: int
) -> tuple[Floats, Floats]:
    """Of each model's differences from the rival: the sum of their squared block sums, about their
    mean, and the widest."""
    n, models = losses.shape
    squares, widest = np.zeros(models), np.zeros(models)
    for t in range(n):
        start, end, day = totals[t], totals[t + length], losses[t]
        block, loss = end[rival] - start[rival], day[rival]
        for j in range(models):
            gap, size = end[j] - start[j] - block, abs(day[j] - loss)
            squares[j] += gap * gap
            widest[j] = size if size > widest[j] else widest[j]
    return squares, widest


@compiled_simd
def _resampled_sums(totals: Floats, starts: Ints, length: int) -> Floats:
    """Resamples by models. The last block is cut short to make n days."""
    resamples, blocks = starts.shape
    n, models = totals.shape[0] - length - 1, totals.shape[1]
    sums = np.zeros((resamples, models))
    for resample in range(resamples):
        own = sums[resample]
        for block in range(blocks):
            first = starts[resample, block]
            start, end = totals[first], totals[first + min(length, n - block * length)]
            for j in range(models):
                own[j] += end[j] - start[j]
    return sums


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
