"""Tests that need only counts of exceptions. Each 0·ln 0 is 0, so no count is undefined.

The likelihood ratios take single counts or arrays of them. `tail` is a = 1 − level.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from scipy import special

from varflow.riskmodels.core.numerics import Floats, Ints

Counts = int | Ints


def chi_square_p(statistic: float, degrees: int = 1) -> float:
    return float(special.chdtrc(degrees, statistic))


def kupiec_lr(exceptions: Counts, n: float, tail: float) -> Any:
    """2·ln[(1 − N/n)^(n−N)·(N/n)^N] − 2·ln[(1 − a)^(n−N)·a^N], χ²(1) (Kupiec 1995)."""
    ratio = special.rel_entr(exceptions, n * tail) + special.rel_entr(n - exceptions, n - n * tail)
    return np.maximum(2 * ratio, 0.0)


def first_failure_lr(first: float, tail: float) -> float:
    """Kupiec's time until first failure, χ²(1): his ratio for one exception in `first` days."""
    return float(kupiec_lr(1, first, tail))


def independence_lr(n00: Counts, n01: Counts, n10: Counts, n11: Counts) -> Any:
    """A first-order Markov chain against independence, χ²(1) (Christoffersen 1998).

    nᵢⱼ counts the days in state j that follow a day in state i, where 1 is an exception.
    """
    pooled = _fitted_loglik(n00 + n10, n01 + n11)
    return np.maximum(2 * (_fitted_loglik(n00, n01) + _fitted_loglik(n10, n11) - pooled), 0.0)


def transitions(
    n: int, exceptions: Counts, repeats: Counts, at_start: Counts, at_end: Counts
) -> tuple[Any, Any, Any, Any]:
    """n₀₀, n₀₁, n₁₀ and n₁₁. `repeats` exceptions follow another; the last two are 0 or 1."""
    n01, n10 = exceptions - repeats - at_start, exceptions - repeats - at_end
    return n - 1 - n01 - n10 - repeats, n01, n10, repeats


@lru_cache(maxsize=4096)
def clustering_p(exceptions: int, repeats: int, n: int) -> float:
    """The exact mid-p of at least so many exceptions following another, given their number.

    N independent exceptions fall in r runs with probability C(N−1, r−1)·C(n−N+1, r)/C(n, N), and
    then N − r of them are repeats. It needs an exception.
    """
    runs = np.arange(1, exceptions - repeats + 1)
    ways = _log_choose(exceptions - 1, runs - 1) + _log_choose(n - exceptions + 1, runs)
    chances = np.exp(ways - _log_choose(n, exceptions))
    return float(chances.sum() - chances[-1] / 2)


def binomial_p(exceptions: int, n: int, tail: float) -> float:
    """Exact and two-sided: the probability of a count no likelier than the one seen."""
    chances = binomial_chances(n, tail)
    return min(float(chances[chances <= chances[exceptions] * (1 + 1e-7)].sum()), 1.0)


def fractional_binomial_p(exceptions: float, n: float, tail: float) -> float:
    """Twice the smaller tail of the binomial law, for effective counts that need not be whole.

    The tail is Jeffreys's, an incomplete beta function that is close to the mid-p.
    """
    more = float(special.betainc(exceptions + 0.5, n - exceptions + 0.5, tail))
    return 2 * min(more, float(special.betaincc(exceptions + 0.5, n - exceptions + 0.5, tail)))


@lru_cache(maxsize=64)
def binomial_chances(n: int, tail: float) -> Floats:
    """The probability of each count from 0 to n."""
    counts = np.arange(n + 1)
    return np.exp(_log_choose(n, counts) + counts * np.log(tail) + (n - counts) * np.log1p(-tail))


def _fitted_loglik(quiet: Counts, exceptions: Counts) -> Any:
    return special.entr(quiet + exceptions) - special.entr(quiet) - special.entr(exceptions)


def _log_choose(n: int, k: Counts) -> Any:
    return special.gammaln(n + 1) - special.gammaln(k + 1) - special.gammaln(n - k + 1)
