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
from varflow.riskmodels.core.block import RUN_IN_DAYS, Block, Settings, calendar_years
from varflow.riskmodels.core.history import History
from varflow.riskmodels.core.loss_limit import to_logs
from varflow.riskmodels.core.numerics import Floats
from varflow.riskmodels.core.panel import ONE_DAY_METHOD
from varflow.riskmodels.core.risk import short_history
from varflow.riskmodels.engine.plan import ForecastPlan
from varflow.riskmodels.estimators.base import Estimator
from varflow.riskmodels.estimators.copula import COPULA, CopulaEstimator
from varflow.riskmodels.estimators.factor_fhs import FactorFhs
from varflow.riskmodels.estimators.filtered import FilteredSample
from varflow.riskmodels.estimators.filters import EwmaFilter
from varflow.riskmodels.estimators.monte_carlo import MONTE_CARLO, MonteCarlo
from varflow.riskmodels.estimators.quantiles import (
    Empirical,
    Normal,
    QuantileRule,
    StandardNormal,
    normal_tail,
)
from varflow.riskmodels.estimators.registry import ESTIMATORS
from varflow.riskmodels.estimators.samples import Sample
from varflow.riskmodels.estimators.tuned_brw import TunedBrw
from varflow.riskmodels.horizons.rules import one_day
from varflow.riskmodels.scenarios.samplers import REPLICATIONS

# The values of the column `method`.
EXACT = "exact"
SMOOTHED = "smoothed"
DIFFERENCES = "differences"
APPROXIMATE = "approximate"

SMOOTHED_RANKS = 10
MOST_REFITTED = 10  # positions, each of which takes two fits
_STEP = 1e-6
_REFIT_STEP = 0.02  # of the size of the whole P&L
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
            "method": SMOOTHED if estimator in _SIMULATED else EXACT,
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
    # The forecast itself is made in the book's log form, and is a little lower.
    with np.errstate(all="ignore"):
        whole = one_day(block, ESTIMATORS["normal"])
    var = tail.quantile / tail.quantile.sum(axis=0) * whole.var[-1]
    return var.T, (tail.mean / tail.mean.sum(axis=0) * whole.es[-1]).T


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


_SIMULATED: Mapping[str, MonteCarlo | CopulaEstimator] = {
    "monte_carlo": MONTE_CARLO,
    "copula": COPULA,
}
SPLITS: Mapping[str, Callable[[Block], Shares]] = {
    "normal": _normal,
    "hs": _historical,
    **{name: partial(_simulated, estimator) for name, estimator in _SIMULATED.items()},
}


