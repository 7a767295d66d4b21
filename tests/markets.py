"""Synthetic markets, and a shortcut to one series' forecasts."""

import numpy as np
import pandas as pd

from varflow.riskmodels.core.block import Block, Settings
from varflow.riskmodels.engine.forecast import forecast_block
from varflow.riskmodels.engine.plan import ForecastPlan
from varflow.riskmodels.engine.price_history import instrument_history
from varflow.riskmodels.estimators.registry import ESTIMATORS


def synthetic_prices(days, seed=0, start="2015-01-01"):
    """Daily bars from a GARCH process with t errors. A longer history extends a shorter one."""
    shocks, wicks, gaps = (np.random.default_rng([seed, stream]) for stream in range(3))
    errors = shocks.standard_t(6, days) * np.sqrt(4 / 6)
    sigma = np.full(days, 0.01)
    for day in range(1, days):
        sigma[day] = np.sqrt(2e-6 + sigma[day - 1] ** 2 * (0.09 * errors[day - 1] ** 2 + 0.89))
    close = 100 * np.exp(np.cumsum(sigma * errors))
    open_ = np.append(100, close[:-1]) * np.exp(0.2 * sigma * gaps.standard_normal(days))
    above, below = np.exp(sigma * wicks.uniform(0.1, 0.8, (days, 2)).T)
    return pd.DataFrame(
        {
            "date": pd.bdate_range(start, periods=days),
            "open": open_,
            "high": np.maximum(open_, close) * above,
            "low": np.minimum(open_, close) / below,
            "close": close,
        }
    )


def history_of(prices, name="X"):
    columns = ["date", "open", "high", "low", "close", "adj_close"]
    return instrument_history(name, prices.reindex(columns=columns))


def forecast_of(history, estimator, horizon=1, method="none", days=None, **settings):
    """One estimator's Forecast over `days`, by default all of them as a single block."""
    chosen = ESTIMATORS[estimator] if isinstance(estimator, str) else estimator
    plan = ForecastPlan({"chosen": chosen}, (horizon,), (method,), Settings(**settings))
    days = np.arange(len(history)) if days is None else np.asarray(days)
    return forecast_block(Block(history, days, plan.settings), plan)[0]
