"""Robust standard errors of a fit's parameters (Bollerslev and Wooldridge 1992)."""

import numpy as np

from varflow.riskmodels.core.numerics import Floats
from varflow.riskmodels.marginals.fit import PERCENT, RollingFit
from varflow.riskmodels.marginals.laws import Laws
from varflow.riskmodels.marginals.likelihood import log_likelihood
from varflow.riskmodels.marginals.parameters import (
    NU,
    SKEW,
    chain_to_coordinates,
    coordinate_bounds,
    places,
    rescaled,
    to_coordinates,
    to_parameters,
)
from varflow.riskmodels.marginals.window import (
    EXACT,
    PRECISION,
    SHOCK,
    Window,
    make_window,
    window_scales,
    windows_of,
)

STEP = 1e-6
ON_A_BOUND = 1e-9


def standard_errors(fit: RollingFit) -> Floats:
    """Of the last day's `percent_parameters`: the sandwich H⁻¹·J·H⁻¹, as in arch.

    The usual theory fails on a bound, so the others' errors are those with that bound held, and
    a parameter that it pins has NaN. All are NaN where the likelihood has no curvature.
    """
    spec, last = fit.spec, windows_of(fit.history, fit.days[-1:], fit.window)
    (scale,), (backcast,) = window_scales(last, spec)
    window = make_window(last[0] / scale, spec, backcast)
    exponential = spec.volatility == "egarch"
    point = to_coordinates(rescaled(fit.parameters[-1], exponential, 1 / scale), spec)
    lower, upper = coordinate_bounds(spec)
    free = np.flatnonzero((point > lower + ON_A_BOUND) & (point < upper - ON_A_BOUND))
    named = list(places(spec).values())

    def measured(at: Floats) -> Floats:
        parameters, score, daily = _evaluate(at, window)
        reported = rescaled(parameters, exponential, PERCENT * scale)[named]
        return np.concatenate([reported, score[free], daily])

    centre = measured(point)
    slopes = np.empty((len(free), len(centre)))
    for row, place in enumerate(free):
        moved = point.copy()
        step = STEP if point[place] + STEP < upper[place] else -STEP
        moved[place] += step
        slopes[row] = (measured(moved) - centre) / step
    jacobian, hessian, scores = np.split(slopes, [len(named), len(named) + len(free)], axis=1)
    hessian = (hessian + hessian.T) / 2
    if not np.isfinite(slopes).all() or (np.linalg.eigvalsh(hessian) >= 0).any():
        return np.full(len(named), np.nan)
    influence = jacobian.T @ np.linalg.solve(hessian, scores)
    errors = influence.std(axis=1, ddof=1) * np.sqrt(fit.observations)
    return np.where(errors > 0, errors, np.nan)


def _evaluate(point: Floats, window: Window) -> tuple[Floats, Floats, Floats]:
    """The parameters at a point, the score by its coordinates, and each day's log density."""
    parameters, score = np.empty_like(point), np.full_like(point, np.nan)
    to_parameters(point, window.kind, parameters)
    log_likelihood(parameters, window, EXACT, score)
    chain_to_coordinates(point, window.kind, score)
    shock, precision = window.work[[SHOCK, PRECISION], :-1]
    law = Laws(parameters[[NU]], parameters[[SKEW]])
    return parameters, score, law.log_density(shock * precision)[0] + np.log(precision)
