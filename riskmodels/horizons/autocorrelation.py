"""Sample autocorrelations of many windows at once, and the variance ratio that they give."""

import numpy as np

from varflow.riskmodels.core.numerics import Floats, compiled_simd


def autocorrelations(windows: Floats, lags: int) -> Floats:
    """Rows by lags 0 to `lags`. A constant or incomplete window gives NaN."""
    return _autocorrelations(np.array(np.atleast_2d(windows), dtype=float, order="C"), lags)


def variance_ratio(windows: Floats, horizon: int) -> Floats:
    """VR = 1 + 2·Σ (1 − k/h)·ρₖ over k from 1 to h − 1 (eq. 2), for each row."""
    weights = 1 - np.arange(1, horizon) / horizon
    return 1 + 2 * (autocorrelations(windows, horizon - 1)[:, 1:] * weights).sum(axis=1)


@compiled_simd
def _autocorrelations(windows: Floats, lags: int) -> Floats:
    rows, size = windows.shape
    result = np.empty((rows, lags + 1))
    centred = np.empty(size)
    for row in range(rows):
        total = 0.0
        for i in range(size):
            total += windows[row, i]
        for i in range(size):
            centred[i] = windows[row, i] - total / size
        squares = 0.0
        for lag in range(lags + 1):
            later = centred[lag:]
            products = 0.0
            for i in range(later.size):
                products += centred[i] * later[i]
            if lag == 0:
                squares = products
            result[row, lag] = products / squares
    return result
