"""Rows of the `diagnostics` table: for a fitted model, and for the series itself."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import special

from varflow.riskmodels.core.block import Settings
from varflow.riskmodels.core.history import History
from varflow.riskmodels.core.risk import any_reason
from varflow.riskmodels.marginals import statistics
from varflow.riskmodels.marginals.fit import RollingFit
from varflow.riskmodels.marginals.fit_rows import model_labels
from varflow.riskmodels.marginals.standard_errors import standard_errors

LAGS = 10
# A zero is a hypothesis worth testing for these alone: the others' zero is a bound or beyond it.
_SIGNED = ("mu", "Const", "y[", "theta", "gamma", "lambda")


def fit_diagnostics(fit: RollingFit, date: np.datetime64) -> pd.DataFrame:
    """For the last day's fit. The parameters of a fallback are not estimates: no errors."""
    residuals = fit.residuals(fit.observations)[-1]
    uniforms = fit.laws[-1].cdf(residuals)[0]
    estimates = fit.percent_parameters()[-1]
    fell_back = any_reason(fit.fallbacks, len(fit.days))[-1]
    arma_terms = fit.spec.order + (fit.spec.mean == "arma")
    with np.errstate(all="ignore"):
        errors = estimates * np.nan if fell_back else standard_errors(fit)
        p_values = 2 * special.ndtr(-np.abs(estimates / errors))
        results = {
            name: (estimate, p_value if name.startswith(_SIGNED) else np.nan)
            for name, estimate, p_value in zip(fit.names, estimates, p_values, strict=True)
        } | {
            "persistence": (fit.persistence[-1], np.nan),
            "loglik": (fit.loglik[-1], np.nan),
            "aic": (2 * len(estimates) - 2 * fit.loglik[-1], np.nan),
            "bic": (fit.bic[-1], np.nan),
            "ljung_box": statistics.ljung_box(residuals, LAGS, arma_terms),
            "ljung_box_squares": statistics.ljung_box(residuals**2, LAGS),
            "kolmogorov_smirnov": statistics.kolmogorov_smirnov(uniforms),
            "chi_square": statistics.chi_square(uniforms),
            "anderson_darling": statistics.anderson_darling(uniforms),
        }
    rows = _rows(date, str(model_labels(fit)[-1]), fit.observations, results)
    rows.loc[: len(errors) - 1, "std_error"] = errors
    return rows


def series_diagnostics(history: History, settings: Settings) -> pd.DataFrame | None:
    """For the last `fit_window` returns, or all of a shorter history. None if too few vary."""
    returns = history.returns[-settings.fit_window :]
    if len(returns) <= 2 * LAGS or np.ptp(returns) == 0:
        return None
    skewness, kurtosis = statistics.shape(returns)
    moments = {
        "mean": returns.mean() * history.exposure,
        "sd": returns.std(ddof=1) * history.exposure,
        "skewness": skewness,
        "kurtosis": kurtosis,
        "minimum": returns.min() * history.exposure,
        "maximum": returns.max() * history.exposure,
    }
    with np.errstate(all="ignore"):
        results = {name: (value, np.nan) for name, value in moments.items()} | {
            "jarque_bera": statistics.jarque_bera(returns),
            "ljung_box": statistics.ljung_box(returns, LAGS),
            "ljung_box_diebold": statistics.ljung_box(returns, LAGS, robust=True),
            "ljung_box_squares": statistics.ljung_box(returns**2, LAGS),
        }
    return _rows(history.dates[-1], None, len(returns), results)


def _rows(
    date: np.datetime64, model: str | None, size: int, results: Mapping[str, statistics.Test]
) -> pd.DataFrame:
    values, p_values = np.array(list(results.values()), dtype=float).T
    return pd.DataFrame(
        {
            "date": np.full(len(results), date),
            "model": pd.array([model] * len(results), dtype="str"),
            "n": size,
            "statistic": list(results),
            "value": values,
            "std_error": np.nan,
            "p_value": p_values,
        }
    )
