"""Records of forecasts whose truth is known, for the backtests' tests."""

import numpy as np
from scipy import stats

from varflow.riskmodels.backtests.record import backtest_record, null_source

NULLS = null_source(seed=0)
DEGREES = 5


def right_forecasts(random, n, level):
    """Student t outcomes with moving volatility, and their true VaR and ES."""
    quantile = stats.t.ppf(level, DEGREES)
    tail_mean = stats.t.pdf(quantile, DEGREES) * (DEGREES + quantile**2) / (DEGREES - 1)
    scale = 0.01 * np.exp(0.5 * np.sin(np.arange(n) / 40 + random.uniform(0, 7)))
    return scale * random.standard_t(DEGREES, n), scale * quantile, scale * tail_mean / (1 - level)


def with_exceptions(n, days):
    """Outcomes, VaR and ES with exceptions on just those days."""
    realized = np.zeros(n)
    realized[list(days)] = -0.03 - 1e-5 * np.arange(len(days))
    return realized, np.full(n, 0.02), np.full(n, 0.03)


def record(realized, var, es, level=0.99, horizon=1, actual=None):
    return backtest_record(
        None,
        realized,
        var,
        es,
        level=level,
        horizon=horizon,
        exposure=1.0,
        nulls=NULLS,
        actual=actual,
    )
