"""Maeda's tables 7 and 16: the models that BIC picks, and the moving window's bias under them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import signal

from varflow.papers.comparison import Comparison, Study, side_by_side
from varflow.papers.holdings import for_each, holding, yield_note
from varflow.papers.moving_window import SIZES, var_figures
from varflow.papers.processes import Process
from varflow.riskmodels.core.numerics import Floats
from varflow.riskmodels.marginals.fit import RollingFit
from varflow.riskmodels.marginals.parameters import ALPHA, BETA, GAMMA, NU, OMEGA, PHI, THETA
from varflow.riskmodels.marginals.rolling import fit_rolling
from varflow.riskmodels.marginals.spec import Mean, ModelSpec, Volatility

_MEANS: tuple[Mean, ...] = ("ar", "arma", "zero")
_VOLATILITIES: tuple[Volatility, ...] = ("garch", "egarch")
_MODELS = [ModelSpec(mean, volatility, "t") for volatility in _VOLATILITIES for mean in _MEANS]
_MEAN_TERMS = {"zero": 0, "ar": 1, "arma": 2}
_PATHS = 8

_TABLE_7_LOGLIK = {
    "TOPIX": (-7226.3, -7224.3, -7226.5, -7194.6, -7193.8, -7196.8),
    "JP5Y": (-5347.3, -5345.7, -5350.2, -5334.2, -5329.6, -5335.7),
    "DJIA": (-6581.8, -6581.8, -6584.0, -6528.6, -6524.5, -6530.0),
    "US5Y": (-8330.9, -8327.9, -8336.0, -8330.5, -8337.8, -8338.0),
}
_TABLE_7_BIC = {
    "TOPIX": (14491.7, 14495.4, 14484.3, 14436.0, 14442.2, 14432.5),
    "JP5Y": (10733.6, 10738.2, 10731.6, 10715.2, 10713.8, 10710.4),
    "DJIA": (13202.7, 13210.5, 13199.3, 13104.3, 13103.7, 13099.2),
    "US5Y": (16700.9, 16702.8, 16703.4, 16708.0, 16730.4, 16715.1),
}
# At 1, 10, 20, 60 and 120 days: the VaR without overlap, then with it.
_TABLE_16 = {
    "TOPIX": (
        (1327.1, 4674.7, 6768.3, 11847.6, 16373.8),
        (1327.1, 4549.6, 6127.9, 8776.5, 10148.5),
    ),
    "JP5Y": ((727.8, 2614.0, 3782.5, 6826.3, 9896.6), (727.8, 2305.7, 3106.1, 4568.1, 5369.2)),
    "DJIA": ((1069.5, 3555.7, 4995.5, 8524.5, 11900.0), (1069.5, 3284.7, 4399.0, 6362.4, 7489.5)),
    "US5Y": (
        (1869.5, 6183.8, 8942.3, 15612.1, 21911.9),
        (1869.5, 5344.2, 7275.1, 10676.8, 12946.8),
    ),
}


class Fitted(NamedTuple):
    """A model with no constant: `shocks` is the zero-mean fit to what the ARMA terms leave."""

    ar: float
    ma: float
    shocks: RollingFit


def chosen_model(name: str) -> ModelSpec:
    """The model with the least BIC in the paper's table 7."""
    return _MODELS[int(np.argmin(_TABLE_7_BIC[name]))]


def fit_without_constant(returns: Floats, spec: ModelSpec) -> Fitted:
    """The paper's BICs count no constant, whereas varflow's AR and ARMA means always have one.

    So their terms are estimated with it, and the volatility is then refitted without it.
    """

    def fit(values: Floats, model: ModelSpec) -> RollingFit:
        return fit_rolling(values, np.array([len(values) - 1]), model, len(values))

    ar, ma = (0.0, 0.0) if spec.mean == "zero" else fit(returns, spec).parameters[0, [PHI, THETA]]
    shocks = signal.lfilter([1, -ar], [1, ma], returns)
    return Fitted(ar, ma, fit(shocks, ModelSpec("zero", spec.volatility, spec.distribution)))


def selection_tables(study: Study) -> Iterator[Comparison]:
    return for_each(study, "Table 7", _TABLE_7_BIC, _selection)


def bias_tables(study: Study) -> Iterator[Comparison]:
    return for_each(study, "Table 16", _TABLE_16, _bias)


def _selection(study: Study, name: str) -> Iterator[Comparison]:
    position = holding(study, name)
    fits = [fit_without_constant(position.returns, spec).shocks for spec in _MODELS]
    sound = np.array([not any(days.any() for days in fit.fallbacks.values()) for fit in fits])
    # From percent returns to the paper's unit: P&L in 10 billion yen.
    shift = len(position) * np.log(position.exposure / 100 / 100)
    logliks = np.where(sound, [fit.loglik[0] - shift for fit in fits], np.nan)
    penalties = np.log(len(position)) * np.array([_MEAN_TERMS[spec.mean] for spec in _MODELS])
    bics = np.where(sound, [fit.bic[0] for fit in fits] + penalties, np.nan)
    labels, paper_bics = [spec.label for spec in _MODELS], np.array(_TABLE_7_BIC[name])
    figures = [
        *side_by_side([f"{x}: log-likelihood" for x in labels], _TABLE_7_LOGLIK[name], logliks),
        *side_by_side(
            [f"{x}: BIC above the least" for x in labels],
            paper_bics - paper_bics.min(),
            bics - np.fmin.reduce(bics),
        ),
    ]
    ours = labels[int(np.nanargmin(bics))] if sound.any() else "none"
    note = f"BIC picks {chosen_model(name).label} in the paper, and {ours} here."
    if not sound.all():
        note += " A dash is a model with no sound fit."
    title = f"Table 7: {name}, models without a constant, of P&L in 10 billion yen"
    yield Comparison(title, figures, f"{note} {yield_note(name)}", decimals=1)


def _bias(study: Study, name: str) -> Iterator[Comparison]:
    position, spec, note = holding(study, name), chosen_model(name), yield_note(name)
    if name == "DJIA":
        spec = ModelSpec("zero", "garch")
        note = (
            "The paper says that it simulates the EGARCH of its table 7, which gives up to 43% "
            "more. Its figures are those of a GARCH, so that is used here."
        )
    ar, _, fit = fit_without_constant(position.returns, spec)
    omega, alpha, gamma, beta, nu = fit.parameters[0, [OMEGA, ALPHA, GAMMA, BETA, NU]].tolist()
    exponential = bool(fit.exponential[0])
    if exponential:
        variance = np.exp(omega / (1 - beta))
    else:
        variance = omega / (1 - alpha - beta) if alpha + beta < 1 else position.returns.var()
    process = Process(
        sigma=float(position.exposure * np.sqrt(variance)),
        ar=float(ar),
        alpha=alpha,
        beta=beta,
        leverage=gamma if exponential else None,
        degrees=nu,
        name=name,
    )
    figures = list(var_figures(study, spec.label, (process, *_TABLE_16[name]), SIZES[0], _PATHS))
    note = f"The errors are the simulation's alone, and not the fitted model's. {note}"
    yield Comparison(f"Table 16: {name}, 99% VaR in 100 million yen, S = 500", figures, note, 0)
