"""Student's t from normal scores and back, without its slow quantile function."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from varflow.riskmodels.copulas.base import SCORE_GRID
from varflow.riskmodels.core.numerics import Floats, compiled
from varflow.riskmodels.scenarios.correlation import aimed

_DEGREE = 24
_WIDEST = SCORE_GRID[-1]
_COARSE_GRID = SCORE_GRID[::8]
_NODES = chebyshev.chebpts1(_DEGREE + 1)
_NODE_SCORES = -_WIDEST * np.sqrt((_NODES + 1) / 2)
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_NODES, _DEGREE))


class Quantiles:
    """The t quantiles of one set of normal scores, for any ν, to a relative 1e-7.

    ln(t/z) is a smooth function of z², so a Chebyshev series holds it, and is smooth in ν too.
    """

    def __init__(self, scores: Floats) -> None:
        self.scores = np.clip(scores, -_WIDEST, _WIDEST)

    def at(self, nu: float) -> Floats:
        if np.isinf(nu):
            return self.scores
        ratios = np.log(special.stdtrit(nu, special.ndtr(_NODE_SCORES)) / _NODE_SCORES)
        log_ratio = self._basis @ (_TO_COEFFICIENTS @ ratios)
        return self.scores * np.exp(log_ratio).reshape(self.scores.shape)

    @cached_property
    def _basis(self) -> Floats:
        return chebyshev.chebvander(2 * (self.scores.ravel() / _WIDEST) ** 2 - 1, _DEGREE)


@dataclass(frozen=True)
class Student:
    """Tables for drawing from one t law, good to 1e-4. With an infinite ν only `scores` works."""

    nu: float

    def divisor(self, normals: Floats) -> Floats:
        """√(χ²/ν), rising with a standard normal."""
        return _interpolate(normals, _COARSE_GRID, self._divisors)

    def values(self, scores: Floats) -> Floats:
        """The quantiles at Φ(scores)."""
        return _interpolate(scores, SCORE_GRID, self._values)

    def scores(self, values: Floats) -> Floats:
        """Φ⁻¹ of the probability below each value."""
        if np.isinf(self.nu):
            return values
        # Single precision is ample here, and its arcsinh is several times quicker.
        return _interpolate(np.arcsinh(values.astype(np.float32)), *self._scores)

    @cached_property
    def _divisors(self) -> Floats:
        return np.sqrt(2 * special.gammaincinv(self.nu / 2, special.ndtr(_COARSE_GRID)) / self.nu)

    @cached_property
    def _values(self) -> Floats:
        return _GRID_QUANTILES.at(self.nu)

    @cached_property
    def _scores(self) -> tuple[Floats, Floats]:
        nodes = np.arcsinh(self._values)
        grid = np.linspace(nodes[0], nodes[-1], 2 * len(nodes))
        return grid, np.interp(grid, nodes, SCORE_GRID)


class MultivariateT:
    """The variates behind an elliptical copula. An infinite ν is the normal."""

    def __init__(self, correlation: Floats, nu: float) -> None:
        self.correlation, self.nu, self.size = correlation, nu, len(correlation)
        self.factor = np.linalg.cholesky(correlation).astype(np.float64)
        self.margin, self._given_lead = Student(nu), Student(nu + 1)

    def variates(self, normals: Floats, exposures: Floats) -> Floats:
        """From `size + 1` rows of normals. The first alone decides the exposures' sum of the
        variates, which falls as it rises. Given that t variable, the rest are t with ν + 1."""
        spherical = normals[:-1].copy()
        if np.isfinite(self.nu):
            lead = spherical[0] = self.margin.values(normals[0])
            scale = np.sqrt((self.nu + lead**2) / (self.nu + 1))
            spherical[1:] *= scale / self._given_lead.divisor(normals[-1])
        return aimed(self.factor, -exposures) @ spherical


_GRID_QUANTILES = Quantiles(SCORE_GRID)


def _interpolate(points: Floats, grid: Floats, values: Floats) -> Floats:
    """As np.interp, but many times quicker because the grid is evenly spaced."""
    places = (np.asarray(points, np.float64).ravel() - grid[0]) * (1 / (grid[1] - grid[0]))
    _look_up(places, values)
    return places.reshape(points.shape)


@compiled
def _look_up(places: Floats, values: Floats) -> None:
    last = values.size - 1 - 1e-9
    for i in range(places.size):
        place = last if places[i] > last else places[i] if places[i] > 0 else 0.0
        cell = int(place)
        places[i] = values[cell] + (place - cell) * (values[cell + 1] - values[cell])
