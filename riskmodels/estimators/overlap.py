"""How overlapping sums bias a sample's variance and covariance (Maeda's eq. 18 and 21–25).

Daily returns are independent with unit variance. `size` is the number of sums, S, at least 2.
"""

import numpy as np


def expected_overlap_variance(horizon: int, size: int) -> float:
    """E[sample variance] = h − h(h − 1)(3S − h − 1)/(3S(S − 1)) (eq. 18).

    That closed form holds for h ≤ S + 1. This is exact for longer horizons too.
    """
    return expected_overlap_covariance(horizon, horizon, size, 1.0)


def expected_overlap_covariance(first: int, second: int, size: int, correlation: float) -> float:
    """E[sample covariance] = ρ·(tr Ω − ΣΩ/S)/(S − 1) of sums over two horizons (eq. 21).

    Sums that start on days i and j share Ωᵢⱼ = max(0, min(i + m, j + n) − max(i, j)) days.
    Maeda takes max(0, n − |i − j|), which is right only when the horizons are equal.
    """
    lags = np.arange(1 - size, size)
    shared = np.maximum(np.minimum(first, lags + second) - np.maximum(lags, 0), 0)
    total = int((size - np.abs(lags)) @ shared)
    return correlation * (size * size * min(first, second) - total) / (size * (size - 1))


def expected_overlap_correlation(first: int, second: int, size: int, correlation: float) -> float:
    """The expected covariance over the expected deviations (eq. 22, and eq. 24 corrected).

    It is ρ for equal horizons, and tends to ρ·√(n/m) as the sample grows. As in Maeda, a ratio
    of expectations stands in for the expectation of the ratio.
    """
    variances = expected_overlap_variance(first, size) * expected_overlap_variance(second, size)
    return float(expected_overlap_covariance(first, second, size, correlation) / np.sqrt(variances))


def expected_overlap_total_variance(
    first: int, second: int, size: int, correlation: float
) -> float:
    """E[sample variance] of the two positions together (eq. 23, and eq. 25 corrected)."""
    return (
        expected_overlap_variance(first, size)
        + expected_overlap_variance(second, size)
        + 2 * expected_overlap_covariance(first, second, size, correlation)
    )
