"""The t copula, and the Gaussian as its limit, in any dimension."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from varflow.riskmodels.copulas.base import Copula, CopulaFit, JointTail
from varflow.riskmodels.copulas.line_sampling import joint_tails
from varflow.riskmodels.copulas.student import MultivariateT, Quantiles
from varflow.riskmodels.core.numerics import Floats
from varflow.riskmodels.scenarios.correlation import repaired, split_covariance
from varflow.riskmodels.scenarios.samplers import SOBOL

LOWEST_NU, HIGHEST_NU = 2.0, 200.0
_LOGLIK_TOLERANCE = 1e-4
_MOST_STEPS = 200
_DIAGONAL_DRAWS = 32_768


@dataclass(frozen=True, eq=False)
class Elliptical(Copula):
    correlation: Floats
    nu: float = np.inf

    @property
    def size(self) -> int:
        return len(self.correlation)

    @property
    def theta(self) -> float:
        return float(self.correlation[np.triu_indices(self.size, 1)].mean())

    def log_density(self, scores: Floats) -> Floats:
        values = Quantiles(scores).at(self.nu)
        return _log_joint(values, self.correlation, self.nu)[0] - _log_margins(values, self.nu)

    def sample(self, normals: Floats, exposures: Floats) -> Floats:
        return self._law.margin.scores(self._law.variates(normals, exposures))

    def diagonal(self, probabilities: Floats, generator: np.random.Generator) -> Floats:
        normals, weights = SOBOL.draw(generator, self.size + 1, _DIAGONAL_DRAWS)
        highest = special.ndtr(self.sample(normals, np.ones(self.size)).max(axis=0))
        order = np.argsort(highest)
        return 1 - np.interp(probabilities, highest[order], np.cumsum(weights[order][::-1])[::-1])

    def joint_tail(self, tails: Floats, generator: np.random.Generator) -> list[JointTail]:
        return joint_tails(self._law, tails, generator)

    def standard_errors(self, scores: Floats) -> tuple[float, float]:
        # The direction in which the data say least about the mean correlation.
        direction = _keeping_diagonal(
            self.correlation @ (1 - np.eye(self.size)) @ self.correlation, self.correlation
        )
        direction *= 1e-3 / np.abs(np.linalg.solve(self.correlation, direction)).max()
        steps = np.array([Elliptical(direction).theta, 1e-2 * self.nu])

        def loglik(along: int, up: int) -> float:
            nu = self.nu + up * steps[1] if up else self.nu
            return Elliptical(self.correlation + along * direction, nu).log_density(scores).sum()

        here = loglik(0, 0)
        first = 2 * here - loglik(1, 0) - loglik(-1, 0)
        if not LOWEST_NU < self.nu < HIGHEST_NU:
            return (abs(steps[0]) / np.sqrt(first) if first > 0 else np.nan), np.nan
        second = 2 * here - loglik(0, 1) - loglik(0, -1)
        mixed = (loglik(1, 1) + loglik(-1, -1) - loglik(1, -1) - loglik(-1, 1)) / 4
        if first <= 0 or (determinant := first * second - mixed**2) <= 0:
            return np.nan, np.nan
        theta_error, nu_error = np.abs(steps) * np.sqrt(np.array([second, first]) / determinant)
        return theta_error, nu_error

    @cached_property
    def _law(self) -> MultivariateT:
        return MultivariateT(self.correlation, self.nu)


def fit_gaussian(scores: Floats) -> CopulaFit:
    """Maximum likelihood."""
    return _fit_correlation(scores, np.inf, *_start(scores))


def fit_t(scores: Floats) -> CopulaFit:
    """Maximum likelihood: a search over 1/ν, with the best correlation matrix at each."""
    from scipy.optimize import minimize_scalar

    quantiles, (start, singular) = Quantiles(scores), _start(scores)
    tried: list[CopulaFit] = []

    def cost(nu: float) -> float:
        nonlocal start
        tried.append(fit := _fit_correlation(quantiles.at(nu), nu, start, singular))
        assert isinstance(fit.copula, Elliptical)
        start = fit.copula.correlation
        return -fit.loglik

    ends, tolerance = (1 / HIGHEST_NU, 1 / LOWEST_NU), 1e-3
    found = minimize_scalar(
        lambda inverse: cost(1 / inverse), bounds=ends, options={"xatol": tolerance}
    )
    for nu in (LOWEST_NU, HIGHEST_NU):
        if abs(found.x - 1 / nu) < 2 * tolerance:
            cost(nu)
    return max(tried, key=lambda fit: fit.loglik)


def _start(scores: Floats) -> tuple[Floats, bool]:
    correlation, singular = repaired(split_covariance(scores @ scores.T)[1])
    return correlation, bool(singular)


def _fit_correlation(values: Floats, nu: float, correlation: Floats, singular: bool) -> CopulaFit:
    """Step towards the weighted scatter matrix while keeping the diagonal at 1: Fisher scoring.

    The likelihood of singular data has no maximum, so their repaired matrix is kept as it is.
    """
    size, count = values.shape
    density, distances = _log_joint(values, correlation, nu)
    loglik, length = density.sum(), 1.0
    for _ in range(0 if singular else _MOST_STEPS):
        weighted = values if np.isinf(nu) else values * ((nu + size) / (nu + distances))
        step = _keeping_diagonal(weighted @ values.T / count - correlation, correlation)
        try:
            density, moved = _log_joint(values, trial := correlation + length * step, nu)
            gain = density.sum() - loglik
        except np.linalg.LinAlgError:
            gain = -np.inf
        if gain > 0:
            correlation, distances, loglik = trial, moved, loglik + gain
        else:
            length /= 2
        if abs(gain) < _LOGLIK_TOLERANCE:
            break
    return CopulaFit(
        Elliptical(correlation, nu),
        float(loglik - _log_margins(values, nu).sum()),
        size * (size - 1) // 2 + int(np.isfinite(nu)),
        nu=nu if np.isfinite(nu) else np.nan,
        at_limit=nu in (LOWEST_NU, HIGHEST_NU),
        repaired=singular,
    )


def _keeping_diagonal(change: Floats, correlation: Floats) -> Floats:
    """The nearest change with a zero diagonal, in the metric of the Fisher information."""
    multipliers = np.linalg.solve(correlation**2, np.diagonal(change))
    kept = change - (correlation * multipliers) @ correlation
    np.fill_diagonal(kept, 0.0)
    return (kept + kept.T) / 2


def _log_joint(values: Floats, correlation: Floats, nu: float) -> tuple[Floats, Floats]:
    """The joint log density but for a power of π, and the squared Mahalanobis distances."""
    size, factor = len(values), np.linalg.cholesky(correlation)
    distances = ((np.linalg.inv(factor) @ values) ** 2).sum(axis=0)
    return _log_kernel(distances, size, nu) - np.log(np.diagonal(factor)).sum(), distances


def _log_margins(values: Floats, nu: float) -> Floats:
    return _log_kernel(values**2, 1, nu).sum(axis=0)


def _log_kernel(distances: Floats, size: int, nu: float) -> Floats:
    if np.isinf(nu):
        return -distances / 2
    peak = special.gammaln((nu + size) / 2) - special.gammaln(nu / 2)
    return peak - (nu + size) / 2 * np.log1p(distances / nu)
