"""Days that must not be read as evidence of volatility: frozen prices and false ranges."""

import numpy as np
import pandas as pd

from varflow.riskmodels.core.history import History
from varflow.riskmodels.core.numerics import Bools, Floats

FROZEN_DAYS = 10
SMALLEST_RANGE_VARIANCE = 1e-10
FALSE_RANGE_FACTOR = 15.0
TYPICAL_MOVE_DAYS = 40

_NO_MOVE = 1e-14
_MEDIAN_ABSOLUTE_NORMAL = 0.6745


def unmoved(returns: Floats) -> Bools:
    return np.abs(returns) < _NO_MOVE


def frozen_days(returns: Floats) -> Bools:
    """The tenth and later days of each run without a move, along the last axis.

    A shorter run may be a holiday or a thin market, and is not known to be more until then.
    """
    still = unmoved(returns)
    if np.count_nonzero(still) < FROZEN_DAYS:
        return np.zeros_like(still)
    in_last_ten = np.cumsum(still, axis=-1, dtype=np.int32)
    in_last_ten[..., FROZEN_DAYS:] -= in_last_ten[..., :-FROZEN_DAYS].copy()
    return in_last_ten == FROZEN_DAYS


def largest_steps(history: History) -> Floats:
    """Each day's largest move among the close before, the open and the close, in absolute size."""
    steps = np.abs(history.returns)
    if (within := history.open_to_close) is None:
        return steps
    return np.fmax(steps, np.fmax(np.abs(within), np.abs(history.returns - within)))


def false_ranges(history: History) -> tuple[Bools, Floats]:
    """The bars whose range the closes contradict, and the variance that the closes give each bar.

    A range is false if its volatility is under 1/15 of the closes' typical move, or over 15 times
    both that and the day's own move. The typical move is a median, so no one jump sets it.
    """
    assert history.range_variance is not None
    moves = np.append(np.nan, np.where(unmoved(history.returns), np.nan, np.abs(history.returns)))
    median = pd.Series(moves).rolling(TYPICAL_MOVE_DAYS, min_periods=FROZEN_DAYS).median()
    typical = (median.to_numpy() / _MEDIAN_ABSOLUTE_NORMAL) ** 2
    ranges, factor = history.range_variance, FALSE_RANGE_FACTOR**2
    narrow = (ranges > SMALLEST_RANGE_VARIANCE) & (ranges < typical / factor)
    wide = ranges > factor * np.maximum(typical, np.nan_to_num(moves) ** 2)
    return narrow | wide, typical
