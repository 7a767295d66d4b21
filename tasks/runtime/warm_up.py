"""Compiling the kernels on made-up data, while there is something else to wait for.

The fits' kernels call each other, so they compile in one piece, which takes as long as all the
others together. That is why the two are warmed up apart.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from varflow.riskmodels.core.block import Block, Settings
from varflow.riskmodels.core.history import History
from varflow.riskmodels.credit.assessment import Assessor
from varflow.riskmodels.credit.book import Book
from varflow.riskmodels.engine.plan import ForecastPlan
from varflow.riskmodels.engine.rolling import forecast_block
from varflow.riskmodels.engine.series_tables import block_tables, record_tables

_OBLIGORS, _PATHS = 200, 10_000


def warm_up_fits(plan: ForecastPlan) -> Iterator[None]:
    """Yields after each estimator, the fitted ones first, so that the caller can stop when its
    wait is over."""
    if plan.settings.engine == "arch":
        return
    settings = Settings(levels=plan.settings.levels)
    history = _made_up(settings.fit_window + 300)
    block = Block(history, np.arange(len(history) - 2, len(history)), settings)
    for name in sorted(plan.estimators, key=lambda n: -plan.estimators[n].history_needed(settings)):
        with suppress(Exception):  # the run itself reports what is wrong with an estimator
            forecast_block(block, ForecastPlan({name: plan.estimators[name]}, settings=settings))
        yield


def warm_up_without_fits(plan: ForecastPlan) -> None:
    """Forecast and backtest a history that is too short to fit."""
    plan = replace(plan, settings=Settings(levels=plan.settings.levels), start=None)
    history = _made_up(plan.settings.fit_window - 1)
    years = [Block(history, days, plan.settings) for days in plan.years(history).values()]
    forecasts = [block_tables(block, plan, newest=False)["forecasts"] for block in years]
    record_tables(history, plan, filter(len, forecasts))


def warm_up_credit(methods: Sequence[str]) -> None:
    names, ead = np.arange(_OBLIGORS).astype(str), np.geomspace(1e-3, 1, _OBLIGORS)
    pd, r = np.full(_OBLIGORS, 0.01), np.full(_OBLIGORS, 0.2)
    book = Book(names, ead, ead / 2, pd, r, sector=np.zeros(_OBLIGORS, dtype=np.int64))
    Assessor(book, (0.99,), _PATHS).tables(methods)


def _made_up(days: int) -> History:
    returns = 0.01 * np.random.default_rng(0).standard_t(6, days + 1)
    dates = np.datetime64("2000-01-01") + np.arange(days)
    return History("warm-up", dates, returns[1:], returns**2)
