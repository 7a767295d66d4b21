"""A volatility filter that follows the last few days closely and remembers the last few months."""

import math
from dataclasses import dataclass

import numpy as np

from varflow.riskmodels.core.block import Block
from varflow.riskmodels.core.numerics import Bools, Floats, compiled
from varflow.riskmodels.core.past import Past
from varflow.riskmodels.estimators.filters import EWMA_START_RETURNS, Filter, Filtered
from varflow.riskmodels.estimators.suspect_days import (
    SMALLEST_RANGE_VARIANCE,
    false_ranges,
    frozen_days,
    largest_steps,
)
from varflow.riskmodels.marginals.parameters import ALPHA, GAMMA
from varflow.riskmodels.marginals.rolling import block_fit
from varflow.riskmodels.marginals.spec import ModelSpec

FAST_DECAY, SLOW_DECAY, FAST_SHARE = 0.75, 0.99, 0.75
LEVERAGE = 0.1
STRONGEST_TREND = 3.0

# Where there are ranges.
RANGE_SHARE, RANGE_DECAY = 0.9, 0.6
LONG_DECAY, LONG_SHARE = 0.999, 0.15
LARGEST_LASTING_MOVE = 6.0
WIDEST_RANGE = 2.0
MARKED_BELOW = 0.9  # of the volatility that unbounded ranges would give

RANGE_BOUNDED = "the opens and closes do not bear out a recent high or low, so it counts for less"


@dataclass(frozen=True)
class TwoSpeedFilter(Filter):
    """A filter whose volatility is a slow level, times how busy the last few days have been.

    σ = s·exp(−0.1·A·trend), with s² = slow(R²)·(¾·fast(X)/slow(X) + ¼). On closes alone X is R².
    The trend is fast(R/s) in units of its own deviation, and A = γ/(2α + γ) is the asymmetry of
    the day's fit of `asymmetry_from`: 1 where only falls raise volatility, −1 where only rises do.

    On a day with a sound range, X is mostly its Garman–Klass variance, which is less noisy, so
    fast(X) follows it more closely. Ranges enter only as a ratio, so the overnight moves that they
    miss do not lower the level. With the fast part answering for the day, the level can be
    steadier: it takes in no more than 6 s of a jump, and leans on its own long average.

    One false high must not set the forecast. So √X is at most twice the largest of the day's
    moves between opens and closes, and of what was expected of it, in the short run or the long.
    """

    asymmetry_from: ModelSpec

    def apply(self, block: Block, length: int) -> Filtered:
        past = block.past(length)
        moves, deviation, trend, bounded = block.shared(
            (TwoSpeedFilter, past), lambda: _components(block, past)
        )
        fitted = block_fit(block, self.asymmetry_from).parameters
        news = 2 * fitted[:, ALPHA] + fitted[:, GAMMA]
        leverage = LEVERAGE * np.where(news > 0, fitted[:, GAMMA] / news, 0.0)
        tilts = np.exp(leverage[:, None] * past.windows(trend[:, :-1], length))
        sigma = past.on_days(deviation, ahead=1) * np.exp(-leverage * past.on_days(trend, ahead=1))
        marked = past.on_days(bounded, ahead=1) < MARKED_BELOW
        fallbacks = {RANGE_BOUNDED: marked} if marked.any() else {}
        rows = past.windows(moves, length) * tilts
        return Filtered(rows, np.zeros(len(sigma)), sigma, fallbacks=fallbacks)


def has_read_ranges(block: Block) -> Bools:
    """The days by which the filter has met a sound range."""
    if block.history.range_variance is None:
        return np.zeros(len(block.days), dtype=bool)
    return np.logical_or.accumulate(_sound_ranges(block))[block.days]


def _sound_ranges(block: Block) -> Bools:
    """For each return, whether its day has a range that can be believed."""
    history = block.history
    assert history.range_variance is not None
    false, _ = block.shared(false_ranges, lambda: false_ranges(history))
    return ((history.range_variance > SMALLEST_RANGE_VARIANCE) & ~false)[1:]


def _components(block: Block, past: Past) -> tuple[Floats, Floats, Floats, Floats]:
    """R/s; and, as known the evening before each return and before tomorrow's, s, the trend, and
    the share of s that the bound on ranges has left."""
    returns = np.require(past.returns, np.float64, ["C", "W"])
    proxies, ranged = returns**2, np.zeros(returns.shape[1], dtype=bool)
    steps = np.zeros(len(ranged))
    if (ranges := block.history.range_variance) is not None:
        ranged = _sound_ranges(block)
        steps = largest_steps(block.history)
        proxies = np.where(ranged, RANGE_SHARE * ranges[1:] + (1 - RANGE_SHARE) * proxies, proxies)
    return _run_filter(returns, proxies, steps, ranged, frozen_days(returns))


@compiled
def _run_filter(
    returns: Floats, proxies: Floats, steps: Floats, ranged: Bools, frozen: Bools
) -> tuple[Floats, Floats, Floats, Floats]:
    rows, size = returns.shape
    moves = np.empty((rows, size))
    deviations, trends = np.empty((rows, size + 1)), np.empty((rows, size + 1))
    bounded = np.empty((rows, size + 1))
    per_deviation = math.sqrt((1 + FAST_DECAY) / (1 - FAST_DECAY))
    first = min(EWMA_START_RETURNS, size)
    for row in range(rows):
        level = fast = trend = long_share = left_out = 0.0
        for i in range(first):
            level += returns[row, i] ** 2 / first
            fast += proxies[row, i] / first
        slow, long_level = fast, level
        for i in range(size + 1):
            lately = FAST_SHARE * fast / slow + 1 - FAST_SHARE
            variance = (level + long_share * (long_level - level)) * lately
            deviations[row, i] = math.sqrt(variance) if variance > 0 else np.nan
            trends[row, i] = min(max(trend * per_deviation, -STRONGEST_TREND), STRONGEST_TREND)
            bounded[row, i] = math.sqrt(lately / (lately + FAST_SHARE * left_out / slow))
            if i == size:
                break
            moves[row, i] = returns[row, i] / deviations[row, i]
            trend = FAST_DECAY * trend + (1 - FAST_DECAY) * (moves[row, i] if variance > 0 else 0)
            if frozen[row, i]:
                continue
            square, proxy = returns[row, i] ** 2, proxies[row, i]
            if ranged[i] and slow > 0:
                proxy = min(proxy, WIDEST_RANGE**2 * max(slow * lately, slow, steps[i] ** 2))
            weight = 1 - (RANGE_DECAY if ranged[i] else FAST_DECAY)
            fast += weight * (proxy - fast)
            left_out += weight * (proxies[row, i] - proxy - left_out)
            if ranged[i]:
                long_share = LONG_SHARE
                if variance > 0:
                    square = min(square, LARGEST_LASTING_MOVE**2 * variance)
                    proxy = min(proxy, LARGEST_LASTING_MOVE**2 * slow * lately)
            level += (1 - SLOW_DECAY) * (square - level)
            slow += (1 - SLOW_DECAY) * (proxy - slow)
            # A plain mean at first, or the first 20 days would weigh for years.
            long_level += max(1 - LONG_DECAY, 1 / (i + EWMA_START_RETURNS)) * (square - long_level)
    return moves, deviations, trends, bounded
