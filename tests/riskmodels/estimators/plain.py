"""The sample-based estimators for one window, written the slow and obvious way."""

import math
from fractions import Fraction

import numpy as np
from scipy import integrate, optimize, stats
from scipy.stats import mstats


def normal(sample, tail):
    return np.mean(sample) + np.std(sample, ddof=1) * stats.norm.ppf(tail)


def empirical(sample, tail):
    rank = math.ceil(len(sample) * Fraction(tail).limit_denominator(10**12))
    return sorted(sample)[max(rank, 1) - 1]


def harrell_davis(sample, tail):
    return float(mstats.hdquantiles(sample, [tail])[0])


def bandwidth(sample):
    return 0.9 * min(np.std(sample, ddof=1), stats.iqr(sample) / 1.34) * len(sample) ** -0.2


def kernel(sample, tail):
    b = bandwidth(sample)
    return optimize.brentq(
        lambda x: stats.norm.cdf((x - sample) / b).mean() - tail,
        min(sample) - 40 * b,
        max(sample) + 40 * b,
        xtol=1e-16,
    )


def age_weights(size, decay):
    weights = decay ** np.arange(size - 1, -1, -1.0)
    return weights / weights.sum()


def age_weighted(sample, tail, decay=0.99):
    order = np.argsort(sample, kind="stable")
    return np.interp(tail, np.cumsum(age_weights(len(sample), decay)[order]), sample[order])


def tail_mean(rule, sample, tail):
    """The mean of a rule's quantiles over (0, tail), by quadrature."""
    if rule is kernel:  # its quantile is too steep near 0, so integrate the density instead
        b, end = bandwidth(sample), kernel(sample, tail)
        start = min(sample) - 10 * b
        moment = lambda x: x * stats.norm.pdf((x - sample) / b).mean() / b  # noqa: E731
        points = np.arange(start, end, 2 * b)[1:]
        return integrate.quad(moment, start, end, points=points, epsabs=1e-15, limit=500)[0] / tail
    if rule is normal:
        return (
            np.mean(sample) - np.std(sample, ddof=1) * stats.norm.pdf(stats.norm.ppf(tail)) / tail
        )
    kinks = np.arange(1, len(sample)) / len(sample)
    if rule is age_weighted:
        kinks = np.cumsum(age_weights(len(sample), 0.99)[np.argsort(sample, kind="stable")])
    area, _ = integrate.quad(
        lambda u: rule(sample, u), 0, tail, points=kinks[kinks < tail], epsabs=1e-15, limit=500
    )
    return area / tail


def returns_of(prices):
    return np.diff(np.log(prices["close"].to_numpy()))


def no_volatility(prices):
    return np.ones(len(prices))


def ewma_volatility(prices):
    returns = returns_of(prices)
    variances = [np.mean(returns[:20] ** 2)]
    for value in returns:
        variances.append(0.94 * variances[-1] + 0.06 * value**2)
    return np.sqrt(variances)


def range_volatility(prices, decay=0.0):
    variances, last_good = [], math.nan
    for bar in prices.itertuples():
        variance = 0.5 * math.log(bar.high / bar.low) ** 2
        variance -= (2 * math.log(2) - 1) * math.log(bar.close / bar.open) ** 2
        last_good = variance if variance > 1e-10 else last_good
        variances.append(
            decay * variances[-1] + (1 - decay) * last_good if variances else last_good
        )
    return np.sqrt(variances)


def smoothed_range_volatility(prices):
    return range_volatility(prices, 0.85)


def rescaled(prices, volatility):
    """Every return of `prices`, restated at the volatility of the last bar."""
    sigma = volatility(prices)
    return returns_of(prices) * sigma[-1] / sigma[:-1]


ESTIMATORS = {
    "normal": (no_volatility, normal),
    "hs": (no_volatility, empirical),
    "hd": (no_volatility, harrell_davis),
    "kernel": (no_volatility, kernel),
    "brw": (no_volatility, age_weighted),
    "hw": (ewma_volatility, empirical),
    "gk_hs": (range_volatility, empirical),
    "gk_kernel": (range_volatility, kernel),
    "gk_ewma": (smoothed_range_volatility, kernel),
}
