"""What a simulated path follows once it has left the reach of a daily fit.

A GARCH is fitted to tomorrow's return. Run for months, it compounds what the fit hardly measures:
a persistence that can pass 1 under the errors drawn, and a mean that is mostly the window's luck.
So only a path's first days follow the fit. Its variance then moves slowly towards the window's.
"""

import numpy as np
from scipy import special

from varflow.riskmodels.core.numerics import Floats
from varflow.riskmodels.marginals.fit import RollingFit
from varflow.riskmodels.marginals.parameters import ALPHA, GAMMA

FITTED_DAYS = 10
PERSISTENCE, NEWS = 0.997, 0.015
DRIFT_STANDARD_ERRORS = 3.0

# Errors are measured out to one in 2,000. A Pareto tail beyond that may have no variance.
_FARTHEST_SCORE = 3.3


def slow_model(fit: RollingFit, errors: Floats, scores: Floats) -> Floats:
    """Days by ω, the weights of a squared rise and of a squared fall, β, and the errors' mean.

    It is a GJR in units of tomorrow's variance, with the fit's asymmetry. Under `errors`, the
    quantiles at the normal `scores`, less their mean, its persistence is PERSISTENCE.
    """
    measured = np.abs(scores) <= _FARTHEST_SCORE
    errors, scores = errors[:, measured], scores[measured]
    chances = np.diff(special.ndtr((scores[1:] + scores[:-1]) / 2), prepend=0.0, append=1.0)
    mean = (errors * chances).sum(axis=1)
    centred, asymmetry = errors - mean[:, None], _asymmetry(fit)
    news = (chances * centred**2 * (1 - asymmetry[:, None] * np.sign(centred))).sum(axis=1)
    weight = NEWS / np.where(news > 0, news, 1.0)
    omega = (1 - PERSISTENCE) * (fit.deviation / fit.sigma) ** 2
    beta = np.full(len(mean), PERSISTENCE - NEWS)
    return np.column_stack([omega, weight * (1 - asymmetry), weight * (1 + asymmetry), beta, mean])


def lasting_drift(fit: RollingFit, horizon: int) -> Floats:
    """The fit's drift over the first days, and after them what exceeds three standard errors."""
    if horizon <= FITTED_DAYS:
        return fit.drift(horizon)
    early = fit.drift(FITTED_DAYS)
    later = fit.drift(horizon) - early
    noise = (horizon - FITTED_DAYS) * DRIFT_STANDARD_ERRORS * fit.deviation / np.sqrt(fit.window)
    return early + later - np.clip(later, -noise, noise)


def _asymmetry(fit: RollingFit) -> Floats:
    """1 where only falls raise volatility, −1 where only rises do, and 0 with no news at all."""
    alpha, gamma = fit.parameters[:, ALPHA], fit.parameters[:, GAMMA]
    excess = np.where(fit.exponential, -gamma, gamma)
    total = np.where(fit.exponential, np.maximum(alpha, np.abs(gamma)), 2 * alpha + gamma)
    return excess / np.where(total > 0, total, np.inf)
