"""A quick survey of the ridge φ ≈ −θ, along which ARMA's likelihood has its many maxima."""

import math

import numpy as np

from varflow.riskmodels.core.numerics import Floats, compiled_simd
from varflow.riskmodels.marginals.parameters import LARGEST_ARMA_ROOT, NU, THETA
from varflow.riskmodels.marginals.window import PRECISION, PULL, SHOCK, Window

NODES = 24
GAIN, NODE_CONST, NODE_PHI = range(3)


def ridge_nodes(largest: float) -> Floats:
    """The values of θ to survey: closer together towards ±1, where the maxima are narrower."""
    return np.tanh(np.linspace(-1, 1, NODES) * math.atanh(largest)).clip(-largest, largest)


@compiled_simd
def survey(parameters: Floats, window: Window, thetas: Floats, profile: Floats) -> None:
    """For each of `thetas`, the best constant and φ, and their rough gain in log-likelihood.

    The window's work rows must be those that the likelihood left at `parameters`. Around the
    shocks there it is taken as quadratic, with its true slope and Fisher's curvature. Given θ
    the shocks are linear in the other two, so this is weighted least squares.
    """
    shock, precision, pull = window.work[SHOCK], window.work[PRECISION], window.work[PULL]
    size, lagged = shock.size - 1, window.returns[window.hold_back - 1 :]
    u = 1 / parameters[NU]
    information = (1 + u) / ((1 + 3 * u) * (1 - 2 * u))
    # The MA filter's output for the ones, the lagged returns and the returns, then their moments.
    flat = np.zeros(9 * NODES)  # constant offsets show the compiler that rows do not overlap
    present = 0.0
    for t in range(size):
        weight = information * precision[t] ** 2
        slope = pull[t] + (parameters[THETA] * pull[t + 1] if t + 1 < size else 0.0)
        wanted, before, now = shock[t] + slope / weight, lagged[t], lagged[t + 1]
        present += slope**2 / weight
        for k in range(NODES):
            flat[k] = one = 1 - thetas[k] * flat[k]
            flat[NODES + k] = past = before - thetas[k] * flat[NODES + k]
            flat[2 * NODES + k] = filtered = now - thetas[k] * flat[2 * NODES + k]
            miss = filtered - wanted
            flat[3 * NODES + k] += weight * one * one
            flat[4 * NODES + k] += weight * one * past
            flat[5 * NODES + k] += weight * past * past
            flat[6 * NODES + k] += weight * one * miss
            flat[7 * NODES + k] += weight * past * miss
            flat[8 * NODES + k] += weight * miss * miss
    sums = flat.reshape(9, NODES)
    for k in range(NODES):
        ones, cross, pasts = sums[3, k], sums[4, k], sums[5, k]
        one_miss, past_miss = sums[6, k], sums[7, k]
        phi = (ones * past_miss - cross * one_miss) / (ones * pasts - cross**2)
        phi = min(max(phi, -LARGEST_ARMA_ROOT), LARGEST_ARMA_ROOT)
        constant = (one_miss - cross * phi) / ones
        squares = sums[8, k] + phi * (phi * pasts - 2 * past_miss) - ones * constant**2
        profile[GAIN, k] = 0.5 * (present - squares)
        profile[NODE_CONST, k], profile[NODE_PHI, k] = constant, phi
