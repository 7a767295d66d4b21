"""The dynamic quantile test of Engle and Manganelli (2004)."""

import numpy as np

from varflow.riskmodels.backtests.null_records import TIE, NullRecords
from varflow.riskmodels.core.numerics import Floats, Ints, compiled

LAGS = 4
FEWEST_DAYS = 20
ENOUGH_AS_EXTREME = 50

# The rows of the cross-product matrix. Row j, from 0 to LAGS, is the exception j days before.
_VAR = LAGS + 1
_CONSTANT = LAGS + 2


def dynamic_quantile_test(
    days: Ints, var: Floats, null: NullRecords, coverage: float | None = None
) -> tuple[float, float]:
    """The test that nothing known on the day predicts an exception: DQ and its simulated p-value.

    DQ = H′X(X′X)⁺X′H/(a(1 − a)), where H is the exception indicator less a, and X holds a constant,
    four lags of H and the VaR. The χ² law rejects a right model too often, so the VaR is regressed
    against simulated records instead, until 50 are as extreme or they run out (Besag and Clifford
    1991). Episodes have no exact rate a to be held to. For them the record's own rate is used, and
    `coverage`, Kupiec's ratio over all days, is added in place of the constant's part.
    """
    used = var[LAGS:]
    centred = np.zeros(len(var) + LAGS)  # zero outside the regression's days
    if used.min() < used.max():
        deviations = used - used.sum() / len(used)
        centred[LAGS : len(var)] = deviations / np.sqrt(deviations @ deviations)
    products = np.empty((_CONSTANT + 1, _CONSTANT + 1))
    if coverage is None:
        observed = _statistic(days, centred, null.tail, products)
    else:
        rate = int(np.count_nonzero(days >= LAGS)) / len(used)
        observed = coverage + (_statistic(days, centred, rate, products) if 0 < rate < 1 else 0.0)
    return observed, _simulated_p(observed, centred, null.days, null.bounds, null.tail)


@compiled
def _simulated_p(observed: float, var: Floats, null: Ints, bounds: Ints, tail: float) -> float:
    products = np.empty((_CONSTANT + 1, _CONSTANT + 1))
    as_extreme = 0
    for record in range(1, bounds.size):
        simulated = _statistic(null[bounds[record - 1] : bounds[record]], var, tail, products)
        if simulated >= observed - TIE:
            as_extreme += 1
            if as_extreme == ENOUGH_AS_EXTREME:
                return as_extreme / record
    return (as_extreme + 1) / bounds.size


@compiled
def _statistic(days: Ints, var: Floats, tail: float, products: Floats) -> float:
    """The regression's explained squares, by elimination on the lower triangle of [H X]′[H X].

    Only the days around exceptions add to it, so the cost does not grow with the quiet ones.
    """
    n, inner = var.size - LAGS, 0
    for row in range(_CONSTANT + 1):
        for column in range(_CONSTANT + 1):
            products[row, column] = 0.0
    for i in range(days.size):
        day = days[i]
        if LAGS <= day < n - LAGS:  # nearly always, and then no lag needs checking
            inner += 1
            for lag in range(LAGS + 1):
                products[_VAR, lag] += var[np.uint64(day + lag)]
        else:
            for lag in range(LAGS + 1):
                if LAGS <= day + lag < n:
                    products[lag, lag] += 1
                    products[_VAR, lag] += var[day + lag]
        earlier = i - 1
        while earlier >= 0 and days[i] - days[earlier] <= LAGS:
            gap = days[i] - days[earlier]
            for lag in range(LAGS + 1 - gap):
                if LAGS <= days[i] + lag < n:
                    products[lag + gap, lag] += 1
            earlier -= 1
    for lag in range(LAGS + 1):
        products[lag, lag] += inner
        products[_CONSTANT, lag] = products[lag, lag]
    products[_VAR, _VAR], products[_CONSTANT, _CONSTANT] = 1.0, n - LAGS
    for row in range(1, _CONSTANT + 1):
        products[row, 0] -= tail * products[_CONSTANT, row]

    explained = 0.0
    for pivot in range(_CONSTANT, 0, -1):
        if products[pivot, pivot] > 1e-8:  # else the regressor repeats the others
            inverse = 1 / products[pivot, pivot]
            explained += products[pivot, 0] * products[pivot, 0] * inverse
            for row in range(1, pivot):
                factor = products[pivot, row] * inverse
                for column in range(row + 1):
                    products[row, column] -= factor * products[pivot, column]
    return explained / (tail * (1 - tail))
