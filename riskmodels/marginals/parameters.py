"""One parameter vector for every model, and the coordinates in which its constraints are a box.

A model that lacks a parameter holds it at zero, and normal errors have ν = ∞. Coordinates differ
from parameters in three places: 1/ν for ν, α + γ for GJR's γ, and β/(1 − α − γ/2) for the β of
GARCH and GJR. That turns arch's α + γ ≥ 0 and α + γ/2 + β ≤ 1 into bounds.
"""

import numpy as np

from varflow.riskmodels.core.numerics import Bools, Floats, compiled
from varflow.riskmodels.marginals.spec import ModelSpec

OMEGA, ALPHA, GAMMA, BETA, NU, SKEW, THETA, CONST, PHI = range(9)
GARCH, GJR, EGARCH = range(3)
KINDS = {"garch": GARCH, "gjr": GJR, "egarch": EGARCH}

LARGEST_ARMA_ROOT = 0.99
# Nearer ±1 the mean is slow to forget its start, and the likelihood has sharp, passing maxima.
LARGEST_THETA = 0.9
LARGEST_SKEW = 0.99
# Each day, EGARCH's filter forgets about 1 − β + 0.4·α of an error in its log variance. With less
# α it can forget nothing, and with more it can overshoot. Either makes the likelihood jagged.
EGARCH_ALPHA = (0.05, 1.0)
# Parameters of arch's models, for returns scaled to a residual variance of one.
_VOLATILITY_BOUNDS = {
    "garch": {OMEGA: (1e-8, 10.0), ALPHA: (0.0, 1.0), BETA: (0.0, 1.0)},
    "gjr": {OMEGA: (1e-8, 10.0), ALPHA: (0.0, 1.0), GAMMA: (0.0, 2.0), BETA: (0.0, 1.0)},
    "egarch": {
        OMEGA: (-np.log(1e4), np.log(1e4)),
        ALPHA: EGARCH_ALPHA,
        GAMMA: (-np.inf, np.inf),
        BETA: (0.0, 1.0),
    },
}
_LAW_BOUNDS: dict[str, dict[int, tuple[float, float]]] = {
    "normal": {},
    "t": {NU: (1 / 500, 1 / 2.05)},
    "skewt": {NU: (1 / 300, 1 / 2.05), SKEW: (-LARGEST_SKEW, LARGEST_SKEW)},
}


def places(spec: ModelSpec) -> dict[str, int]:
    """Where each of the model's parameters is in the vector, in arch's order and by its names."""
    lagged = {"Const": CONST} | {f"y[{lag + 1}]": PHI + lag for lag in range(spec.order)}
    mean = {"zero": {}, "constant": {"mu": CONST}, "ar": lagged}.get(
        spec.mean, lagged | {"theta[1]": THETA}
    )
    leverage = {} if spec.volatility == "garch" else {"gamma[1]": GAMMA}
    law = {"normal": {}, "t": {"nu": NU}, "skewt": {"eta": NU, "lambda": SKEW}}[spec.distribution]
    return mean | {"omega": OMEGA, "alpha[1]": ALPHA} | leverage | {"beta[1]": BETA} | law


def coordinate_bounds(spec: ModelSpec) -> Floats:
    """The lower bounds above the upper. They are equal where the model lacks the parameter."""
    bounds = np.zeros((PHI + spec.order, 2))
    bounds[list(places(spec).values())] = -np.inf, np.inf
    if spec.mean == "arma":
        bounds[PHI] = -LARGEST_ARMA_ROOT, LARGEST_ARMA_ROOT
        bounds[THETA] = -LARGEST_THETA, LARGEST_THETA
    for place, ends in (
        _VOLATILITY_BOUNDS[spec.volatility] | _LAW_BOUNDS[spec.distribution]
    ).items():
        bounds[place] = ends
    return bounds.T.copy()


def rescaled(parameters: Floats, exponential: Bools | bool, factor: Floats | float) -> Floats:
    """The parameters (one vector, or rows of them) of the returns multiplied by `factor`."""
    scaled = parameters.copy()
    omega, beta = parameters[..., OMEGA], parameters[..., BETA]
    scaled[..., CONST] *= factor
    scaled[..., OMEGA] = np.where(
        exponential, omega + 2 * (1 - beta) * np.log(factor), omega * factor**2
    )
    return scaled


def to_coordinates(parameters: Floats, spec: ModelSpec) -> Floats:
    """The nearest point of the box."""
    point = parameters.copy()
    point[NU] = 1 / parameters[NU]
    if spec.volatility != "egarch":
        point[GAMMA] += parameters[ALPHA]
        point[BETA] /= max(1 - parameters[ALPHA] - parameters[GAMMA] / 2, 1e-12)
    return np.clip(point, *coordinate_bounds(spec))


@compiled
def to_parameters(point: Floats, kind: int, parameters: Floats) -> None:
    for i in range(point.size):
        parameters[i] = point[i]
    parameters[NU] = 1 / point[NU]
    if kind == GJR:
        parameters[GAMMA] -= point[ALPHA]
    if kind != EGARCH:
        parameters[BETA] *= 1 - point[ALPHA] - parameters[GAMMA] / 2


@compiled
def chain_to_coordinates(point: Floats, kind: int, score: Floats) -> None:
    """Turn derivatives by the parameters into derivatives by the coordinates, in place."""
    score[NU] = -score[NU] / point[NU] ** 2 if point[NU] > 0 else 0.0
    through_beta = score[BETA] * point[BETA]
    if kind == GARCH:
        score[ALPHA] -= through_beta
        score[BETA] *= 1 - point[ALPHA]
    elif kind == GJR:
        score[ALPHA] -= score[GAMMA] + through_beta / 2
        score[GAMMA] -= through_beta / 2
        score[BETA] *= 1 - (point[ALPHA] + point[GAMMA]) / 2
