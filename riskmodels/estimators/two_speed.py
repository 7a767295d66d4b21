"""A volatility filter that follows the last few days closely and remembers the last few months."""

import math
from dataclasses import dataclass

import numpy as np

from varflow.riskmodels.core.block import Block
from varflow.riskmodels.core.history import History
from varflow.riskmodels.core.numerics import Bools, Floats, compiled
from varflow.riskmodels.core.past import Past
from varflow.riskmodels.estimators.filters import EWMA_START_RETURNS, Filter, Filtered
from varflow.riskmodels.estimators.suspect_days import (
    SMALLEST_RANGE_VARIANCE,
    false_ranges,
    frozen_days,
)
from varflow.riskmodels.marginals.parameters import ALPHA, GAMMA
from varflow.riskmodels.marginals.rolling import block_fit
from varflow.riskmodels.marginals.spec import ModelSpec

FAST_DECAY, SLOW_DECAY, FAST_SHARE = 0.75, 0.99, 0.75
LEVERAGE = 0.1
STRONGEST_TREND = 3.0


@dataclass(frozen=True)
class TwoSpeedFilter(Filter):
    """σ = s·exp(−0.1·A·trend), with s² = slow(R²)·(¾·fast(X)/slow(X) + ¼).

    X is the day's Garman–Klass variance, or R² where the day has no sound range. Ranges enter
    only as a ratio, so the overnight moves that they miss do not lower the level. The trend is
    fast(R/s) in units of its own deviation, and A = γ/(2α + γ) is the asymmetry of the day's fit
    of `asymmetry_from`: 1 where only falls raise volatility, −1 where only rises do, 0 with no fit.
    """

    asymmetry_from: ModelSpec

    def apply(self, block: Block, length: int) -> Filtered:
        past = block.past(length)
        moves, deviation, trend = block.shared(
            (TwoSpeedFilter, past), lambda: _components(block.history, past)
        )
        fitted = block_fit(block, self.asymmetry_from).parameters
        news = 2 * fitted[:, ALPHA] + fitted[:, GAMMA]
        leverage = LEVERAGE * np.where(news > 0, fitted[:, GAMMA] / news, 0.0)
        tilts = np.exp(leverage[:, None] * past.windows(trend[:, :-1], length))
        sigma = past.on_days(deviation, ahead=1) * np.exp(-leverage * past.on_days(trend, ahead=1))
        return Filtered(past.windows(moves, length) * tilts, np.zeros(len(sigma)), sigma)


def _components(history: History, past: Past) -> tuple[Floats, Floats, Floats]:
    """R/s; and s and the trend, as known the evening before each return and before tomorrow's."""
    returns = np.require(past.returns, np.float64, ["C", "W"])
    proxies = returns**2
    if history.range_variance is not None:
        sound = (history.range_variance > SMALLEST_RANGE_VARIANCE) & ~false_ranges(history)[0]
        proxies = np.where(sound[1:], history.range_variance[1:], proxies)
    return _run_filter(returns, proxies, frozen_days(returns))


@compiled
def _run_filter(returns: Floats, proxies: Floats, frozen: Bools) -> tuple[Floats, Floats, Floats]:
    rows, size = returns.shape
    moves = np.empty((rows, size))
    deviations, trends = np.empty((rows, size + 1)), np.empty((rows, size + 1))
    per_deviation = math.sqrt((1 + FAST_DECAY) / (1 - FAST_DECAY))
    first = min(EWMA_START_RETURNS, size)
    for row in range(rows):
        level = fast = trend = 0.0
        for i in range(first):
            level += returns[row, i] ** 2 / first
            fast += proxies[row, i] / first
        slow = fast
        for i in range(size + 1):
            variance = level * (FAST_SHARE * fast / slow + 1 - FAST_SHARE)
            deviations[row, i] = math.sqrt(variance) if variance > 0 else np.nan
            trends[row, i] = min(max(trend * per_deviation, -STRONGEST_TREND), STRONGEST_TREND)
            if i == size:
                break
            moves[row, i] = returns[row, i] / deviations[row, i]
            trend = FAST_DECAY * trend + (1 - FAST_DECAY) * (moves[row, i] if variance > 0 else 0)
            if not frozen[row, i]:
                level = SLOW_DECAY * level + (1 - SLOW_DECAY) * returns[row, i] ** 2
                fast = FAST_DECAY * fast + (1 - FAST_DECAY) * proxies[row, i]
                slow = SLOW_DECAY * slow + (1 - SLOW_DECAY) * proxies[row, i]
    return moves, deviations, trends
