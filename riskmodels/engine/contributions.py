"""Each position's share of tomorrow's VaR and ES, by Euler's rule: its mean loss when the book
loses its VaR, or more. The shares sum to the estimator's own forecast."""

from collections.abc import Callable, Container, Mapping
from functools import partial

import numpy as np
import pandas as pd

from varflow.riskmodels.core.block import Block, Settings, calendar_years
from varflow.riskmodels.core.history import History
from varflow.riskmodels.core.numerics import Floats
from varflow.riskmodels.core.risk import short_history
from varflow.riskmodels.engine.last_day import NoTable, TableNotices
from varflow.riskmodels.estimators.copula import COPULA, CopulaEstimator
from varflow.riskmodels.estimators.monte_carlo import MONTE_CARLO, MonteCarlo
from varflow.riskmodels.estimators.quantiles import normal_tail
from varflow.riskmodels.portfolio.constant_amounts import earnings, held
from varflow.riskmodels.portfolio.contributions import Shares, scenario_shares
from varflow.riskmodels.scenarios.samplers import REPLICATIONS


def contributions(
    history: History,
    settings: Settings,
    notices: TableNotices,
    estimators: Container[str] | None = None,
) -> pd.DataFrame:
    """Rows of the `contributions` table, in currency, for some of the `SPLITS` or for all."""
    book, frames = held(history), []
    block = Block(history, [*calendar_years(history).values()][-1], settings)
    for estimator, split in SPLITS.items():
        if estimators is not None and estimator not in estimators:
            continue
        try:
            var, es = split(block)
        except NoTable as reason:
            notices.warn("no_contributions", f"none for {estimator}: {reason}")
            continue
        columns = {
            "estimator": estimator,
            "level": np.repeat(settings.levels, len(book.names)),
            "position": np.tile(book.names, len(var)),
            "amount": np.tile(book.amounts * history.exposure, len(var)),
        }
        for name, parts in (("var", var), ("es", es)):
            columns[name] = parts.ravel() * history.exposure
            columns[f"{name}_share"] = (parts / parts.sum(axis=1, keepdims=True)).ravel()
        frames.append(pd.DataFrame(columns))
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()


def _window(block: Block) -> Floats:
    book, window = held(block.history), block.settings.window
    if len(block.history) < window:
        raise NoTable(short_history(window))
    parts = earnings(book, slice(-window, None)).T
    if np.ptp(parts.sum(axis=0)) < 1e-14:
        raise NoTable("the window's returns are all equal")
    return parts


def _normal(block: Block) -> Shares:
    parts = _window(block)
    covariances = np.atleast_2d(np.cov(parts)).sum(axis=1)
    tail = normal_tail(
        parts.mean(axis=1), covariances / parts.sum(axis=0).std(ddof=1), block.settings.tails
    )
    return -tail.quantile.T, -tail.mean.T


def _historical(block: Block) -> Shares:
    parts = _window(block)
    chances = np.full(parts.shape[1], 1 / parts.shape[1])
    return scenario_shares(parts, chances, block.settings.tails, smooth=False)


def _simulated(estimator: MonteCarlo | CopulaEstimator, block: Block) -> Shares:
    for reason, days in estimator.one_day(block).gaps.items():
        if days[-1]:
            raise NoTable(reason)
    parts, weights = estimator.last_scenarios(block)
    return scenario_shares(parts, weights / REPLICATIONS, block.settings.tails, smooth=True)


SPLITS: Mapping[str, Callable[[Block], Shares]] = {
    "normal": _normal,
    "hs": _historical,
    "monte_carlo": partial(_simulated, MONTE_CARLO),
    "copula": partial(_simulated, COPULA),
}
