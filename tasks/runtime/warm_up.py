"""Compiling the estimators on made-up prices, while there is something else to wait for."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from varflow.riskmodels.core.block import Block, Settings
from varflow.riskmodels.core.history import History
from varflow.riskmodels.engine.plan import ForecastPlan
from varflow.riskmodels.engine.rolling import forecast_block

_DAYS = 1300


def warm_up(plan: ForecastPlan) -> Iterator[None]:
    """Yields after each estimator, so that the caller can stop when its wait is over."""
    if plan.settings.engine == "arch":
        return
    returns = 0.01 * np.random.default_rng(0).standard_t(6, _DAYS + 1)
    dates = np.datetime64("2000-01-01") + np.arange(_DAYS)
    history = History("warm-up", dates, returns[1:], returns**2)
    settings = Settings(levels=plan.settings.levels)
    block = Block(history, np.arange(_DAYS - 2, _DAYS), settings)
    for name, estimator in plan.estimators.items():
        with suppress(Exception):  # the run itself reports what is wrong with an estimator
            forecast_block(block, ForecastPlan({name: estimator}, settings=settings))
        yield
