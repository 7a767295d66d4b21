"""A rolling fit as rows of the `fits` table."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd

from varflow.riskmodels.core.numerics import Dates
from varflow.riskmodels.marginals.fit import RollingFit


def model_labels(fit: RollingFit) -> np.ndarray:
    """The model that each day's parameters belong to."""
    stand_in = f"fixed {replace(fit.spec, volatility='garch').label}"
    return np.where(fit.fixed, stand_in, fit.spec.label)


def fit_rows(fit: RollingFit, dates: Dates) -> pd.DataFrame:
    """One row for each day that has a forecast. `dates` are those of the fit's returns."""
    reasons = np.full(len(fit.days), None, dtype=object)
    for reason, days in fit.fallbacks.items():
        reasons[days] = reason
    kept, names = np.isfinite(fit.sigma), fit.names
    parameters = [
        json.dumps(dict(zip(names, values, strict=True)))
        for values in fit.percent_parameters()[kept].tolist()
    ]
    return pd.DataFrame(
        {
            "date": dates[fit.days[kept]],
            "model": model_labels(fit)[kept],
            "parameters": pd.array(parameters, dtype="str"),
            "loglik": fit.loglik[kept],
            "bic": fit.bic[kept],
            "sigma": fit.sigma[kept],
            "status": np.where(pd.isna(reasons[kept]), "ok", "fallback"),
            "reason": pd.array(reasons[kept], dtype="str"),
        }
    )
