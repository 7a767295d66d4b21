"""Filters: they restate past returns in units of the volatility known the evening before."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import numpy as np

from varflow.riskmodels.core.block import Block, Settings
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.history import History
from varflow.riskmodels.core.numerics import Floats, compiled
from varflow.riskmodels.core.risk import Reasons
from varflow.riskmodels.estimators.samples import trailing_windows

EWMA_START_RETURNS = 20
SMALLEST_RANGE_VARIANCE = 1e-10
MOST_MISSING_RANGES = 0.2


@dataclass(frozen=True, eq=False)
class Filtered:
    """On each day, tomorrow's return is `mean + sigma * z`, with z drawn like that day's row."""

    rows: Floats
    mean: Floats
    sigma: Floats
    gaps: Reasons = field(default_factory=dict)
    fallbacks: Reasons = field(default_factory=dict)


class Filter(ABC):
    """Subclasses are frozen dataclasses, so that estimators with equal filters share samples."""

    tracks_volatility = True

    @abstractmethod
    def apply(self, block: Block, length: int) -> Filtered:
        """Each day's last `length` filtered returns, oldest first, NaN where there are none."""

    def sample_size(self, settings: Settings) -> int:
        return settings.window

    def unsuitable(self, history: History) -> str | None:
        return None


@dataclass(frozen=True)
class Unfiltered(Filter):
    tracks_volatility = False

    def apply(self, block: Block, length: int) -> Filtered:
        rows = trailing_windows(block.history.returns, block.days, length)
        return Filtered(rows, np.zeros(len(rows)), np.ones(len(rows)))


@dataclass(frozen=True)
class EwmaFilter(Filter):
    """σ² ← decay·σ² + (1 − decay)·R², from the mean of the first 20 squared returns."""

    decay: float = 0.94

    def __post_init__(self) -> None:
        if not 0 < self.decay < 1:
            raise InputError(f"decay {self.decay:g} must be above 0 and below 1")

    def apply(self, block: Block, length: int) -> Filtered:
        squares = block.history.returns**2
        start = squares[:EWMA_START_RETURNS].mean()
        variance = _smooth(np.concatenate([[start], squares]), self.decay)
        return _divide_by(np.sqrt(variance), block, length, {})


@dataclass(frozen=True)
class RangeFilter(Filter):
    """The previous day's Garman–Klass volatility, smoothed if `decay` is above 0.

    The same day's range is not known the evening before, and tomorrow's is look-ahead.
    """

    decay: float = 0.0

    def __post_init__(self) -> None:
        if not 0 <= self.decay < 1:
            raise InputError(f"decay {self.decay:g} must be at least 0 and below 1")

    def unsuitable(self, history: History) -> str | None:
        if history.range_variance is None:
            return "it needs open, high and low prices, and the series has none"
        return None

    def apply(self, block: Block, length: int) -> Filtered:
        ranges = block.history.range_variance
        assert ranges is not None
        usable = ranges > SMALLEST_RANGE_VARIANCE
        last_usable = np.maximum.accumulate(np.where(usable, np.arange(len(ranges)), 0))
        variance = _smooth(np.where(usable, ranges, np.nan)[last_usable], self.decay)

        missing_so_far = np.concatenate([[0], np.cumsum(~usable[1:])])
        end = block.days + 1
        start = np.maximum(end - length, 0)
        missing = missing_so_far[end] - missing_so_far[start]
        reason = f"over {MOST_MISSING_RANGES:.0%} of the window's days have no usable range"
        gaps = {reason: missing > MOST_MISSING_RANGES * (end - start) + 1e-9}
        return _divide_by(np.sqrt(variance), block, length, gaps)


def garman_klass(open_: Floats, high: Floats, low: Floats, close: Floats) -> Floats:
    """Each bar's variance, ½·ln²(H/L) − (2·ln 2 − 1)·ln²(C/O); NaN where a price is missing."""
    return 0.5 * np.log(high / low) ** 2 - (2 * np.log(2) - 1) * np.log(close / open_) ** 2


def _divide_by(sigma: Floats, block: Block, length: int, gaps: Reasons) -> Filtered:
    """`sigma[i]` is known the evening before return i, so it has one entry more than they do."""
    divisor = np.where(sigma[:-1] > 0, sigma[:-1], np.nan)
    rows = trailing_windows(block.history.returns / divisor, block.days, length)
    return Filtered(rows, np.zeros(len(rows)), sigma[block.days + 1], gaps)


@compiled
def _smooth(values: Floats, decay: float) -> Floats:
    """Exponential smoothing that starts from the first value that is not NaN."""
    smoothed = np.empty(values.size)
    level = np.nan
    for i in range(values.size):
        level = values[i] if np.isnan(level) else decay * level + (1 - decay) * values[i]
        smoothed[i] = level
    return smoothed
