"""The marginal models as arch objects. Importing arch takes a second: import this late."""

import threading
import warnings
from typing import Any

import numpy as np
from arch import univariate
from arch.utility.exceptions import StartingValueWarning
from scipy.signal import lfilter

from varflow.riskmodels.core.numerics import Floats
from varflow.riskmodels.marginals.parameters import (
    EGARCH_ALPHA,
    LARGEST_ARMA_ROOT,
    LARGEST_THETA,
    NU,
    PHI,
    places,
)
from varflow.riskmodels.marginals.spec import ModelSpec

# arch's fit swaps the process's warning filters, which two threads must not do at once.
_ONE_FIT_AT_A_TIME = threading.Lock()


class ARMA(univariate.ARX):
    """y = Const + φ·y[1] + θ·e[1] + e, with no shock before the first fitted return.

    It is for estimation only: the forecasts and simulations that it inherits would ignore θ.
    """

    def __init__(self, y: Floats, **options: Any) -> None:
        super().__init__(y, lags=1, **options)
        self._name = "ARMA"

    @property
    def num_params(self) -> int:
        return 3

    def parameter_names(self) -> list[str]:
        return [*super().parameter_names(), "theta[1]"]

    def starting_values(self) -> Floats:
        constant, phi = super().starting_values()
        return np.array([constant, np.clip(phi, -LARGEST_ARMA_ROOT, LARGEST_ARMA_ROOT), 0.0])

    def bounds(self) -> list[tuple[float, float]]:
        return [(-np.inf, np.inf)] + [(-each, each) for each in (LARGEST_ARMA_ROOT, LARGEST_THETA)]

    def resids(self, params: Floats, y: Any = None, regressors: Any = None) -> Floats:
        return lfilter([1.0], [1.0, params[2]], super().resids(params[:2], y, regressors))

    def forecast(self, *arguments: Any, **options: Any) -> Any:
        raise NotImplementedError("this ARMA mean is for estimation only")

    simulate = forecast


class BoundedEGARCH(univariate.EGARCH):
    """With α held where the filter forgets its start."""

    def bounds(self, resids: Floats) -> list[tuple[float, float]]:
        omega, _, *rest = super().bounds(resids)
        return [omega, EGARCH_ALPHA, *rest]


def arch_model(returns: Floats, spec: ModelSpec) -> Any:
    """The model of returns that are already scaled, to percent or to unit variance."""
    laws = {"normal": univariate.Normal, "t": univariate.StudentsT, "skewt": univariate.SkewStudent}
    process = BoundedEGARCH if spec.volatility == "egarch" else univariate.GARCH
    options = {
        "volatility": process(p=1, o=int(spec.volatility != "garch"), q=1),
        "distribution": laws[spec.distribution](),
        "hold_back": spec.hold_back,
        "rescale": False,
    }
    if spec.mean == "ar":
        return univariate.ARX(returns, lags=spec.lags, **options)
    means = {"zero": univariate.ZeroMean, "constant": univariate.ConstantMean, "arma": ARMA}
    return means[spec.mean](returns, **options)


def arch_fit(returns: Floats, spec: ModelSpec) -> tuple[Floats, bool]:
    """The parameter vector that arch finds, and whether it reports convergence."""
    parameters, own = np.zeros(PHI + spec.order), list(places(spec).values())
    parameters[NU] = np.inf
    with _ONE_FIT_AT_A_TIME, np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore", StartingValueWarning)
        try:
            model = arch_model(returns, spec)
            result = model.fit(disp="off", show_warning=False)
        except (ValueError, np.linalg.LinAlgError):
            return parameters * np.nan, False
    parameters[own] = result.params
    return parameters, result.convergence_flag == 0
