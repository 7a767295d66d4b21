"""The VaR of positions with different holding periods, summed with a correlation rule.

Equation numbers are those of Maeda's holding-period paper. Each rule is eq. 15 with its own
expected daily variances; where they are constant, that is ρ·√(n/m) (eq. 10).
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np
import pandas as pd

from varflow.riskmodels.analysis.common import NoTable, TableNotices, latest_fits
from varflow.riskmodels.books.constant import constant_amounts_of
from varflow.riskmodels.books.constant import earnings as earnings_of
from varflow.riskmodels.core.block import Settings
from varflow.riskmodels.core.history import History
from varflow.riskmodels.core.numerics import Floats, Ints, generator
from varflow.riskmodels.horizons.autocorrelation import autocorrelations
from varflow.riskmodels.horizons.rules import TERM_MODEL
from varflow.riskmodels.marginals.fit import RollingFit
from varflow.riskmodels.marginals.parameters import ALPHA, BETA, OMEGA
from varflow.riskmodels.scenarios.correlation import REPAIRED, repaired, split_covariance
from varflow.riskmodels.scenarios.samplers import REPLICATIONS
from varflow.riskmodels.scenarios.tails import ERROR, FEWEST_IN_TAIL, QUANTILE, tail_figures

RECENT_DAYS = 20
DECAY_LAGS = 20
_STEPS_IN_ALL = 30_000_000
_FEWEST_PATHS, _MOST_PATHS = 16_384, 262_144


class Garch(NamedTuple):
    """Maeda's eq. 4: no mean, and normal errors. `variance` is the first day's."""

    omega: float
    alpha: float
    beta: float
    variance: float

    def start(self, paths: int) -> Floats:
        return np.full(paths, self.variance)

    def step(self, state: Floats, normals: Floats) -> tuple[Floats, Floats]:
        returns = np.sqrt(state) * normals
        return returns, self.omega + self.alpha * returns**2 + self.beta * state


def aggregate(
    history: History, horizons: Ints, settings: Settings, notices: TableNotices
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Rows of the `aggregation` and `standalone` tables, in currency. `horizons` are those of
    the held positions, whose own VaRs come from the simulation, so that only the rule differs."""
    book, paths = constant_amounts_of(history), affordable_paths(horizons)
    amounts = book.amounts * history.exposure
    if len(amounts) < 2:
        raise NoTable("there is only one position to sum", expected=True)
    reached = settings.tails * paths >= FEWEST_IN_TAIL
    levels, tails = np.array(settings.levels)[reached], settings.tails[reached]
    if not reached.all():
        thin = f"fewer than {FEWEST_IN_TAIL} of its {paths:,} paths fall in the tail"
        if not reached.any():
            raise NoTable(thin)
        notices.warn("thin_tail", f"levels above {levels.max():g} are left out: {thin}")

    earnings = np.asfortranarray(
        earnings_of(
            replace(book, amounts=np.ones(len(amounts))), slice(-settings.fit_window, None)
        ).T
    )
    fits = latest_fits(dict(zip(book.names, earnings, strict=True)), TERM_MODEL, settings, notices)
    models = [fitted_garch(fit) for fit in fits]
    daily, singular = repaired(residual_correlation(fits))
    if singular:
        notices.warn("repaired_correlation", REPAIRED)
    random = generator(settings.seed, "aggregation")
    simulated = simulate_book(models, daily, amounts, horizons, tails, paths, random)

    variances = {
        "sqrt_time": np.ones((len(models), horizons.max())),
        "garch_term": garch_variances(models, horizons.max()),
        "practical": practical_variances(earnings, recent_variance(earnings), horizons.max()),
    }
    of_positions = daily * np.outer(np.sign(amounts), np.sign(amounts))
    rules = []
    for rule, expected in variances.items():
        var = summed(simulated.alone, period_correlation(of_positions, expected, horizons))
        correlation = implied_correlation(simulated.alone, var)
        rules.append({"rule": rule, "correlation": correlation, "var": var})
    rules.append(
        {
            "rule": "simulation",
            "correlation": simulated.correlation,
            "correlation_error": simulated.correlation_error,
            "var": simulated.together,
            "var_error": simulated.together_error,
        }
    )
    shared = {"level": levels, "undiversified_var": simulated.alone.sum(axis=0)}
    standalone = {
        "position": np.repeat(book.names, len(levels)),
        "amount": np.repeat(amounts, len(levels)),
        "horizon": np.repeat(horizons, len(levels)),
        "level": np.tile(levels, len(amounts)),
        "var": simulated.alone.ravel(),
        "var_error": simulated.alone_error.ravel(),
    }
    table = pd.concat([pd.DataFrame(shared | rule) for rule in rules], ignore_index=True)
    return table, pd.DataFrame(standalone)


def summed(alone: Floats, correlation: Floats) -> Floats:
    """Eq. 9 in matrix form, for VaRs of positions by tails."""
    return np.sqrt(np.maximum((alone * (correlation @ alone)).sum(axis=0), 0))


