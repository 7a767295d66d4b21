"""Filters: they restate past returns in units of the volatility known the evening before."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace

import numpy as np

from varflow.riskmodels.core.block import Block, Settings
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.history import History
from varflow.riskmodels.core.numerics import Floats, compiled
from varflow.riskmodels.core.past import Past
from varflow.riskmodels.core.risk import Reasons
from varflow.riskmodels.estimators.suspect_days import (
    SMALLEST_RANGE_VARIANCE,
    false_ranges,
    frozen_days,
)

EWMA_START_RETURNS = 20
MOST_MISSING_RANGES = 0.2

FROZEN_SKIPPED = "the volatility skips days on which the price was frozen"
FALSE_RANGE = "a range that the closes contradict is replaced by their typical move"


@dataclass(frozen=True, eq=False)
class Filtered:
    """On each day, tomorrow's return is `mean + sigma * z`, with z drawn like that day's row.

    Where unsound data made the filter depart from its definition, `mends` says why and on which
    days, and `as_defined` is what the definition gives.
    """

    rows: Floats
    mean: Floats
    sigma: Floats
    gaps: Reasons = field(default_factory=dict)
    fallbacks: Reasons = field(default_factory=dict)
    mends: Reasons = field(default_factory=dict)
    as_defined: "Filtered | None" = None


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
        rows = block.history.windows(block.days, length)
        return Filtered(rows, np.zeros(len(rows)), np.ones(len(rows)))


@dataclass(frozen=True)
class EwmaFilter(Filter):
    """σ² ← decay·σ² + (1 − decay)·R², from the mean of the first 20 squared returns."""

    decay: float = 0.94

    def __post_init__(self) -> None:
        if not 0 < self.decay < 1:
            raise InputError(f"decay {self.decay:g} must be above 0 and below 1")

    def apply(self, block: Block, length: int) -> Filtered:
        past = block.past(length)
        squares, frozen = past.returns**2, frozen_days(past.returns)
        values = np.column_stack([squares[:, :EWMA_START_RETURNS].mean(axis=1), squares])
        variance = mended = smooth(values, self.decay)
        if frozen.any():
            values[:, 1:][frozen] = np.nan
            mended = smooth(values, self.decay)
        return _filtered(past, length, variance, mended, FROZEN_SKIPPED, {})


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
        false, typical = block.shared(false_ranges, lambda: false_ranges(block.history))
        variance, mended = (
            smooth(np.where(usable, each, np.nan)[None, last_usable], self.decay)
            for each in (ranges, np.where(false, typical, ranges))
        )

        missing_so_far = np.concatenate([[0], np.cumsum(~usable[1:])])
        end = block.days + 1
        start = np.maximum(end - length, 0)
        missing = missing_so_far[end] - missing_so_far[start]
        reason = f"over {MOST_MISSING_RANGES:.0%} of the window's days have no usable range"
        gaps = {reason: missing > MOST_MISSING_RANGES * (end - start) + 1e-9}
        return _filtered(block.past(), length, variance, mended, FALSE_RANGE, gaps)


def garman_klass(open_: Floats, high: Floats, low: Floats, close: Floats) -> Floats:
    """Each bar's variance, ½·ln²(H/L) − (2·ln 2 − 1)·ln²(C/O); NaN where a price is missing."""
    return 0.5 * np.log(high / low) ** 2 - (2 * np.log(2) - 1) * np.log(close / open_) ** 2


def _filtered(
    past: Past, length: int, variance: Floats, mended: Floats, reason: str, gaps: Reasons
) -> Filtered:
    """The returns over the `mended` volatility, beside the defined one where the two differ."""
    as_defined = _divide_by(np.sqrt(variance), past, length, gaps)
    # A mend fades from a smoothed variance, and is dropped once it is lost in the rounding.
    differs = np.abs(mended - variance) > 1e-10 * variance
    if not differs.any():
        return as_defined
    marks = differs.astype(np.float64)
    affected = (past.windows(marks[:, :-1], length) > 0).any(axis=1)
    affected |= past.on_days(marks, ahead=1) > 0
    if not affected.any():
        return as_defined
    filtered = _divide_by(np.sqrt(np.where(differs, mended, variance)), past, length, gaps)
    return replace(filtered, mends={reason: affected}, as_defined=as_defined)


def _divide_by(sigma: Floats, past: Past, length: int, gaps: Reasons) -> Filtered:
    """`sigma[:, i]` is known the evening before return i, so it has one entry more than they do."""
    divisor = np.where(sigma[:, :-1] > 0, sigma[:, :-1], np.nan)
    rows = past.windows(past.returns / divisor, length)
    return Filtered(rows, np.zeros(len(rows)), past.on_days(sigma, ahead=1), gaps)


@compiled
def smooth(values: Floats, decay: float) -> Floats:
    """Exponential smoothing of each row. It passes over NaN, and starts from the first number."""
    smoothed = np.empty(values.shape)
    for row in range(len(values)):
        level = np.nan
        for i in range(values.shape[1]):
            if np.isnan(level):
                level = values[row, i]
            elif not np.isnan(values[row, i]):
                level = decay * level + (1 - decay) * values[row, i]
            smoothed[row, i] = level
    return smoothed
