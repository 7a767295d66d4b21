"""The holding-period paper's tables 5, 6 and 8: stocks held 250 days, with bonds held 60."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from varflow.papers.comparison import Comparison, Figure, Study
from varflow.papers.holdings import BONDS, BOOKS, EQUITIES, FIRST_DAY, LAST_DAY, MATURITY
from varflow.papers.markets import MissingMarket, market_levels
from varflow.papers.model_tables import chosen_model, fit_without_constant
from varflow.riskmodels.analysis.aggregation import (
    Process,
    Simulated,
    fitted_garch,
    garch_variances,
    period_correlation,
    practical_variances,
    recent_variance,
    residual_correlation,
    simulate_book,
    summed,
)
from varflow.riskmodels.copulas.student import Student
from varflow.riskmodels.core.numerics import Floats, generator
from varflow.riskmodels.horizons.rules import TERM_MODEL
from varflow.riskmodels.marginals.fit import RollingFit
from varflow.riskmodels.marginals.parameters import ALPHA, BETA, GAMMA, NU, OMEGA
from varflow.riskmodels.marginals.recursions import MEAN_ABSOLUTE_NORMAL
from varflow.riskmodels.marginals.rolling import fit_rolling
from varflow.riskmodels.marginals.spec import ModelSpec

AMOUNTS, HORIZONS, TAILS = np.array([EQUITIES, BONDS]), np.array([250, 60]), np.array([0.01])
PATHS = 100_000

_STARTS = {"σ₀": 0, "σ₀ + s": 1, "σ₀ − s": -1}
# By start: VaR of stocks, of bonds, of both, and by eq. 10; ρ daily, by eq. 10, eq. 15, implied.
_TABLES_5_AND_6 = {
    "Japan": (
        ((22728.2, 6455.9, 22496.6, 22479.9), (-0.37, -0.18, -0.18, -0.18)),
        ((25844.1, 9013.1, 25456.5, 25792.9), (-0.37, -0.18, -0.21, -0.22)),
        ((20727.7, 3944.3, 20499.8, 20386.9), (-0.37, -0.18, -0.15, -0.15)),
    ),
    "United States": (
        ((14636.3, 14581.6, 18601.4, 18877.0), (-0.34, -0.17, -0.17, -0.19)),
        ((17357.9, 19566.7, 23007.9, 23930.6), (-0.33, -0.16, -0.20, -0.23)),
        ((13042.2, 9772.9, 15079.0, 14950.2), (-0.34, -0.17, -0.12, -0.15)),
    ),
}
_ALPHA_AND_BETA = {
    "TOPIX": (0.116, 0.869),
    "JP5Y": (0.078, 0.921),
    "DJIA": (0.094, 0.890),
    "US5Y": (0.045, 0.952),
}
# By month: the same, with eq. 17 after eq. 10 among the VaRs, and in place of eq. 15.
_TABLE_8 = {
    "Japan": {
        "2007-03": ((23266.4, 4969.3, 22859.8, 22837.4, 22846.7), (-0.39, -0.19, -0.19, -0.19)),
        "2008-09": ((24866.1, 9216.9, 24352.2, 24801.6, 24541.0), (-0.39, -0.19, -0.22, -0.24)),
        "2013-11": ((22293.4, 1386.3, 22128.8, 22068.8, 22092.4), (-0.39, -0.19, -0.18, -0.15)),
    },
    "United States": {
        "2009-10": ((24545.8, 15377.1, 25792.5, 26726.0, 26717.3), (-0.34, -0.17, -0.17, -0.23)),
        "2008-09": ((30308.2, 38827.2, 42075.9, 45138.1, 43685.5), (-0.34, -0.17, -0.22, -0.28)),
        "2013-03": ((21536.6, 6561.0, 21564.6, 21452.3, 21750.7), (-0.34, -0.17, -0.12, -0.15)),
    },
}
_NOTE = (
    "Errors are the simulation's alone. The fitted models differ more: the paper's yields are "
    "Bloomberg's, and a small change in persistence moves a long horizon's VaR a long way."
)


class _Cells(NamedTuple):
    var: list[Figure]
    correlation: list[Figure]


class _WithTErrors:
    """A fitted GARCH or EGARCH with t errors, from a given variance, and without its mean."""

    def __init__(self, fit: RollingFit, variance: float) -> None:
        self.parameters, self.variance = fit.parameters[0], variance
        self.exponential, self.law = fit.exponential[0], Student(fit.parameters[0, NU])

    def start(self, paths: int) -> Floats:
        return np.full(paths, self.variance)

    def step(self, state: Floats, normals: Floats) -> tuple[Floats, Floats]:
        omega, alpha, gamma, beta, nu = self.parameters[[OMEGA, ALPHA, GAMMA, BETA, NU]]
        z = self.law.values(normals) * np.sqrt(1 - 2 / nu)
        if self.exponential:
            news = alpha * (np.abs(z) - MEAN_ABSOLUTE_NORMAL) + gamma * z
            return np.sqrt(state) * z, np.exp(omega + news + beta * np.log(state))
        return np.sqrt(state) * z, omega + (alpha * z**2 + beta) * state


def reproduce(study: Study) -> Iterator[Comparison]:
    for country, names in BOOKS.items():
        try:
            markets = [market_levels(study, name, FIRST_DAY, LAST_DAY) for name in names]
        except MissingMarket as missing:
            yield Comparison(f"Tables 5, 6 and 8: {country}", [], str(missing))
            continue
        stocks, yields = (each for _, each in pd.concat(markets, axis=1, join="inner").items())
        moves = pd.concat([np.log(stocks).diff(), -MATURITY * yields.diff() / 100], axis=1)
        returns = np.expm1(moves[1:])
        yield from _tables_5_and_6(study, country, returns)
        yield from _table_8(study, country, returns)


def _tables_5_and_6(study: Study, country: str, returns: pd.DataFrame) -> Iterator[Comparison]:
    fits = [_fit(returns[name], TERM_MODEL) for name in returns]
    daily, cells = residual_correlation(fits), _Cells([], [])
    # A day without a move gives no σ, and is left out.
    residuals = np.array([fit.residuals(len(returns))[0] for fit in fits])
    sigmas = returns.to_numpy().T / np.where(residuals == 0, np.nan, residuals)
    for (start, moves), paper in zip(_STARTS.items(), _TABLES_5_AND_6[country], strict=True):
        models = [
            fitted_garch(fit)._replace(variance=(_long_run(fit) + moves * np.nanstd(sigma)) ** 2)
            for fit, sigma in zip(fits, sigmas, strict=True)
        ]
        rule = period_correlation(daily, garch_variances(models, HORIZONS.max()), HORIZONS)
        _add(cells, start, paper, _simulated(study, models, daily), daily, ("eq. 15", rule))
    for name, model in zip(returns, map(fitted_garch, fits), strict=True):
        alpha, beta = _ALPHA_AND_BETA[name]
        cells.correlation.append(Figure(f"{name}, α", alpha, model.alpha))
        cells.correlation.append(Figure(f"{name}, β", beta, model.beta))
    note = (
        "σ₀ is the long-run volatility, and s the deviation of the fitted ones. Where α + β is 1, "
        f"as for our Japanese bond, σ₀ is the sample's, which is lower than the paper's. {_NOTE}"
    )
    yield Comparison(f"Table 5: {country}, 99% VaR in 100 million yen", cells.var, note, 0)
    yield Comparison(f"Tables 5 and 6: {country}, correlations and GARCH", cells.correlation)


def _table_8(study: Study, country: str, returns: pd.DataFrame) -> Iterator[Comparison]:
    fits = [
        fit_without_constant(each.to_numpy(), chosen_model(str(name))).shocks
        for name, each in returns.items()
    ]
    daily, cells = residual_correlation(fits), _Cells([], [])
    for month, paper in _TABLE_8[country].items():
        recent = recent_variance(returns.loc[:month].to_numpy().T)
        expected = practical_variances(returns.to_numpy().T, recent, HORIZONS.max())
        models = [_WithTErrors(fit, start) for fit, start in zip(fits, recent, strict=True)]
        rule = period_correlation(daily, expected, HORIZONS)
        _add(cells, month, paper, _simulated(study, models, daily), daily, ("eq. 17", rule))
    note = (
        "The models are those of table 7, with no constant. Paths start from the volatility of the "
        f"month's last 20 days, and have no mean. {_NOTE}"
    )
    yield Comparison(f"Table 8: {country}, 99% VaR in 100 million yen", cells.var, note, 0)
    yield Comparison(f"Table 8: {country}, correlations", cells.correlation)


def _fit(returns: pd.Series, spec: ModelSpec) -> RollingFit:
    return fit_rolling(returns.to_numpy(), np.array([len(returns) - 1]), spec, len(returns))


def _long_run(fit: RollingFit) -> float:
    """The unconditional volatility, or the sample's where α + β is too near 1 to give one."""
    persistence = fit.persistence[0]
    return np.sqrt(fit.omega[0] / (1 - persistence)) if persistence < 0.9995 else fit.returns.std()


