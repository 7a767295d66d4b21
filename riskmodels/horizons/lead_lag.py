"""The part of one day's move that a book shows only on the next day.

Tokyo closes before New York opens, so it follows New York a day late. A book that holds both has
daily P&L that looks better diversified than it is over any longer period.
"""

import numpy as np

from varflow.riskmodels.core.numerics import Floats
from varflow.riskmodels.estimators.filters import smooth

_DECAY = 0.94


def next_day_correlation(windows: Floats) -> Floats:
    """For each row, the correlation of an outcome with the next. NaNs at its start are left out.

    Each outcome is taken over its own day's volatility, or one crisis would set the answer.
    """
    counts = np.isfinite(windows).sum(axis=1, keepdims=True)
    centred = windows - np.nansum(windows, axis=1, keepdims=True) / np.maximum(counts, 1)
    sigma = np.sqrt(smooth(np.ascontiguousarray(centred**2), _DECAY))
    scores = np.divide(centred, sigma, out=np.zeros_like(centred), where=sigma > 0)
    squares = (scores**2).sum(axis=1)
    return (scores[:, 1:] * scores[:, :-1]).sum(axis=1) / np.where(squares > 0, squares, 1.0)


def lead_lag_factor(correlation: Floats, horizon: int) -> Floats:
    """√(1 + 2·(1 − 1/h)·ρ): how much a positive next-day correlation ρ widens an h-day total.

    A negative one earns no credit, since a reversal cannot be relied on in a crisis.
    """
    return np.sqrt(1 + 2 * (1 - 1 / horizon) * np.maximum(correlation, 0))
