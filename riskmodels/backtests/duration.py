"""The duration test of Christoffersen and Pelletier (2004)."""

import math

import numpy as np

from varflow.riskmodels.core.numerics import Floats, Ints, compiled

LARGEST_SHAPE = 10.0  # evenly spaced exceptions have no finite estimate


def duration_test(days: Ints, n: int) -> tuple[float, float]:
    """The likelihood ratio of Weibull against exponential waits, and the Weibull shape.

    `days` are the exceptions' positions among n days. The waits before the first and after the
    last are censored. A shape under 1 means clustering. Both are NaN under two exceptions.
    """
    ratios, shapes = duration_ratios(days, np.array([0, len(days)]), n)
    return float(ratios[0]), float(shapes[0])


@compiled
def duration_ratios(days: Ints, bounds: Ints, n: int) -> tuple[Floats, Floats]:
    """`duration_test` of each record `days[bounds[i] : bounds[i + 1]]`."""
    ratios, shapes = np.empty(bounds.size - 1), np.empty(bounds.size - 1)
    logs = np.empty(n + 1)
    for record in range(bounds.size - 1):
        start, stop = bounds[record], bounds[record + 1]
        whole = stop - start - 1
        if whole < 1:
            ratios[record] = shapes[record] = np.nan
            continue
        mean_log = 0.0
        for i in range(whole):
            logs[i] = math.log(days[start + i + 1] - days[start + i])
            mean_log += logs[i] / whole
        waits = whole
        if days[start] > 0:
            logs[waits] = math.log(days[start] + 1)
            waits += 1
        if days[stop - 1] < n - 1:
            logs[waits] = math.log(n - 1 - days[stop - 1])
            waits += 1
        gain, shapes[record] = _fit_shape(logs, waits, mean_log)
        ratios[record] = 2 * whole * gain
    return ratios, shapes


@compiled
def _fit_shape(logs: Floats, waits: int, mean_log: float) -> tuple[float, float]:
    """Newton steps from b = 1 on ln b − ln Σ exp(b·(ln D − mean_log)), which is concave.

    That is the log-likelihood of one whole wait, with the Weibull scale profiled out.
    """
    shape, restricted, loglik = 1.0, 0.0, 0.0
    for step in range(100):
        total = first = second = 0.0
        for i in range(waits):
            centred = logs[i] - mean_log
            power = math.exp(shape * centred)
            total += power
            first += power * centred
            second += power * centred * centred
        loglik = math.log(shape / total)
        if step == 0:
            restricted = loglik
        slope = 1 / shape - first / total
        move = slope / (1 / (shape * shape) + second / total - (first / total) * (first / total))
        if abs(move) < 1e-6 or (shape == LARGEST_SHAPE and move > 0):
            break
        shape = shape + move if move > -shape / 2 else shape / 2
        if shape > LARGEST_SHAPE:
            shape = LARGEST_SHAPE
    return (loglik - restricted if loglik > restricted else 0.0), shape
