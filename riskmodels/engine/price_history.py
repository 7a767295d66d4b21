"""From a symbol's prices to its history."""

import numpy as np
import pandas as pd

from varflow.riskmodels.core.history import History
from varflow.riskmodels.core.numerics import Dates, Floats
from varflow.riskmodels.estimators.filters import garman_klass
from varflow.riskmodels.estimators.suspect_days import SMALLEST_RANGE_VARIANCE


def instrument_history(name: str, prices: pd.DataFrame) -> History:
    """Log returns of cleaned, ascending prices: of the adjusted close, where there is one."""
    closes = prices["close" if prices["adj_close"].isna().any() else "adj_close"].to_numpy(float)
    bars = prices[["open", "high", "low", "close"]].to_numpy(float)
    return price_history(name, prices["date"].to_numpy().astype("datetime64[D]"), closes, bars)


def price_history(name: str, dates: Dates, closes: Floats, bars: Floats) -> History:
    """The log returns of `closes`, with the ranges of `bars`: days by open, high, low and close."""
    ranges = garman_klass(*(np.ascontiguousarray(column) for column in bars.T))
    has_ranges = (ranges > SMALLEST_RANGE_VARIANCE).any()
    return History(
        name=name,
        dates=dates[1:],
        returns=np.log(closes[1:] / closes[:-1]),
        range_variance=ranges if has_ranges else None,
        open_to_close=np.log(bars[1:, 3] / bars[1:, 0]) if has_ranges else None,
    )
