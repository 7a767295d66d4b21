"""A window of returns made ready to fit: scaled, with arch's start-up variance."""

from typing import NamedTuple

import numpy as np

from varflow.riskmodels.core.history import History
from varflow.riskmodels.core.numerics import Floats, Ints, compiled, compiled_simd
from varflow.riskmodels.marginals.parameters import KINDS
from varflow.riskmodels.marginals.spec import ModelSpec

BACKCAST_DAYS = 75
BACKCAST_DECAY = 0.94
SHOCK, STATE, PRECISION, SIGN, SIZE, PULL, ADJOINT = range(7)
WORK_ROWS = 7
# How far on either side of zero EGARCH's |shock| is a parabola, in the window's deviations.
EXACT = 1e-100
ROUNDED = 0.02


class Window(NamedTuple):
    """`returns` start with `hold_back` values that only feed the mean. Each row of `work` has
    an entry for every other return and one for tomorrow."""

    returns: Floats
    hold_back: int
    kind: int
    backcast: float
    work: Floats


class Scales(NamedTuple):
    """For each day, the root mean square of its window's least-squares residuals, and their
    start-up variance as a multiple of its square. The scale is 0 where nothing varies."""

    scale: Floats
    backcast: Floats


def window_scales(windows: Floats, spec: ModelSpec) -> Scales:
    """The scales of each row of returns. A row may start with NaN, which is left out."""
    scales = Scales(np.zeros(len(windows)), np.ones(len(windows)))
    _measure(windows, spec.hold_back, spec.order, spec.mean != "zero", *scales)
    return scales


def windows_of(history: History, days: Ints, length: int) -> Floats:
    """`History.windows` in one memory layout, so that each kernel is compiled once."""
    return np.require(history.windows(days, length), np.float64, ["C", "W"])


def make_window(scaled_returns: Floats, spec: ModelSpec, backcast: float) -> Window:
    work = np.zeros((WORK_ROWS, len(scaled_returns) - spec.hold_back + 1))
    return Window(scaled_returns, spec.hold_back, KINDS[spec.volatility], float(backcast), work)


@compiled_simd
def dot(left: Floats, right: Floats) -> float:
    """Over the length of `left`."""
    total = 0.0
    for i in range(left.size):
        total += left[i] * right[i]
    return total


@compiled
def known_part(row: Floats) -> Floats:
    """A window without the NaN that pads it before the history starts."""
    start = 0
    while start < row.size and np.isnan(row[start]):
        start += 1
    return row[start:]


@compiled
def _measure(
    windows: Floats, hold_back: int, order: int, constant: bool, scale: Floats, backcast: Floats
) -> None:
    columns = np.empty((order + 2, windows.shape[1]))
    for row in range(len(windows)):
        returns = known_part(windows[row])
        end = returns.size
        size = end - hold_back
        if size <= order + 1:
            continue
        for t in range(size):
            columns[0, t] = 1.0 if constant else 0.0
        for lag in range(order + 1):
            lagged = returns[end - size - lag : end]
            for t in range(size):
                columns[order + 1 - lag, t] = lagged[t]
        residuals = columns[order + 1, :size]
        negligible = 1e-20 * dot(residuals, residuals)
        # Gram–Schmidt leaves the last column's least-squares residuals in its place.
        for done in range(order + 1):
            basis = columns[done, :size]
            norm = dot(basis, basis)
            if norm > (negligible if done else 0.0):
                for later in range(done + 1, order + 2):
                    slope = dot(basis, columns[later, :size]) / norm
                    for t in range(size):
                        columns[later, t] -= slope * basis[t]
        squares = dot(residuals, residuals)
        if squares > negligible:
            weight, weights, early = 1.0, 0.0, 0.0
            for t in range(min(size, BACKCAST_DAYS)):
                early += weight * residuals[t] ** 2
                weights += weight
                weight *= BACKCAST_DECAY
            scale[row] = np.sqrt(squares / size)
            backcast[row] = max(early / weights * size / squares, 1e-8)