def headline_contributions(
    history: PortfolioSeries, plan: ForecastPlan, record: HeadlineRows
) -> pd.DataFrame:
    """Rows of `contributions`: Euler shares of the headline's one-day figures."""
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
        method = EXACT
        var_shares = es_shares = np.zeros((len(levels), len(held_today)))
    else:
        method, (var_shares, es_shares) = shares(
            history, plan.estimators[key.estimator], plan.settings
        )
    return pd.concat([held_today] * len(levels), ignore_index=True).assign(
        estimator=key.estimator,
        level=np.repeat(levels, len(held_today)),
        var=(var[:, None] * var_shares).ravel(),
        es=(es[:, None] * es_shares).ravel(),
        var_share=var_shares.ravel(),
        es_share=es_shares.ravel(),
        method=method,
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


def shares(
    history: PortfolioSeries, estimator: Estimator, settings: Settings
) -> tuple[str, Shares]:
    """Return the name of a method, and the fractions of the last day's forecast that it gives."""
    today, tails = len(history) - 1, settings.tails
    block = Block(history, np.array([today]), settings)
    count = estimator.history_needed(settings)

    def last(days: int) -> Floats:
        return history.position_pnl(today, np.arange(max(today + 1 - days, 0), today + 1))

    if isinstance(estimator, FactorFhs):
        return SMOOTHED, smoothed_shares(estimator.last_scenarios(block), tails)
    if isinstance(estimator, TunedBrw):
        estimator = estimator.tuned(block.in_logs())
        count = settings.window
    if isinstance(estimator, MonteCarlo):
        rule = Normal() if history.is_proportional else Empirical()
        return APPROXIMATE, _by_rule(rule, last(count), tails)[1]
    if isinstance(estimator, FilteredSample) and not estimator.filter.tracks_volatility:
        return _by_rule(estimator.rule, last(count), tails)
    if isinstance(estimator, FilteredSample) and isinstance(estimator.filter, EwmaFilter):
        parts = last(count + RUN_IN_DAYS)
        if isinstance(estimator.rule, StandardNormal):
            weights = estimator.filter.decay ** np.arange(len(parts))[::-1] * parts.sum(axis=1)
            fractions = np.tile(weights @ parts / (weights @ parts).sum(), (len(tails), 1))
            return EXACT, (fractions, fractions)
        filtered = at_todays_volatility(parts, estimator.filter.decay)
        return _by_rule(estimator.rule, filtered[-count:], tails)
    count = max(count, settings.fit_window)
    parts = last(count + RUN_IN_DAYS)
    if not estimator.revalues() and parts.shape[1] <= MOST_REFITTED:
        return DIFFERENCES, _by_refitting(block, estimator, parts)
    return APPROXIMATE, smoothed_shares(at_todays_volatility(parts[-count:]), tails)


class _OnItsLastDay(History):
    """A series that is fitted on its last day alone."""

    @property
    def first_day(self) -> int:
        return len(self) - 1


def _by_refitting(block: Block, estimator: Estimator, parts: Floats) -> Shares:
    """Split a model's figures by forecasting afresh with each position larger, and smaller."""
    history, days = block.history, block.days

    def figures(pnl: Floats) -> Floats:
        logs = to_logs(pnl / history.exposures(days), history.loss_limits(days))
        changed = _OnItsLastDay(history.name, history.dates[-len(logs) :], logs)
        with np.errstate(all="ignore"):
            risk = estimator.one_day(Block(changed, np.array([len(logs) - 1]), block.settings))
        return np.vstack([risk.var, risk.es])

    if parts.shape[1] == 1:
        return np.ones((len(block.settings.tails), 1)), np.ones((len(block.settings.tails), 1))
    total = parts.sum(axis=1)
    # Steps of one size, so that neither a tiny position nor a hedge's huge leg is misjudged.
    sizes = np.linalg.norm(parts, axis=0)
    steps = _REFIT_STEP * np.linalg.norm(total) * (parts / np.where(sizes > 0, sizes, 1)).T
    changes = [figures(total + step) - figures(total - step) for step in steps]
    slopes = sizes * np.stack(changes, axis=-1)
    var, es = slopes / slopes.sum(axis=-1, keepdims=True)
    return var, es


def _by_rule(rule: QuantileRule, parts: Floats, tails: Floats) -> tuple[str, Shares]:
    """Split a rule's figures on scenarios by positions, by its slope along each position."""
    if isinstance(rule, Empirical):
        return SMOOTHED, smoothed_shares(parts, tails)
    total = parts.sum(axis=1)
    up, down = (rule.tail(Sample(total + step * parts.T), tails) for step in (_STEP, -_STEP))
    var = up.quantile - down.quantile
    es = up.mean - down.mean
    return EXACT, ((var / var.sum(axis=0)).T, (es / es.sum(axis=0)).T)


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
    sides of the quantile's rank, over at least `SMOOTHED_RANKS`. For ES they are the tail's own.
    """
    ordered = parts[np.argsort(parts.sum(axis=1), kind="stable")]
    at = np.maximum(len(parts) * tails[:, None], 1)
    beyond = np.arange(1, len(parts) + 1) - at
    var = np.clip(1 - np.abs(beyond) / np.maximum(at, SMOOTHED_RANKS), 0, 1) @ ordered
    es = np.clip(1 - beyond, 0, 1) @ ordered
    return var / var.sum(axis=1, keepdims=True), es / es.sum(axis=1, keepdims=True)


def at_todays_volatility(parts: Floats, decay: float = _DECAY) -> Floats:
    """Days by positions of P&L, as Euler's parts of the book's EWMA-filtered P&L.

    A position's part of a day is its own P&L, plus the book's times the rise since then in its
    share of the book's variance. So one that has lately grown wilder counts for more.
    """
    total = parts.sum(axis=1, keepdims=True)
    products = parts * total
    rows = np.vstack([products[:_START_DAYS].mean(axis=0), products])
    covariances = pd.DataFrame(rows).ewm(alpha=1 - decay, adjust=False).mean().to_numpy()
    variance = covariances.sum(axis=1, keepdims=True)
    variance = np.maximum(variance, _CALMEST * variance.mean())
    shares = covariances / variance
    return np.sqrt(variance[-1] / variance[:-1]) * (parts + total * (shares[-1] - shares[:-1]))
