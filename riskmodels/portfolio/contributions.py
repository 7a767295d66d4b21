"""Positions' shares of VaR and ES, by Euler's rule."""

import numpy as np

from varflow.riskmodels.core.numerics import Floats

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
