"""Tests of ES. Each is one-sided: a small p-value says that ES is too low. ES must be positive.

Acerbi and Székely (2014) simulate their p-values from each day's forecast distribution, of which
we have only VaR and ES. So a loss beyond VaR is given the forecast's own mean, and the spread of
the Student t that has the same ratio of VaR to ES; sums of such losses are taken as gamma.
Where outcomes overlap, counts and sums are first divided by the design effect.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from scipy import special

from varflow.riskmodels.backtests.coverage import binomial_chances
from varflow.riskmodels.backtests.overlap import design_effect, episode_starts
from varflow.riskmodels.backtests.tally import Tally
from varflow.riskmodels.core.numerics import Floats, Ints

FEWEST_RESIDUALS = 5


def acerbi_szekely_z1(tally: Tally, tail: float, horizon: int) -> tuple[float, float]:
    """Z1 = 1 + mean(realized/es) over the exceptions, and its p-value given their count."""
    total, seen, margins = float(tally.excesses.sum()), len(tally.excesses), tally.margins
    count = max(seen / design_effect(horizon, tail), 1.0)
    moments = float(margins.sum()) / seen, float(margins @ margins) / seen
    return 1 - total / seen, float(_chance_of_more(total * (count / seen), count, *moments, tail))


def acerbi_szekely_z2(tally: Tally, tail: float, horizon: int) -> tuple[float, float]:
    """Z2 = 1 + Σ(realized/es)/(n·a) over the exceptions, and its p-value over every count."""
    if not len(tally.excesses):
        return 1.0, 1.0
    total, n = float(tally.excesses.sum()), tally.totals.es_n
    effective_n = max(round(n / design_effect(horizon, tail)), 1)
    counts, chances = _possible_counts(effective_n, tail)
    moments = tally.totals.margin / n, tally.totals.margin_squared / n
    p = chances @ _chance_of_more(total * (effective_n / n), counts, *moments, tail)
    return 1 - total / (n * tail), min(float(p), 1.0)


def mcneil_frey(tally: Tally, horizon: int) -> tuple[float, float]:
    """The t statistic of (loss − es)/es over the exceptions (McNeil and Frey 2000), and its p.

    ES stands in for their volatility, and Hall's (1992) skewness transform for their bootstrap.
    It assumes no shape of tail. The residuals of one episode are added up and count once. Both
    are NaN if there are under five, or they are all equal.
    """
    starts = episode_starts(tally.es_exceptions, horizon)
    count = len(starts)
    if count < FEWEST_RESIDUALS:
        return np.nan, np.nan
    residuals = np.add.reduceat(tally.excesses - 1, starts)
    mean = residuals.sum() / count
    centred = residuals - mean
    variance = centred @ centred / (count - 1)
    if variance < 1e-24:
        return np.nan, np.nan
    t = mean / np.sqrt(variance / count)
    third_moment = centred**2 @ centred * count / ((count - 1) * (count - 2))
    skew = third_moment / variance**1.5 / np.sqrt(count)
    transformed = t + skew * t**2 / 3 + skew**2 * t**3 / 27 + skew / 6
    return float(t), float(special.ndtr(-transformed))


def _chance_of_more(
    total: float, count: float | Ints, mean: float, mean_square: float, tail: float
) -> Any:
    """P(Σ loss/es ≥ total) over `count` exceptions, given two moments of (es − var)/es."""
    variance = mean_square * np.interp(mean, *_student_tails(tail))
    beyond_var = np.maximum(total - count * (1 - mean), 0.0)
    return special.gammaincc(count * (mean**2 / variance), beyond_var * (mean / variance))


@lru_cache(maxsize=64)
def _possible_counts(n: int, tail: float) -> tuple[Ints, Floats]:
    chances = binomial_chances(n, tail)
    counts = 1 + np.flatnonzero(chances[1:] > 1e-16)
    return counts, chances[counts]


@lru_cache(maxsize=64)
def _student_tails(tail: float) -> tuple[Floats, Floats]:
    """From near normal to 3 degrees: (es − var)/es, and the excess's variance over its mean²."""
    degrees = 1 / np.linspace(0.001, 1 / 3, 40)
    var = -special.stdtrit(degrees, tail)
    density = (1 + var**2 / degrees) ** (-(degrees + 1) / 2) / (
        np.sqrt(degrees) * special.beta(0.5, degrees / 2)
    )
    es = density * (degrees + var**2) / ((degrees - 1) * tail)
    mean_square = ((degrees - 1) * var * es + degrees) / (degrees - 2)
    return 1 - var / es, (mean_square - es**2) / (es - var) ** 2
