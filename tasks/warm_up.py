"""Compiling the estimators on made-up prices, while there is something else to wait for."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from varflow.riskmodels.block import Block, Settings
from varflow.riskmodels.history import History
from varflow.riskmodels.rolling import Menu, forecast_block

_DAYS = 1300


def warm_up(menu: Menu) -> Iterator[None]:
    """Yields after each estimator, so that the caller can stop when its wait is over."""
    if menu.settings.engine == "arch":
        return
    returns = 0.01 * np.random.default_rng(0).standard_t(6, _DAYS + 1)
    dates = np.datetime64("2000-01-01") + np.arange(_DAYS)
    history = History("warm-up", dates, returns[1:], returns**2)
    settings = Settings(levels=menu.settings.levels)
    block = Block(history, np.arange(_DAYS - 2, _DAYS), settings)
    for name, estimator in menu.estimators.items():
        with suppress(Exception):  # the run itself reports what is wrong with an estimator
            forecast_block(block, Menu({name: estimator}, settings=settings))
        yield
