"""Each position's share of tomorrow's VaR and ES, by Euler's rule: its mean loss when the book
loses its VaR, or more. The shares sum to the estimator's own forecast."""

from collections.abc import Callable, Container, Mapping
from functools import partial

import numpy as np
import pandas as pd

from varflow.riskmodels.analysis.common import HeadlineRows, NoTable, TableNotices, last_day_risk
from varflow.riskmodels.books.constant import constant_amounts_of, earnings
from varflow.riskmodels.books.desk import Desk
from varflow.riskmodels.books.series import PortfolioSeries
from varflow.riskmodels.core.block import Block, Settings, calendar_years
from varflow.riskmodels.core.history import History
from varflow.riskmodels.core.numerics import Floats
from varflow.riskmodels.core.panel import ONE_DAY_METHOD
from varflow.riskmodels.core.risk import short_history
from varflow.riskmodels.engine.plan import ForecastPlan
from varflow.riskmodels.estimators.copula import COPULA, CopulaEstimator
from varflow.riskmodels.estimators.factor_fhs import FactorFhs
from varflow.riskmodels.estimators.monte_carlo import MONTE_CARLO, MonteCarlo
from varflow.riskmodels.estimators.quantiles import normal_tail
from varflow.riskmodels.scenarios.samplers import REPLICATIONS

SMOOTHED_RANKS = 10
_DECAY, _START_DAYS = 0.94, 20
_CALMEST = 0.01  # of the mean variance: frozen prices must not blow a day up


Shares = tuple[Floats, Floats]
"""Of VaR and of ES, as tails by positions."""


def contributions(
    history: History,
    settings: Settings,
    notices: TableNotices,
    estimators: Container[str] | None = None,
) -> pd.DataFrame:
    """Rows of the `contributions` table, in currency, for some of the `SPLITS` or for all."""
    book, frames = constant_amounts_of(history), []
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
    book, window = constant_amounts_of(block.history), block.settings.window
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


def headline_contributions(
    history: PortfolioSeries, plan: ForecastPlan, record: HeadlineRows
) -> pd.DataFrame:
    """Rows of `contributions`: smoothed Euler shares of the headline's one-day figures."""
    key, levels, today = record.key, plan.settings.levels, len(history) - 1
    rows = record.tomorrow
    rows = rows[(rows["estimator"] == key.estimator) & (rows["horizon"] == 1)].sort_values("level")
    if len(rows):
        var, es = rows["var"].to_numpy(), rows["es"].to_numpy()
    else:
        var, es = last_day_risk(
            history, plan, key._replace(horizon=1, holding_method=ONE_DAY_METHOD)
        )
    if np.isnan(var).any():
        raise NoTable(f"{key.estimator} has no forecast on the last day")
    held_today = _held(history)
    if not len(held_today):
        raise NoTable("it holds nothing", expected=True)
    if isinstance(history, Desk) and history.riskless(np.array([today]))[0]:
        var_shares = es_shares = np.zeros((len(levels), len(held_today)))
    else:
        parts = _scenarios(history, plan, key.estimator)
        var_shares, es_shares = smoothed_shares(parts, plan.settings.tails)
    return pd.concat([held_today] * len(levels), ignore_index=True).assign(
        estimator=key.estimator,
        level=np.repeat(levels, len(held_today)),
        var=(var[:, None] * var_shares).ravel(),
        es=(es[:, None] * es_shares).ravel(),
        var_share=var_shares.ravel(),
        es_share=es_shares.ravel(),
    )


def _held(history: PortfolioSeries) -> pd.DataFrame:
    today = len(history) - 1
    positions, market, _ = history.snapshot(today)
    held = {
        "position": history.labels(today),
        "amount": positions.values(market),
        "desk": [desk or None for desk in positions.desk],
        "currency": [currency or None for currency in positions.securities.currency],
    }
    return pd.DataFrame(held)


def _scenarios(history: PortfolioSeries, plan: ForecastPlan, name: str) -> Floats:
    """Scenarios by positions, of the kind that the estimator reads its figure off."""
    estimator, settings, today = plan.estimators[name], plan.settings, len(history) - 1
    block = Block(history, np.array([today]), settings)
    if isinstance(estimator, FactorFhs):
        return estimator.last_scenarios(block)
    tracks_volatility = estimator.sample_deviation(block) is None
    count = estimator.history_needed(settings)
    count = max(count, settings.fit_window) if tracks_volatility else count
    parts = history.position_pnl(today, np.arange(max(today + 1 - count, 0), today + 1))
    return at_todays_volatility(parts) if tracks_volatility else parts


def scenario_shares(parts: Floats, chances: Floats, tails: Floats, smooth: bool) -> Shares:
    """From outcomes of positions by scenarios.

    One scenario sets the VaR. To `smooth` is to read each position's outcome there off a line
    fitted to the scenarios within half a tail on either side; the lines sum to the book's outcome.
    """
    order = np.argsort(parts.sum(axis=0), kind="stable")
    parts, chances = parts[:, order], chances[order]
    totals, reached = parts.sum(axis=0), np.cumsum(chances)
    var, es = [], []
    for tail in tails:
        last = np.searchsorted(reached, tail * (1 - 1e-9))
        inside = np.append(chances[:last], tail - (reached[last] - chances[last]))
        es.append(-parts[:, : last + 1] @ inside / tail)
        near = np.abs(reached - tail) <= tail / 2
        if smooth and near.sum() > 2:
            line = np.column_stack([np.ones(near.sum()), totals[near] - totals[last]])
            var.append(-np.linalg.lstsq(line, parts[:, near].T)[0][0])
        else:
            var.append(-parts[:, last])
    return np.array(var), np.array(es)


def smoothed_shares(parts: Floats, tails: Floats) -> Shares:
    """Fractions that sum to 1, from equally likely scenarios by positions.

    A position's share is its weighted loss over the book's. For VaR the weights fall away on both
    sides of the quantile's rank, and for ES on the mild side alone, over at least `SMOOTHED_RANKS`.
    """
    ordered = parts[np.argsort(parts.sum(axis=1), kind="stable")]
    at = np.maximum(len(parts) * tails[:, None], 1)
    distance = (np.arange(1, len(parts) + 1) - at) / np.maximum(at, SMOOTHED_RANKS)
    var = np.clip(1 - np.abs(distance), 0, 1) @ ordered
    es = np.clip(1 - distance, 0, 1) @ ordered
    return var / var.sum(axis=1, keepdims=True), es / es.sum(axis=1, keepdims=True)


def at_todays_volatility(parts: Floats) -> Floats:
    """Days by positions of P&L, as Euler's parts of the book's EWMA-filtered P&L.

    A position's part of a day is its own P&L, plus the book's times the rise since then in its
    share of the book's variance. So one that has lately grown wilder counts for more.
    """
    total = parts.sum(axis=1, keepdims=True)
    products = parts * total
    rows = np.vstack([products[:_START_DAYS].mean(axis=0), products])
    covariances = pd.DataFrame(rows).ewm(alpha=1 - _DECAY, adjust=False).mean().to_numpy()
    variance = covariances.sum(axis=1, keepdims=True)
    variance = np.maximum(variance, _CALMEST * variance.mean())
    shares = covariances / variance
    return np.sqrt(variance[-1] / variance[:-1]) * (parts + total * (shares[-1] - shares[:-1]))
