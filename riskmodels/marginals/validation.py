"""What a set of parameters forecasts on a window, and whether that can be believed."""

import math

import numpy as np

from varflow.riskmodels.core.numerics import Floats, compiled
from varflow.riskmodels.marginals.likelihood import log_likelihood, sum_of_logs
from varflow.riskmodels.marginals.parameters import ALPHA, BETA, EGARCH, GAMMA, NU, PHI
from varflow.riskmodels.marginals.window import (
    EXACT,
    PRECISION,
    PULL,
    SHOCK,
    Window,
)

SOUND, NOT_CONVERGED, NOT_STATIONARY, NOT_INVERTIBLE, IMPLAUSIBLE = range(5)
FAULTS = {
    NOT_CONVERGED: "the fit did not converge",
    NOT_STATIONARY: "the fitted mean is not stationary",
    NOT_INVERTIBLE: "the fitted volatility filter is not invertible",
    IMPLAUSIBLE: "the fit's forecast is implausible",
}

LOGLIK, MEAN, SIGMA, CALMEST = range(4)
OUTCOMES = 4

PLAUSIBLE_FACTOR = 3.0
RECENT_DECAY = 0.94
RECENT_DAYS = 100


@compiled
def validate_fit(parameters: Floats, window: Window, outcome: Floats) -> int:
    """Fill `outcome` in the window's scaled units, and return SOUND or the first fault."""
    outcome[LOGLIK] = log_likelihood(parameters, window, EXACT, np.empty(parameters.size))
    shock, precision = window.work[SHOCK], window.work[PRECISION]
    size = shock.size - 1
    most = precision[size]
    for t in range(size):
        most = precision[t] if precision[t] > most else most
    outcome[MEAN], outcome[SIGMA], outcome[CALMEST] = -shock[size], 1 / precision[size], 1 / most
    if outcome[LOGLIK] == -np.inf:
        return NOT_CONVERGED
    if not _stationary(parameters[PHI:].copy()):
        return NOT_STATIONARY
    if window.kind == EGARCH and not _invertible(parameters, window):
        return NOT_INVERTIBLE
    # The 99% point of a unit-variance t, to within 1%.
    u = 1 / parameters[NU]
    point = 2.326 * math.exp(1.6 * u + 1.2 * u * u) * math.sqrt(1 - 2 * u)
    if _residuals_fit(point, window) and _forecast_fits(point, outcome, window.returns):
        return SOUND
    return IMPLAUSIBLE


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
def _residuals_fit(point: float, window: Window) -> bool:
    """Their size is within a factor of three of 1, and at most three times the due 2% lie beyond
    ±`point`. Many zero returns can draw the likelihood to a spike that fails both."""
    shock, precision = window.work[SHOCK], window.work[PRECISION]
    size = shock.size - 1
    squares = beyond = 0.0
    for t in range(size):
        z = shock[t] * precision[t]
        squares += z * z
        beyond += abs(z) > point
    typical = math.sqrt(squares / size)
    return _within(typical, 1.0, 1.0) and beyond <= PLAUSIBLE_FACTOR * 0.02 * size


@compiled
def _forecast_fits(point: float, outcome: Floats, returns: Floats) -> bool:
    """σ, and the σ of a normal law with the same 99% point, are near the window's deviation (one,
    in these units) or its recent EWMA or between them; and the mean is near the window's."""
    centre = 0.0
    for t in range(returns.size):
        centre += returns[t]
    centre /= returns.size
    variance = 1.0
    for t in range(max(returns.size - RECENT_DAYS, 0), returns.size):
        variance = RECENT_DECAY * variance + (1 - RECENT_DECAY) * (returns[t] - centre) ** 2
    low, high = math.sqrt(min(variance, 1.0)), math.sqrt(max(variance, 1.0))
    return (
        _within(outcome[SIGMA], low, high)
        and _within(outcome[SIGMA] * point / 2.326, low, high)
        and abs(outcome[MEAN] - centre) < high * PLAUSIBLE_FACTOR
    )


@compiled
def _within(value: float, low: float, high: float) -> bool:
    return low / PLAUSIBLE_FACTOR < value < high * PLAUSIBLE_FACTOR
