"""Returns for the marginal models' tests."""

from functools import cache

import numpy as np
from arch.data import sp500

from varflow.riskmodels.core.history import History
from varflow.riskmodels.marginals.spec import ModelSpec

SPECS = [
    ModelSpec("zero", "garch", "normal"),
    ModelSpec("constant", "gjr", "skewt"),
    ModelSpec("constant", "egarch", "normal", hold_back=1),
    ModelSpec("ar", "garch", "t"),
    ModelSpec("ar", "egarch", "t"),
    ModelSpec("ar", "gjr", "normal", lags=3),
    ModelSpec("arma", "garch", "t"),
    ModelSpec("arma", "egarch", "skewt"),
]


@cache
def sp500_history():
    closes = sp500.load()["Adj Close"]
    dates = closes.index.to_numpy().astype("datetime64[D]")[1:]
    return History("SP500", dates, np.diff(np.log(closes.to_numpy())))


def arma_garch(size, seed, phi=0.0, theta=0.0, omega=2e-6, alpha=0.08, beta=0.9, nu=7):
    errors = np.random.default_rng(seed).standard_t(nu, size) * np.sqrt(1 - 2 / nu)
    returns, variance, shock, last = np.empty(size), omega / (1 - alpha - beta), 0.0, 0.0
    for day in range(size):
        variance = omega + alpha * shock**2 + beta * variance
        mean = 2e-4 + phi * last + theta * shock
        shock = np.sqrt(variance) * errors[day]
        returns[day] = last = mean + shock
    return returns


def as_history(returns):
    return History("X", np.datetime64("2001-01-01") + np.arange(len(returns)), returns)
