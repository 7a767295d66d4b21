"""Stressed VaR and ES: historical simulation on the worst 250-day period so far."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from varflow.riskmodels.core.history import History, TradedHistory
from varflow.riskmodels.core.numerics import Floats, Ints
from varflow.riskmodels.core.scores import tail_of
from varflow.riskmodels.estimators.quantiles import Empirical
from varflow.riskmodels.estimators.samples import Sample

PERIOD = 250
_PERIODS_AT_ONCE = 500  # their sorted copies stay in the processor's cache


def stressed_risk(
    history: History, levels: Sequence[float], horizons: Sequence[int]
) -> pd.DataFrame:
    """The rows of `stressed` without `series`, for each date that has 250 returns.

    VaR comes from the period that maximises VaR, and ES from the one that maximises ES, so
    neither ever falls, or lies below `hs` on 250 days. The earliest of equal periods is named.
    Longer horizons are scaled by √h: one period holds too few separate h-day outcomes.
    A traded desk has rows for its last date only, from that day's positions.
    """
    if isinstance(history, TradedHistory):
        rows = stressed_risk(history.as_held(len(history) - 1), levels, horizons)
        return rows[rows["date"] == history.dates[-1]].reset_index(drop=True)
    var, es = _period_risk(history.returns, np.array([tail_of(level) for level in levels]))
    firsts = history.dates.astype("datetime64[ms]")
    lasts = firsts[PERIOD - 1 :]
    frames = []
    for column, level in enumerate(levels):
        worst_var, worst_es = _worst_so_far(var[:, column]), _worst_so_far(es[:, column])
        for horizon in horizons:
            scale = np.sqrt(horizon) * history.exposure
            columns = {
                "date": lasts,
                "horizon": horizon,
                "level": level,
                "var": scale * var[worst_var, column],
                "es": scale * es[worst_es, column],
                "first_date": firsts[worst_var],
                "last_date": lasts[worst_var],
                "es_first_date": firsts[worst_es],
                "es_last_date": lasts[worst_es],
            }
            frames.append(pd.DataFrame(columns))
    return pd.concat(frames, ignore_index=True)


def _period_risk(returns: Floats, tails: Floats) -> tuple[Floats, Floats]:
    var, es = np.empty((2, max(len(returns) - PERIOD + 1, 0), len(tails)))
    for start in range(0, len(var), _PERIODS_AT_ONCE):
        part = slice(start, start + _PERIODS_AT_ONCE)
        tail = Empirical().tail(Sample(sliding_window_view(returns, PERIOD)[part]), tails)
        var[part], es[part] = -tail.quantile, -tail.mean
    return var, np.maximum(es, var)


def _worst_so_far(risk: Floats) -> Ints:
    rises = np.diff(np.maximum.accumulate(risk), prepend=-np.inf) > 0
    return np.maximum.accumulate(np.where(rises, np.arange(len(risk)), 0))
