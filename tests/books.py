"""Synthetic portfolios."""

import numpy as np
import pandas as pd

from varflow.data.config.portfolios import Portfolio
from varflow.riskmodels.core.block import Block, Settings
from varflow.riskmodels.engine.forecast import forecast_block
from varflow.riskmodels.engine.plan import ForecastPlan
from varflow.tasks.books.constant import portfolio_history


def price_frame(closes, dates=None, kind="price", adj_close=np.nan):
    dates = pd.bdate_range("2015-01-01", periods=len(closes)) if dates is None else dates
    columns = {"date": pd.to_datetime(dates), "close": closes, "adj_close": adj_close}
    return pd.DataFrame(columns | {"kind": kind})


def markets(days, count=3, correlation=0.6, seed=0):
    """Prices A, B, … from GARCH processes whose errors are jointly t with 6 degrees of freedom."""
    random = np.random.default_rng(seed)
    matrix = correlation + (1 - correlation) * np.eye(count)
    errors = random.multivariate_normal(np.zeros(count), matrix, days)
    errors *= np.sqrt(4 / random.chisquare(6, (days, 1)))
    returns, variance = np.empty((days, count)), np.full(count, 1e-4)
    for day in range(days):
        returns[day] = np.sqrt(variance) * errors[day]
        variance = 3e-6 + 0.08 * returns[day] ** 2 + 0.89 * variance
    closes = 100 * np.exp(np.cumsum(np.vstack([np.zeros(count), returns]), axis=0))
    return {chr(ord("A") + j): price_frame(closes[:, j]) for j in range(count)}


def portfolio(*positions):
    """From tuples of symbol, amount, and optionally horizon and maturity."""
    keys = ("symbol", "amount", "horizon", "maturity")
    return Portfolio(name="book", positions=[dict(zip(keys, p, strict=False)) for p in positions])


def book_history(prices, *positions):
    return portfolio_history(portfolio(*positions), prices)[0]


def book_risk(history, estimator, days, horizon=1, method="simulation", **settings):
    plan = ForecastPlan({"chosen": estimator}, (horizon,), (method,), Settings(**settings))
    return forecast_block(Block(history, np.asarray(days), plan.settings), plan)[0].risk
