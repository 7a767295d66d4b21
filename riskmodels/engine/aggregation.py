"""The VaR of positions with different holding periods, summed with a correlation rule.

Equation numbers are those of Maeda's holding-period paper. Each rule is eq. 15 with its own
expected daily variances; where they are constant, that is ρ·√(n/m) (eq. 10).
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from varflow.riskmodels.core.block import Settings
from varflow.riskmodels.core.history import History
from varflow.riskmodels.core.numerics import Floats, Ints, generator
from varflow.riskmodels.engine.last_day import NoTable, TableNotices, latest_fits
from varflow.riskmodels.horizons.autocorrelation import autocorrelations
from varflow.riskmodels.horizons.rules import TERM_MODEL
from varflow.riskmodels.marginals.fit import RollingFit
from varflow.riskmodels.marginals.parameters import ALPHA, BETA, OMEGA
from varflow.riskmodels.portfolio.ccc_garch import (
    Garch,
    affordable_paths,
    implied_correlation,
    simulate_book,
)
from varflow.riskmodels.portfolio.constant_amounts import earnings as earnings_of
from varflow.riskmodels.portfolio.constant_amounts import held
from varflow.riskmodels.scenarios.correlation import REPAIRED, repaired, split_covariance
from varflow.riskmodels.scenarios.tails import FEWEST_IN_TAIL

RECENT_DAYS = 20
DECAY_LAGS = 20


def aggregate(
    history: History, horizons: Ints, settings: Settings, notices: TableNotices
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Rows of the `aggregation` and `standalone` tables, in currency. `horizons` are those of
    the held positions, whose own VaRs come from the simulation, so that only the rule differs."""
    book, paths = held(history), affordable_paths(horizons)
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
