"""Tests of a sample's independence and distribution. Each gives its statistic and p-value."""

import numpy as np
from scipy import special

from varflow.riskmodels.core.numerics import Floats

Test = tuple[float, float]
CHI_SQUARE_BINS = 20


def ljung_box(values: Floats, lags: int, fitted: int = 0, robust: bool = False) -> Test:
    """n(n+2)·Σ ρₖ²/(n−k), against χ² with `lags` less the `fitted` ARMA terms.

    `robust` is Diebold's (1988) adjustment for heteroskedasticity: each term is divided by
    1 + γₖ/σ⁴, with γₖ the autocovariance of the squared deviations.
    """
    n, deviations = len(values), values - values.mean()
    variance = np.mean(deviations**2)
    terms = (_autocovariances(deviations, lags) / variance) ** 2 / (n - np.arange(1, lags + 1))
    if robust:
        terms /= 1 + _autocovariances(deviations**2 - variance, lags) / variance**2
    statistic = n * (n + 2) * terms.sum()
    return statistic, special.chdtrc(lags - fitted, statistic) if lags > fitted else np.nan


def shape(values: Floats) -> tuple[float, float]:
    """Skewness and kurtosis, which is 3 for a normal law, without small-sample corrections."""
    z = (values - values.mean()) / values.std()
    return float(np.mean(z**3)), float(np.mean(z**4))


def jarque_bera(values: Floats) -> Test:
    skewness, kurtosis = shape(values)
    statistic = len(values) / 6 * (skewness**2 + (kurtosis - 3) ** 2 / 4)
    return statistic, special.chdtrc(2, statistic)


def kolmogorov_smirnov(uniforms: Floats) -> Test:
    """Against the uniform law, with Stephens' (1970) scaling for the sample's size."""
    n = len(uniforms)
    above = np.arange(1, n + 1) / n - np.sort(uniforms)
    distance = max(above.max(), 1 / n - above.min())
    return distance, special.kolmogorov(distance * (np.sqrt(n) + 0.12 + 0.11 / np.sqrt(n)))


def chi_square(uniforms: Floats) -> Test:
    """Pearson's test on 20 equal bins."""
    counts, _ = np.histogram(uniforms, bins=CHI_SQUARE_BINS, range=(0, 1))
    statistic = ((counts - counts.mean()) ** 2).sum() / counts.mean()
    return statistic, special.chdtrc(CHI_SQUARE_BINS - 1, statistic)


def anderson_darling(uniforms: Floats) -> Test:
    """Against the uniform law, with Marsaglia and Marsaglia's (2004) limiting distribution."""
    n, ordered = len(uniforms), np.clip(np.sort(uniforms), 1e-300, 1 - 1e-16)
    logs = np.log(ordered) + np.log1p(-ordered[::-1])
    a2 = -n - np.mean((2 * np.arange(1, n + 1) - 1) * logs)
    if a2 < 2:
        series = np.polyval([0.00168691, -0.011672, 0.0347962, -0.0649821, 0.247105, 2.00012], a2)
        return float(a2), float(1 - np.exp(-1.2337141 / a2) / np.sqrt(a2) * series)
    series = np.polyval([-0.0003146, 0.008056, -0.082433, 0.43424, -2.30695, 1.0776], a2)
    return float(a2), float(-np.expm1(-np.exp(series)))


def _autocovariances(deviations: Floats, lags: int) -> Floats:
    products = [np.sum(deviations[lag:] * deviations[:-lag]) for lag in range(1, lags + 1)]
    return np.array(products) / len(deviations)
