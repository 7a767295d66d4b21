"""Simulated records of a right model, for tests whose χ² law fails when exceptions are few."""

from functools import cached_property

import numpy as np

from varflow.riskmodels.backtests.coverage import independence_lr, kupiec_lr, transitions
from varflow.riskmodels.backtests.duration import duration_ratios
from varflow.riskmodels.core.numerics import Floats, generator

RECORDS = 999
TIE = 1e-9


class NullRecords:
    """Records of n days, on each of which an exception comes independently with chance `tail`.

    Record i's exceptions fall on `days[bounds[i] : bounds[i + 1]]`. They depend on the arguments
    alone, so one forecast's p-values do not change with the others tested beside it. A longer
    record extends the shorter one, so they do not jump when a day is added either.
    """

    def __init__(self, n: int, tail: float, seed: int) -> None:
        self.n, self.tail = n, tail
        most = int(n * tail + 6 * np.sqrt(n * tail) + 6)
        gaps = generator(seed, "null records", tail).geometric(tail, (most, RECORDS))
        days = np.cumsum(gaps, axis=0).T - 1
        inside = days < n
        self.bounds = np.append(0, np.cumsum(np.count_nonzero(inside, axis=1)))
        self.days = days[inside]

    @cached_property
    def conditional_coverage(self) -> Floats:
        """Each record's Christoffersen ratio."""
        counts = np.diff(self.bounds)
        record = np.repeat(np.arange(RECORDS), counts)
        repeated = (np.diff(self.days, prepend=-2) == 1) & (np.diff(record, prepend=-1) == 0)
        repeats, at_start, at_end = (
            np.bincount(record[chosen], minlength=RECORDS)
            for chosen in (repeated, self.days == 0, self.days == self.n - 1)
        )
        moves = transitions(self.n, counts, repeats, at_start, at_end)
        return kupiec_lr(counts, self.n, self.tail) + independence_lr(*moves)

    @cached_property
    def duration(self) -> Floats:
        """The duration ratio of each record that has one."""
        ratios = duration_ratios(self.days, self.bounds, self.n)[0]
        return ratios[~np.isnan(ratios)]


def simulated_p(statistic: float, simulated: Floats) -> float:
    """The share of records at least as extreme, the one observed among them (Dufour 2006)."""
    return (1 + int(np.count_nonzero(simulated >= statistic - TIE))) / (1 + len(simulated))