def _simulated(study: Study, models: Sequence[Process], daily: Floats) -> Simulated:
    paths, random = max(round(PATHS * study.effort), 2000), generator(study.seed, "aggregation")
    return simulate_book(models, daily, AMOUNTS, HORIZONS, TAILS, paths, random)


def _add(
    cells: _Cells,
    case: str,
    paper: tuple[Sequence[float], Sequence[float]],
    found: Simulated,
    daily: Floats,
    rule: tuple[str, Floats],
) -> None:
    root_time = period_correlation(daily, np.ones((2, HORIZONS.max())), HORIZONS)
    rules = dict([("eq. 10", root_time), rule])
    var = {
        "stocks": (found.alone[0, 0], found.alone_error[0, 0]),
        "bonds": (found.alone[1, 0], found.alone_error[1, 0]),
        "both, simulated": (found.together[0], found.together_error[0]),
        **{f"both, {name}": (summed(found.alone, each)[0], None) for name, each in rules.items()},
    }
    correlation = {
        "ρ, daily": (daily[0, 1], None),
        **{f"ρ, {name}": (each[0, 1], None) for name, each in rules.items()},
        "ρ, implied": (found.correlation[0], found.correlation_error[0]),
    }
    for figures, ours, printed in zip(cells, (var, correlation), paper, strict=True):
        # Table 5 prints no VaR by eq. 15.
        for (label, cell), value in zip(ours.items(), (*printed, None), strict=False):
            figures.append(Figure(f"{case}, {label}", value, *cell))
