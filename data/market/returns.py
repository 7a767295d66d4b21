"""A series of returns is kept as an index, which stands at 100 on the day before the first."""

from dataclasses import replace

import numpy as np

from varflow.data.market.bars import CLOSE, VALUE_FIELDS, Bars

_BASE = 100.0
_SAME_RETURN = 1e-12


def as_returns(index: Bars) -> Bars:
    """The days after the first, each with its log return in the place of the close."""
    closes, values = index.values[:, CLOSE], index.values[1:].copy()
    values[:, CLOSE] = np.log(closes[1:] / closes[:-1])
    return replace(index, dates=index.dates[1:], values=values)


def compounded(returns: Bars, like: Bars | None = None) -> Bars:
    """The inverse of `as_returns`. The first days keep the levels of the index `like`, for as long
    as they have its returns."""
    dates, moves = returns.dates, returns.values[:, CLOSE]
    start = np.array([_BASE])
    if like is not None:
        known = as_returns(like)
        days = min(len(dates), len(known.dates))
        same = dates[:days] == known.dates[:days]
        same &= np.abs(moves[:days] - known.values[:days, CLOSE]) < _SAME_RETURN
        start = like.values[: np.append(same, False).argmin() + 1, CLOSE]
    values = np.vstack([np.full(len(VALUE_FIELDS), np.nan), returns.values])
    values[:, CLOSE] = np.append(start, start[-1] * np.exp(np.cumsum(moves[len(start) - 1 :])))
    weekdays_only = np.is_busday(dates[:7]).all()
    base = np.busday_offset(dates[0], -1) if weekdays_only else dates[0] - 1
    return replace(returns, dates=np.append(base, dates), values=values)
