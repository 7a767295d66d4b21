"""Each day's sample as one row of a matrix, and its sums over a holding period."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from varflow.riskmodels.core.numerics import Floats, Ints, compiled, compiled_simd
from varflow.riskmodels.estimators.overlap import expected_overlap_variance

FEWEST_BOX_CAR_SUMS = 100


def trailing_windows(series: Floats, days: Ints, length: int) -> Floats:
    """The `length` values up to each day, oldest first, with NaN before the series starts."""
    start = int(days[0]) + 1 - length
    padded = np.concatenate([np.full(max(-start, 0), np.nan), series[max(start, 0) : days[-1] + 1]])
    return sliding_window_view(padded, length)


class Sample:
    """Rows of observations, oldest first. A row's sample is whatever follows its last NaN."""

    def __init__(self, values: Floats) -> None:
        self.values = np.array(values, order="C")
        self.sizes, self.mean, self.deviation = _summarise(self.values)

    @cached_property
    def ascending(self) -> Floats:
        """Each row sorted, with its NaNs last."""
        return np.sort(self.values, axis=1)


@dataclass(frozen=True)
class MultiDaySums:
    """How daily values become a sample of `horizon`-day totals, counted back from today.

    An estimator stretches the totals about their mean by `widening`; `of` leaves that to it.
    """

    horizon: int
    overlapping: bool
    corrected: bool = False

    @property
    def step(self) -> int:
        """The days between the ends of two neighbouring totals."""
        return 1 if self.overlapping else self.horizon

    def widening(self, window: int) -> float:
        """√(h/E) of eq. 18, which mends the variance that overlapping totals lose."""
        if not self.corrected:
            return 1.0
        return float(np.sqrt(self.horizon / expected_overlap_variance(self.horizon, window)))

    def days_used(self, window: int) -> int:
        return window + self.horizon - 1 if self.overlapping else window * self.horizon

    def fewest(self, window: int) -> int:
        """The smallest sample of totals that gives a forecast."""
        return window if self.overlapping else FEWEST_BOX_CAR_SUMS

    def days_needed(self, window: int) -> int:
        return self.days_used(self.fewest(window))

    def of(self, daily: Floats) -> Sample:
        return Sample(_totals(np.array(daily, order="C"), self.horizon, self.step))


@compiled_simd
def _summarise(values: Floats) -> tuple[Ints, Floats, Floats]:
    rows, width = values.shape
    sizes = np.zeros(rows, dtype=np.int64)
    mean, deviation = np.empty(rows), np.empty(rows)
    for row in range(rows):
        start = width
        while start > 0 and np.isfinite(values[row, start - 1]):
            start -= 1
        for column in range(start):
            values[row, column] = np.nan
        sample = values[row, start:]
        total = squares = 0.0
        for i in range(sample.size):
            total += sample[i]
        centre = total / sample.size
        for i in range(sample.size):
            squares += (sample[i] - centre) ** 2
        sizes[row], mean[row] = sample.size, centre
        deviation[row] = np.sqrt(squares / (sample.size - 1))
    return sizes, mean, deviation


@compiled
def _totals(daily: Floats, horizon: int, step: int) -> Floats:
    rows, width = daily.shape
    count = max((width - horizon) // step + 1, 0)
    totals = np.empty((rows, count))
    since = np.zeros(width + 1)
    for row in range(rows):
        # Accumulating from today backwards keeps a NaN out of every later total.
        for age in range(width):
            since[age + 1] = since[age] + daily[row, width - 1 - age]
        for age in range(count):
            totals[row, count - 1 - age] = since[age * step + horizon] - since[age * step]
    return totals
