"""Stressed VaR and ES: historical simulation on the worst 250-day period so far."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from varflow.riskmodels.core.columns import Columns, frame_of, from_rows
from varflow.riskmodels.core.history import History, TradedHistory
from varflow.riskmodels.core.loss_limit import scaled_loss
from varflow.riskmodels.core.numerics import Floats, Ints
from varflow.riskmodels.core.scores import tail_of
from varflow.riskmodels.estimators.quantiles import Empirical
from varflow.riskmodels.estimators.samples import Sample

PERIOD = 250
_COLUMNS = ["date", "horizon", "level", "var", "es"]
_COLUMNS += ["first_date", "last_date", "es_first_date", "es_last_date"]


def stressed_risk(
    history: History, levels: Sequence[float], horizons: Sequence[int]
) -> pd.DataFrame:
    """`stressed_columns` as a frame."""
    return frame_of(stressed_columns(history, levels, horizons))


def stressed_columns(
    history: History,
    levels: Sequence[float],
    horizons: Sequence[int],
    start: np.datetime64 | None = None,
    loss_limit: float = np.inf,
) -> Columns:
    """The rows of `stressed` without `series`, for each date from `start` with 250 returns.

    VaR comes from the period that maximises VaR, and ES from the one that maximises ES, so
    neither ever falls, or lies below `hs` on 250 days. The earliest of equal periods is named.
    Longer horizons are scaled by √h: one period holds too few separate h-day outcomes.
    A traded desk has rows for its last date only, from that day's positions. It is scaled in
    the log form that its `loss_limit` gives.
    """
    if isinstance(history, TradedHistory):
        held = history.as_held(len(history) - 1)
        (limit,) = history.loss_limits(np.array([len(history) - 1]))
        return stressed_columns(held, levels, horizons, history.dates[-1], limit)
    if len(history) < PERIOD:
        return from_rows([], _COLUMNS)
    var, es = _period_risk(history.returns, np.array([tail_of(level) for level in levels]))
    firsts = history.dates.astype("datetime64[ms]")
    lasts = firsts[PERIOD - 1 :]
    shown = slice(
        0 if start is None else int(np.searchsorted(history.dates[PERIOD - 1 :], start)), None
    )
    parts = []
    for column, level in enumerate(levels):
        worst_var, worst_es = (_worst_so_far(risk[:, column])[shown] for risk in (var, es))
        periods = firsts[worst_var], lasts[worst_var], firsts[worst_es], lasts[worst_es]
        for horizon in horizons:
            figures = (
                scaled_loss(loss, np.sqrt(horizon), loss_limit) * history.exposure
                for loss in (var[worst_var, column], es[worst_es, column])
            )
            parts.append(np.broadcast_arrays(lasts[shown], horizon, level, *figures, *periods))
    columns = map(np.concatenate, zip(*parts, strict=True))
    return dict(zip(_COLUMNS, columns, strict=True))


def _period_risk(returns: Floats, tails: Floats) -> tuple[Floats, Floats]:
    """Each period's VaR and ES, or −∞ where they cannot exceed those of the period before: that
    is, where the return which it adds is not in its tail."""
    periods = sliding_window_view(returns, PERIOD)
    candidates, most_worse = np.arange(len(periods)), PERIOD * tails.max()
    for days in (PERIOD // 8, PERIOD):  # a look at the last few days rules out most periods
        lasts = periods[candidates, -days:]
        candidates = candidates[(lasts < lasts[:, -1:]).sum(axis=1, dtype=np.uint8) <= most_worse]
    candidates = np.union1d(0, candidates)
    var, es = np.full((2, len(periods), len(tails)), -np.inf)
    tail = Empirical().tail(Sample(periods[candidates]), tails)
    var[candidates], es[candidates] = -tail.quantile, -tail.mean
    return var, np.maximum(es, var)


def _worst_so_far(risk: Floats) -> Ints:
    rises = np.diff(np.maximum.accumulate(risk), prepend=-np.inf) > 0
    return np.maximum.accumulate(np.where(rises, np.arange(len(risk)), 0))
