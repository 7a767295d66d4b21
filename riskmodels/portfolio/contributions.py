"""Positions' shares of VaR and ES, by Euler's rule."""

import numpy as np
import pandas as pd

from varflow.riskmodels.core.numerics import Floats

SMOOTHED_RANKS = 10
_DECAY, _START_DAYS = 0.94, 20
_CALMEST = 0.01  # of the mean variance: frozen prices must not blow a day up

Shares = tuple[Floats, Floats]
"""Of VaR and of ES, as tails by positions."""


def scenario_shares(parts: Floats, chances: Floats, tails: Floats, smooth: bool) -> Shares:
    """From outcomes of positions by scenarios.

    One scenario sets the VaR. To `smooth` is to read each position's outcome there off a line
    fitted to the scenarios within half a tail on either side; the lines sum to the book's outcome.
    """
    order = np.argsort(parts.sum(axis=0), kind="stable")
    parts, chances = parts[:, order], chances[order]
    totals, reached = parts.sum(axis=0), np.cumsum(chances)
    var, es = [], []
    for tail in tails:
        last = np.searchsorted(reached, tail * (1 - 1e-9))
        inside = np.append(chances[:last], tail - (reached[last] - chances[last]))
        es.append(-parts[:, : last + 1] @ inside / tail)
        near = np.abs(reached - tail) <= tail / 2
        if smooth and near.sum() > 2:
            line = np.column_stack([np.ones(near.sum()), totals[near] - totals[last]])
            var.append(-np.linalg.lstsq(line, parts[:, near].T)[0][0])
        else:
            var.append(-parts[:, last])
    return np.array(var), np.array(es)


def smoothed_shares(parts: Floats, tails: Floats) -> Shares:
    """Fractions that sum to 1, from equally likely scenarios by positions.

    A position's share is its weighted loss over the book's. For VaR the weights fall away on both
    sides of the quantile's rank, and for ES on the mild side alone, over at least `SMOOTHED_RANKS`.
    """
    ordered = parts[np.argsort(parts.sum(axis=1), kind="stable")]
    at = np.maximum(len(parts) * tails[:, None], 1)
    distance = (np.arange(1, len(parts) + 1) - at) / np.maximum(at, SMOOTHED_RANKS)
    var = np.clip(1 - np.abs(distance), 0, 1) @ ordered
    es = np.clip(1 - distance, 0, 1) @ ordered
    return var / var.sum(axis=1, keepdims=True), es / es.sum(axis=1, keepdims=True)


def at_todays_volatility(parts: Floats) -> Floats:
    """Days by positions of P&L, as Euler's parts of the book's EWMA-filtered P&L.

    A position's part of a day is its own P&L, plus the book's times the rise since then in its
    share of the book's variance. So one that has lately grown wilder counts for more.
    """
    total = parts.sum(axis=1, keepdims=True)
    products = parts * total
    rows = np.vstack([products[:_START_DAYS].mean(axis=0), products])
    covariances = pd.DataFrame(rows).ewm(alpha=1 - _DECAY, adjust=False).mean().to_numpy()
    variance = covariances.sum(axis=1, keepdims=True)
    variance = np.maximum(variance, _CALMEST * variance.mean())
    shares = covariances / variance
    return np.sqrt(variance[-1] / variance[:-1]) * (parts + total * (shares[-1] - shares[:-1]))