def period_correlation(daily: Floats, variances: Floats, horizons: Ints) -> Floats:
    """Eq. 15, from each position's expected variance on each coming day."""
    deviations = np.sqrt(variances) * (np.arange(variances.shape[1]) < horizons[:, None])
    return split_covariance(daily * (deviations @ deviations.T))[1]


def garch_variances(models: Sequence[Garch], days: int) -> Floats:
    """Eq. 12, step by step so that it stays finite when α + β is 1."""
    omega, alpha, beta, first = np.array(models).T
    variances = [first]
    for _ in range(days - 1):
        variances.append(omega + (alpha + beta) * variances[-1])
    return np.column_stack(variances)


def recent_variance(earnings: Floats) -> Floats:
    """Eq. 16, for positions by days."""
    return (earnings[:, -RECENT_DAYS:] ** 2).sum(axis=1) / (RECENT_DAYS - 1)


def practical_variances(earnings: Floats, recent: Floats, days: int) -> Floats:
    """Eq. 17: the recent variance reverts to the sample's, as the squares' memory fades."""
    long_run = earnings.var(axis=1, ddof=1)[:, None]
    decays = np.array([_decay(row) for row in autocorrelations(earnings**2, DECAY_LAGS)[:, 1:]])
    return long_run + (recent[:, None] - long_run) * decays[:, None] ** np.arange(days)


def fitted_garch(fit: RollingFit) -> Garch:
    omega, alpha, beta = fit.parameters[-1, [OMEGA, ALPHA, BETA]]
    return Garch(omega, alpha, beta, fit.sigma[-1] ** 2)


def residual_correlation(fits: Sequence[RollingFit]) -> Floats:
    count = min(fit.observations for fit in fits)
    return split_covariance(np.cov([fit.residuals(count)[-1] for fit in fits]))[1]


def _decay(correlations: Floats) -> float:
    """θ: the exponential of the slope of ln ρ on the lag, at most 1. Only a positive ρ has a
    logarithm; with fewer than two of them the squares have no memory, and θ is 0."""
    lags = np.flatnonzero(correlations > 0)
    if len(lags) < 2:
        return 0.0
    return min(float(np.exp(np.polyfit(lags, np.log(correlations[lags]), 1)[0])), 1.0)


class Process(Protocol):
    """The daily earnings of a unit amount, whose state is one array of paths."""

    def start(self, paths: int) -> Floats: ...

    def step(self, state: Floats, normals: Floats) -> tuple[Floats, Floats]:
        """The day's returns, and the next state."""


class Simulated(NamedTuple):
    """VaR by tail, of each position alone and of the book, with sampling errors. `correlation` is
    the one that they imply."""

    alone: Floats
    alone_error: Floats
    together: Floats
    together_error: Floats
    correlation: Floats
    correlation_error: Floats


def affordable_paths(horizons: Ints) -> int:
    return int(np.clip(_STEPS_IN_ALL / horizons.sum(), _FEWEST_PATHS, _MOST_PATHS))


def simulate_book(
    processes: Sequence[Process],
    correlation: Floats,
    amounts: Floats,
    horizons: Ints,
    tails: Floats,
    paths: int,
    generator: np.random.Generator,
) -> Simulated:
    """Each position earns its amount times its total over its own horizon. As in Maeda, and in
    the outcomes that are backtested, the amounts are restored daily."""
    size = paths // REPLICATIONS
    totals = [
        _totals(processes, correlation, horizons, size, generator) for _ in range(REPLICATIONS)
    ]
    outcomes = amounts[:, None] * np.hstack(totals)
    outcomes = np.vstack([outcomes, outcomes.sum(axis=0)])
    figures = tail_figures(outcomes, np.full(outcomes.shape[1], 1 / size), tails)
    var, error = -figures[QUANTILE], figures[ERROR]
    batches = tail_figures(outcomes.reshape(-1, size), np.full(size, 1 / size), tails, 1)
    each = -batches[QUANTILE].reshape(len(outcomes), REPLICATIONS, -1)
    spread = implied_correlation(each[:-1], each[-1]).std(axis=0, ddof=1) / np.sqrt(REPLICATIONS)
    implied = implied_correlation(var[:-1], var[-1])
    return Simulated(var[:-1], error[:-1], var[-1], error[-1], implied, spread)


def implied_correlation(alone: Floats, together: Floats) -> Floats:
    """Eq. 11: the one correlation between all pairs that sums these VaRs to the book's."""
    squares = (alone**2).sum(axis=0)
    return (together**2 - squares) / (alone.sum(axis=0) ** 2 - squares)


def _totals(
    processes: Sequence[Process],
    correlation: Floats,
    horizons: Ints,
    paths: int,
    generator: np.random.Generator,
) -> Floats:
    # With the longest horizons first, the positions still open need only the leading columns.
    order = np.argsort(-horizons, kind="stable")
    factor = np.linalg.cholesky(correlation[np.ix_(order, order)])
    states = [process.start(paths) for process in processes]
    totals = np.zeros((len(processes), paths))
    for day in range(horizons.max()):
        count = int((horizons > day).sum())
        normals = factor[:count, :count] @ generator.standard_normal((count, paths))
        for j, own in zip(order[:count], normals, strict=True):
            returns, states[j] = processes[j].step(states[j], own)
            totals[j] += returns
    return totals
