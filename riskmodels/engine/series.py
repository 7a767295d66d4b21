"""From an instrument's prices to its history, and whether a history can be forecast at all."""

import numpy as np
import pandas as pd

from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.history import History, TradedHistory
from varflow.riskmodels.core.numerics import Dates, Floats
from varflow.riskmodels.engine.plan import ForecastPlan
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
    return History(
        name=name,
        dates=dates[1:],
        returns=np.log(closes[1:] / closes[:-1]),
        range_variance=ranges if (ranges > SMALLEST_RANGE_VARIANCE).any() else None,
    )


def check_forecastable(history: History, plan: ForecastPlan) -> None:
    """Refuse a series on which none of the plan's estimators could give a forecast."""
    objections = {name: each.unsuitable(history) for name, each in plan.estimators.items()}
    needs = {
        name: each.history_needed(plan.settings)
        for name, each in plan.estimators.items()
        if objections[name] is None
    }
    if not needs:
        name, objection = next(iter(objections.items()))
        raise InputError(f"{history.name}: no chosen estimator suits it ({name}: {objection})")
    modest = min(needs, key=lambda name: needs[name])
    if len(history) < needs[modest]:
        raise InputError(
            f"{history.name}: too short a history: it has {len(history):,} returns, and the least "
            f"that a chosen estimator needs is {needs[modest]:,} ({modest})"
        )
    # A portfolio's P&L is constant where its positions hedge each other exactly.
    moves = history.positions.log_returns if history.positions else history.returns
    if not isinstance(history, TradedHistory) and np.ptp(moves, axis=0).max() < 1e-14:
        raise InputError(f"{history.name}: the series is constant, so it has no risk to measure")
    if plan.start is not None and plan.start > history.dates[-1]:
        raise InputError(
            f"{history.name}: start {plan.start} is after its last date, {history.dates[-1]}"
        )
