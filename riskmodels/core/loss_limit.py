"""A book's P&L as a logarithm, on which no model can lose more than the positions can.

With L as the largest possible loss, a P&L of x has the log form L·ln(1 + x/L). For one share that
is its log return times its value. For a small x, or an infinite L, it is x itself.
"""

import numpy as np

from varflow.riskmodels.core.numerics import Floats
from varflow.riskmodels.core.risk import Risk, merged

LEAST_LEFT = 1e-4  # a day on which bought options lose everything must have a finite logarithm
ALL_IS_LOST = "the forecast is above what the positions can lose, so it is held there"


def to_logs(pnl: Floats, limits: Floats | float, least_left: float = LEAST_LEFT) -> Floats:
    """Return the log form of P&L. `limits` are positive, and broadcast against it."""
    with np.errstate(invalid="ignore", divide="ignore"):
        logs = limits * np.log1p(np.maximum(pnl / limits, least_left - 1))
    return np.where(np.isfinite(limits), logs, pnl)


def to_money(logs: Floats, limits: Floats | float) -> Floats:
    """Return the P&L that has this log form."""
    with np.errstate(invalid="ignore"):
        return np.where(np.isfinite(limits), limits * np.expm1(logs / limits), logs)


def scaled_loss(loss: Floats, factor: Floats | float, limits: Floats | float) -> Floats:
    """Return a loss whose log form is `factor` times as large."""
    return -to_money(factor * to_logs(-loss, limits, 0.0), limits)


def in_money(risk: Risk, limits: Floats) -> Risk:
    """Return a forecast of the log form as one of the P&L. `limits` is a column of days."""
    error = None if risk.var_error is None else risk.var_error * np.exp(-risk.var / limits)
    var = -to_money(-risk.var, limits)
    return Risk(var, -to_money(-risk.es, limits), risk.gaps, risk.fallbacks, error)


def in_logs(risk: Risk, limits: Floats) -> Risk:
    """Return a forecast of the P&L as one of its log form."""
    var = -to_logs(-risk.var, limits, 1e-15)
    error = None if risk.var_error is None else risk.var_error * np.exp(var / limits)
    return Risk(var, -to_logs(-risk.es, limits, 1e-15), risk.gaps, risk.fallbacks, error)


def within(risk: Risk, limits: Floats) -> Risk:
    """Return `risk` held at the limits, with a fallback on each day that it was beyond them."""
    beyond = np.count_nonzero(np.fmax(risk.var, risk.es) > limits * (1 + 1e-9), axis=1) > 0
    return Risk(
        np.minimum(risk.var, limits),
        np.minimum(risk.es, limits),
        risk.gaps,
        merged({ALL_IS_LOST: beyond}, risk.fallbacks) if beyond.any() else risk.fallbacks,
        risk.var_error,
    )
