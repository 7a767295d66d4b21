"""Scores of forecasts against outcomes: lower is better.

Throughout this package VaR and ES are positive for a loss, `realized` is negative for a loss, and
an exception is `realized < -var`.
"""

import numpy as np

from varflow.riskmodels.core.numerics import Floats


def tail_of(level: float) -> float:
    # Rounded, because in floating point 500 * (1 - 0.99) is above 5.
    return round(1.0 - level, 12)


def lopez(realized: Floats, var: Floats, exposure: float | Floats = 1.0) -> float:
    """The mean of 1 + (realized + var)² on an exception, else 0, in percent of `exposure`.

    Lopez (1999). It always favours a larger VaR. NaN if any day's figures are.
    """
    excess = np.minimum(realized + var, 0.0)
    held = np.where(exposure > 0, exposure, np.inf)  # a book can be empty for a day
    return float(np.mean((excess < 0) + (excess * (100 / held)) ** 2))


def quantile_losses(realized: Floats, var: Floats, level: float) -> Floats:
    """Each day's (a − 1{exception})·(realized + var), which the true quantile minimises."""
    margin = realized + var
    return margin * (tail_of(level) - (margin < 0))


def quantile_loss(realized: Floats, var: Floats, level: float) -> float:
    """The mean of `quantile_losses`, in the units of the outcomes."""
    return float(np.mean(quantile_losses(realized, var, level)))


def fissler_ziegel_loss(
    realized: Floats, var: Floats, es: Floats, level: float, exposure: float | Floats = 1.0
) -> float:
    """The mean of max(−realized − var, 0)/(a·es) + var/es + ln(es) − 1, for a positive ES.

    The FZ0 loss of Patton, Ziegel and Chen (2019), which the true VaR and ES minimise together.
    The logarithm is of ES in percent of `exposure`; other units would only add a constant.
    """
    shortfall = np.maximum(-realized - var, 0.0) / tail_of(level)
    return float(np.mean((shortfall + var) / es + np.log(es * (100 / exposure))) - 1)
