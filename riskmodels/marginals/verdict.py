"""What a set of parameters forecasts on a window, and whether that can be believed."""

import math

import numpy as np

from varflow.riskmodels.marginals.likelihood import log_likelihood, sum_of_logs
from varflow.riskmodels.marginals.parameters import ALPHA, BETA, EGARCH, GAMMA, PHI
from varflow.riskmodels.marginals.window import PRECISION, PULL, SHOCK, Window
from varflow.riskmodels.numerics import Floats, compiled

SOUND, NOT_CONVERGED, NOT_STATIONARY, NOT_INVERTIBLE, IMPLAUSIBLE = range(5)
FAULTS = {
    NOT_CONVERGED: "the fit did not converge",
    NOT_STATIONARY: "the fitted mean is not stationary",
    NOT_INVERTIBLE: "the fitted volatility filter is not invertible",
    IMPLAUSIBLE: "the fit's forecast is implausible",
}

LOGLIK, MEAN, SIGMA, LAST_SHOCK, CALMEST, WILDEST = range(6)
OUTCOMES = 6

PLAUSIBLE_FACTOR = 3.0
RECENT_DECAY = 0.94
RECENT_DAYS = 100


@compiled
def judge(parameters: Floats, window: Window, outcome: Floats) -> int:
    """Fill `outcome` in the window's scaled units, and return SOUND or the first fault."""
    outcome[LOGLIK] = log_likelihood(parameters, window, np.bool_(False), np.empty(parameters.size))
    shock, precision = window.work[SHOCK], window.work[PRECISION]
    size = shock.size - 1
    least = most = precision[size]
    squares = 0.0
    for t in range(size):
        least = precision[t] if precision[t] < least else least
        most = precision[t] if precision[t] > most else most
        squares += (shock[t] * precision[t]) ** 2
    outcome[MEAN], outcome[SIGMA] = -shock[size], 1 / precision[size]
    outcome[LAST_SHOCK], outcome[CALMEST], outcome[WILDEST] = shock[size - 1], 1 / most, 1 / least
    if outcome[LOGLIK] == -np.inf:
        return NOT_CONVERGED
    if not _stationary(parameters[PHI:].copy()):
        return NOT_STATIONARY
    if window.kind == EGARCH and not _invertible(parameters, window):
        return NOT_INVERTIBLE
    residual_size = math.sqrt(squares / size)
    if not 1 / PLAUSIBLE_FACTOR < residual_size < PLAUSIBLE_FACTOR:
        return IMPLAUSIBLE
    return SOUND if _plausible(outcome[MEAN], outcome[SIGMA], window.returns) else IMPLAUSIBLE


@compiled
def _stationary(phi: Floats) -> bool:
    """Levinson's step-down: every partial autocorrelation lies inside (−1, 1)."""
    for order in range(phi.size - 1, -1, -1):
        partial = phi[order]
        if not abs(partial) < 1:
            return False
        for i in range((order + 1) // 2):
            near, far = phi[i], phi[order - 1 - i]
            phi[i] = (near + partial * far) / (1 - partial**2)
            phi[order - 1 - i] = (far + partial * near) / (1 - partial**2)
    return True


@compiled
def _invertible(parameters: Floats, window: Window) -> bool:
    """An error in the log variance must not double along the window. Each day multiplies it by
    β − (α|z| + γz)/2. With β on its bound of 1 the product is near 1, on either side by chance."""
    shock, precision = window.work[SHOCK], window.work[PRECISION]
    growth = window.work[PULL][: shock.size - 1]
    for t in range(growth.size):
        z = shock[t] * precision[t]
        growth[t] = abs(parameters[BETA] - (parameters[ALPHA] * abs(z) + parameters[GAMMA] * z) / 2)
    return sum_of_logs(growth) < math.log(2)


@compiled
def _plausible(mean: float, sigma: float, returns: Floats) -> bool:
    """σ lies within a factor of three of the range spanned by the window's deviation (one, in
    these units) and its recent EWMA; and the mean is not far from the window's."""
    centre = 0.0
    for t in range(returns.size):
        centre += returns[t]
    centre /= returns.size
    variance = 1.0
    for t in range(max(returns.size - RECENT_DAYS, 0), returns.size):
        variance = RECENT_DECAY * variance + (1 - RECENT_DECAY) * (returns[t] - centre) ** 2
    low, high = math.sqrt(min(variance, 1.0)), math.sqrt(max(variance, 1.0))
    return (
        low / PLAUSIBLE_FACTOR < sigma < high * PLAUSIBLE_FACTOR
        and abs(mean - centre) < high * PLAUSIBLE_FACTOR
    )
