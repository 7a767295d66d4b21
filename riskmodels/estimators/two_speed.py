"""A volatility filter that follows the last few days closely and remembers the last few months."""

from dataclasses import dataclass

import numpy as np

from varflow.riskmodels.core.block import Block
from varflow.riskmodels.core.history import History
from varflow.riskmodels.core.numerics import Floats
from varflow.riskmodels.estimators.filters import Filter, Filtered, moving_level, smooth
from varflow.riskmodels.estimators.samples import trailing_windows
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
        deviation, trend = block.shared(TwoSpeedFilter, lambda: _components(block.history))
        fitted = block_fit(block, self.asymmetry_from).parameters
        news = 2 * fitted[:, ALPHA] + fitted[:, GAMMA]
        leverage = LEVERAGE * np.where(news > 0, fitted[:, GAMMA] / news, 0.0)
        rows = trailing_windows(block.history.returns / deviation[:-1], block.days, length)
        rows = rows * np.exp(leverage[:, None] * trailing_windows(trend[:-1], block.days, length))
        tomorrow = block.days + 1
        sigma = deviation[tomorrow] * np.exp(-leverage * trend[tomorrow])
        return Filtered(rows, np.zeros(len(rows)), sigma)


def _components(history: History) -> tuple[Floats, Floats]:
    """s and the trend, as known the evening before each return and before tomorrow's."""
    squares = proxies = history.returns**2
    if history.range_variance is not None:
        sound = (history.range_variance > SMALLEST_RANGE_VARIANCE) & ~false_ranges(history)[0]
        proxies = np.where(sound[1:], history.range_variance[1:], squares)
    frozen = frozen_days(history.returns)
    lately = moving_level(proxies, FAST_DECAY, frozen) / moving_level(proxies, SLOW_DECAY, frozen)
    variance = moving_level(squares, SLOW_DECAY, frozen) * (FAST_SHARE * lately + 1 - FAST_SHARE)
    deviation = np.sqrt(np.where(variance > 0, variance, np.nan))
    moves = np.concatenate([[0.0], np.nan_to_num(history.returns / deviation[:-1])])
    trend = smooth(moves, FAST_DECAY) * np.sqrt((1 + FAST_DECAY) / (1 - FAST_DECAY))
    return deviation, np.clip(trend, -STRONGEST_TREND, STRONGEST_TREND)
