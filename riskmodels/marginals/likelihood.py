"""The log-likelihood of every marginal model, with its analytic score."""

import math

import numpy as np

from varflow.riskmodels.core.numerics import Floats, compiled, compiled_simd
from varflow.riskmodels.marginals.parameters import ALPHA, EGARCH, GAMMA, GJR, NU, SKEW
from varflow.riskmodels.marginals.recursions import (
    LOG_VARIANCE_LIMIT,
    mean_score,
    run_filter,
    variance_score,
)
from varflow.riskmodels.marginals.window import ADJOINT, PRECISION, PULL, SHOCK, STATE, Window

FACTORS_PER_LOG = 32


@compiled
def log_likelihood(parameters: Floats, window: Window, rounding: float, score: Floats) -> float:
    """The value, or −∞ where there is none. Its derivatives go into `score`."""
    if window.kind == GJR and parameters[ALPHA] + parameters[GAMMA] / 2 > 1:
        return -np.inf  # the one corner of the box of coordinates that is not stationary
    run_filter(parameters, window, rounding, -LOG_VARIANCE_LIMIT)
    if window.kind == EGARCH and _reaches_limit(window.work[STATE]):
        return -np.inf  # the filter has run away, and the score would not be this value's
    value = _log_density(parameters[NU], parameters[SKEW], window.work, score)
    variance_score(parameters, window, score)
    mean_score(parameters, window, score)
    check = value
    for i in range(score.size):
        check += score[i]
    return value if math.isfinite(check) else -np.inf


@compiled_simd
def _reaches_limit(log_variances: Floats) -> bool:
    count = 0
    for t in range(log_variances.size):
        count += abs(log_variances[t]) >= LOG_VARIANCE_LIMIT
    return count > 0


@compiled_simd
def sum_of_logs(values: Floats) -> float:
    """Logs of products: a logarithm costs as much as fifty vectorised multiplications."""
    total = 0.0
    whole = values.size // FACTORS_PER_LOG
    for group in range(whole):
        product = 1.0
        for i in range(FACTORS_PER_LOG):
            product *= values[np.uint64(group * FACTORS_PER_LOG + i)]
        total += math.log(product)
    product = 1.0
    for i in range(whole * FACTORS_PER_LOG, values.size):
        product *= values[i]
    return total + math.log(product)


@compiled_simd
def _log_density(nu: float, skew: float, work: Floats, score: Floats) -> float:
    """Hansen's (1994) skewed t, of which Student's is the case λ = 0 and the normal ν = ∞:

    ln b + ln c − ln σ − (ν+1)/2·ln(1 + w²/(ν−2)), with w = (b·z + a)/(1 ± λ),
    a = 4λc(ν−2)/(ν−1) and b² = 1 + 3λ² − a². The derivatives by each z go into the row PULL.
    """
    size = work.shape[1] - 1
    shock, precision, pull = work[SHOCK], work[PRECISION][:size], work[PULL]
    value = sum_of_logs(precision)
    if nu == np.inf:
        for t in range(size):
            z = shock[t] * precision[t]
            value -= 0.5 * z * z
            pull[t] = -z
        score[NU] = score[SKEW] = 0.0
        return value - 0.5 * size * math.log(2 * math.pi)

    log_c = math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2) - 0.5 * math.log(math.pi * (nu - 2))
    log_c_by_nu = 0.5 * (_digamma((nu + 1) / 2) - _digamma(nu / 2) - 1 / (nu - 2))
    a_by_skew = 4 * math.exp(log_c) * (nu - 2) / (nu - 1)
    a = skew * a_by_skew
    a_by_nu = a * (log_c_by_nu + 1 / (nu - 2) - 1 / (nu - 1))
    b = math.sqrt(1 + 3 * skew**2 - a**2)

    kernel = work[ADJOINT][:size]
    left, right, spread = 1 / (1 - skew), 1 / (1 + skew), 1 / (nu - 2)
    by_a = by_b = by_skew = by_spread = 0.0
    for t in range(size):
        z = shock[t] * precision[t]
        shifted = b * z + a
        side = left if shifted < 0 else right
        w = shifted * side
        kernel[t] = base = 1 + w * w * spread
        by_w = -(nu + 1) * spread * w / base
        pull[t] = by_w * side * b
        by_a += by_w * side
        by_b += by_w * side * z
        by_skew -= by_w * side * abs(w)
        by_spread -= by_w * w
    logs = sum_of_logs(kernel)
    by_b += size / b
    by_a -= by_b * a / b
    score[NU] = size * log_c_by_nu + 0.5 * (by_spread * spread - logs) + by_a * a_by_nu
    score[SKEW] = by_skew + by_a * a_by_skew + by_b * 3 * skew / b
    return value + size * (log_c + math.log(b)) - 0.5 * (nu + 1) * logs


@compiled
def _digamma(x: float) -> float:
    """By recurrence and the asymptotic series: numba cannot cache a call into scipy."""
    shift = 0.0
    while x < 15:
        shift -= 1 / x
        x += 1
    y = 1 / (x * x)
    series = y * (1 / 12 - y * (1 / 120 - y * (1 / 252 - y * (1 / 240 - y / 132))))
    return shift + math.log(x) - 0.5 / x - series
