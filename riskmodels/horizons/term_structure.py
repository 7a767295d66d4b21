"""The variance of a holding period, as today's variance reverts to its long-run value."""

import numpy as np

from varflow.riskmodels.core.numerics import Floats


def garch_term_variance(
    variance: Floats, omega: Floats, persistence: Floats, horizon: int
) -> Floats:
    """Eq. 5, summed step by step so that it stays finite when α + β is 1."""
    total = np.zeros_like(variance)
    for _ in range(horizon):
        total = total + variance
        variance = omega + persistence * variance
    return total


def hurst_term_variance(
    variance: Floats, long_run: Floats, autocorrelations: Floats, hurst: Floats
) -> Floats:
    """Eq. 6–7, from the absolute returns' autocorrelations at lags 0 to h − 1, rows by lags."""
    exponent = hurst[:, None]
    rho = np.clip(autocorrelations[:, 1:], 0, exponent)
    memory = 1 + (rho ** (exponent - rho)).sum(axis=1)
    return autocorrelations.shape[1] * long_run + (variance - long_run) * memory
