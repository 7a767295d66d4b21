"""Archimedean copulas in any dimension.

φ(U) is a radius R times a point spread evenly over the simplex, where R = φ(C(U)) has the density
r^(d−1)·|ψ⁽ᵈ⁾(r)|/(d − 1)! (McNeil and Nešlehová 2009). Sampling and the joint tail both use this.
"""

from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from scipy import special

from varflow.riskmodels.copulas.base import Copula, CopulaFit, JointTail, binned
from varflow.riskmodels.copulas.generators import Generator
from varflow.riskmodels.core.numerics import Floats

_SMALLEST_TAIL = 1e-14
_RESOLVED = 1e-12


@dataclass(frozen=True)
class Archimedean(Copula):
    generator: Generator
    variables: int = 2

    @property
    def size(self) -> int:
        return self.variables

    @property
    def theta(self) -> float:
        return self.generator.theta

    def log_density(self, scores: Floats) -> Floats:
        parts = self.generator.phi(special.log_ndtr(scores))
        joint = self.generator.log_derivative(parts.sum(axis=0), self.size)
        return joint - self.generator.log_derivative(parts, 1).sum(axis=0)

    def sample(self, normals: Floats, exposures: Floats) -> Floats:
        lead = normals[0] if exposures.sum() >= 0 else -normals[0]
        radius = np.exp(np.interp(lead, *self._radius_by_score))
        gaps = -special.log_ndtr(normals[1:])
        return special.ndtri_exp(self.generator.log_psi(radius * gaps / gaps.sum(axis=0)))

    def diagonal(self, probabilities: Floats, generator: np.random.Generator) -> Floats:
        return np.exp(self.generator.log_psi(self.size * self.generator.phi(np.log(probabilities))))

    def joint_tail(self, tails: Floats, generator: np.random.Generator) -> list[JointTail]:
        rule = self._tail_of_pair if self.size == 2 else self.tail_by_radius
        return [JointTail(rule(tail)[None, None]) for tail in tails]

    def standard_errors(self, scores: Floats) -> tuple[float, float]:
        low, high = limits(type(self.generator), self.size)
        step = min(1e-3 * max(abs(self.theta), 1), (self.theta - low) / 4, (high - self.theta) / 4)
        below, here, above = (
            self._at(self.theta + move).log_density(scores).sum() for move in (-step, 0, step)
        )
        drop = 2 * here - below - above
        return float(step / np.sqrt(drop)) if drop > 0 else np.nan, np.nan

    def tail_by_radius(self, tail: float) -> Floats:
        """For any d: φ(Uᵢ) = R·B, with R ≤ φ(β) and B an independent Beta(1, d − 1)."""
        generator, size = self.generator, self.size
        beyond, weights = _nodes_towards_zero(tail)
        radius = generator.phi(np.log1p(-beyond))
        log_density = (size - 1) * np.log(radius) + generator.log_derivative(radius, size)
        log_density -= generator.log_derivative(radius, 1)
        below, share_weights = _nodes_towards_zero(1.0)
        shares = -np.expm1(np.log1p(-below) / (size - 1))
        scores = special.ndtri_exp(generator.log_psi(np.outer(radius, shares)))
        mass = np.outer(weights * np.exp(log_density - log_density.max()), share_weights)
        return binned(scores, mass)

    def _tail_of_pair(self, tail: float) -> Floats:
        """Molina Barreto and Ishimura's theorem: U has a density ∝ 1 − φ′(t)/φ′(β) above β."""
        beyond, weights = _nodes_towards_zero(tail)
        radii = self.generator.phi(np.log1p(-np.append(beyond, tail)))
        slopes = self.generator.log_derivative(radii, 1)
        return binned(-special.ndtri(beyond), -weights * np.expm1(slopes[-1] - slopes[:-1]))

    def _at(self, theta: float) -> "Archimedean":
        return replace(self, generator=replace(self.generator, theta=theta))

    @cached_property
    def _radius_by_score(self) -> tuple[Floats, Floats]:
        """ln r against Φ⁻¹(P(R ≤ r)), where P(R > r) = Σ rᵏ·|ψ⁽ᵏ⁾(r)|/k! over k < d."""
        generator = self.generator
        spread = np.linspace(0, 1, 2049)
        # R is at most d times the largest φ(Uᵢ), so these radii span its law.
        radius = generator.phi(special.log_ndtr(7 - 14 * spread)) * self.size**spread
        log_radius, above = np.log(radius), np.exp(generator.log_psi(radius))
        for k in range(1, self.size):
            log_term = k * log_radius + generator.log_derivative(radius, k)
            above += np.exp(log_term - special.gammaln(k + 1))
        kept = (above > _RESOLVED) & (above < 1 - _RESOLVED)
        return np.maximum.accumulate(-special.ndtri(above[kept])), log_radius[kept]


def limits(family: type[Generator], size: int) -> tuple[float, float]:
    low, high = family.limits
    return (low if size == 2 or family.lowest_for_many is None else family.lowest_for_many), high


def fit_archimedean(family: type[Generator], scores: Floats) -> CopulaFit:
    """Maximum likelihood."""
    from scipy.optimize import minimize_scalar

    def copula(theta: float) -> Archimedean:
        return Archimedean(family(float(theta)), len(scores))

    def cost(theta: float) -> float:
        return -float(copula(theta).log_density(scores).sum())

    ends = limits(family, len(scores))
    found = minimize_scalar(cost, bounds=ends, method="bounded", options={"xatol": 1e-7})
    end = min(ends, key=lambda each: abs(each - found.x))
    at_limit = bool(abs(end - found.x) < 1e-6 * max(abs(end), 1))
    theta = end if at_limit else found.x
    return CopulaFit(copula(theta), -cost(theta), 1, at_limit=at_limit)


@cache
def _nodes_towards_zero(top: float) -> tuple[Floats, Floats]:
    """Quadrature on (0, top), even in the logarithm near 0, where quantiles are unbounded, and
    crowded near the top, where the radius of many variables is."""
    depth = np.log(top / _SMALLEST_TAIL)
    edges = np.concatenate([[0.0], np.geomspace(1e-3, 2, 9), np.linspace(4, depth, 10)])
    nodes, weights = np.polynomial.legendre.leggauss(10)
    half = np.diff(edges)[:, None] / 2
    points = top * np.exp(-(edges[:-1, None] + half * (nodes + 1)))
    return points.ravel(), (points * half * weights).ravel()
