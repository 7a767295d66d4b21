"""The Archimedean generators φ, with C(u) = ψ(Σφ(uᵢ)) and ψ = φ⁻¹.

They take and give ln t rather than t, which stays precise both near 0 and near 1.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import special

from varflow.riskmodels.core.numerics import Floats

_ALMOST_ZERO = 1e-6


@dataclass(frozen=True)
class Generator(ABC):
    """`limits` is the range of θ that is searched for two variables, and `lowest_for_many` its
    lower end for more, or None where the family has no such copula. Beyond the upper limits, at a
    Kendall's τ of 0.9 or more, φ leaves the range of floating point."""

    theta: float
    limits: ClassVar[tuple[float, float]]
    lowest_for_many: ClassVar[float | None]

    @abstractmethod
    def phi(self, log_t: Floats) -> Floats:
        """φ(t)."""

    @abstractmethod
    def log_psi(self, s: Floats) -> Floats:
        """ln ψ(s)."""

    @abstractmethod
    def log_derivative(self, s: Floats, order: int) -> Floats:
        """ln |ψ⁽ᵏ⁾(s)|, for an order k of at least 1."""


class Clayton(Generator):
    """φ = t^(−θ) − 1."""

    limits, lowest_for_many = (_ALMOST_ZERO, 20.0), _ALMOST_ZERO

    def phi(self, log_t: Floats) -> Floats:
        return np.expm1(-self.theta * log_t)

    def log_psi(self, s: Floats) -> Floats:
        return -np.log1p(s) / self.theta

    def log_derivative(self, s: Floats, order: int) -> Floats:
        power = 1 / self.theta
        return np.log(power + np.arange(order)).sum() - (power + order) * np.log1p(s)


class Gumbel(Generator):
    """φ = (−ln t)^θ. At θ = 1 the variables are independent."""

    limits, lowest_for_many = (1.0, 20.0), 1.0

    def phi(self, log_t: Floats) -> Floats:
        return (-log_t) ** self.theta

    def log_psi(self, s: Floats) -> Floats:
        return -(s ** (1 / self.theta))

    def log_derivative(self, s: Floats, order: int) -> Floats:
        # |ψ⁽ᵏ⁾| = ψ·s⁻ᵏ·Σⱼ aⱼ·s^(j/θ). Differentiating once more gives each aⱼ from two before.
        power, log_s = 1 / self.theta, np.log(s)
        coefficients = np.log([power])
        for k in range(1, order):
            coefficients = _next_order(
                coefficients, k - power * np.arange(1.0, k + 1, dtype=np.float64), power
            )
        series = _log_polynomial(coefficients, power * log_s)
        return self.log_psi(s) + (power - order) * log_s + series


class Joe(Generator):
    """φ = −ln(1 − (1 − t)^θ)."""

    limits, lowest_for_many = (1.0, 20.0), 1.0

    def phi(self, log_t: Floats) -> Floats:
        return -_log_complement(self.theta * _log_complement(log_t))

    def log_psi(self, s: Floats) -> Floats:
        return _log_complement(_log_complement(-s) / self.theta)

    def log_derivative(self, s: Floats, order: int) -> Floats:
        power, log_rest = 1 / self.theta, _log_complement(-s)
        series = _log_odds_series(-s - log_rest, order, power)
        return np.log(power) + (power - 1) * log_rest - s + series


class Frank(Generator):
    """φ = −ln((e^(−θt) − 1)/(e^(−θ) − 1))."""

    limits, lowest_for_many = (-25.0, 80.0), _ALMOST_ZERO

    def phi(self, log_t: Floats) -> Floats:
        t, theta, whole = np.exp(log_t), self.theta, np.expm1(-self.theta)
        rest = np.exp(-theta * t) * np.expm1(theta * np.expm1(log_t)) / whole
        near_zero = -np.log(np.expm1(-theta * t) / whole)
        return np.where(rest < 0.5, -np.log1p(-np.minimum(rest, 0.5)), near_zero)

    def log_psi(self, s: Floats) -> Floats:
        theta = self.theta
        rest = np.logaddexp(-s, _log_complement(-s) + theta) / theta
        near_zero = -np.log1p(np.maximum(np.expm1(-theta) * np.exp(-s), -1 + 1e-16)) / theta
        return np.where(
            rest < 0.999, np.log1p(-np.minimum(rest, 0.999)), special.xlogy(1, near_zero)
        )

    def log_derivative(self, s: Floats, order: int) -> Floats:
        theta = self.theta
        log_rest = np.logaddexp(_log_complement(-s), -s - theta)
        log_odds = np.log(abs(np.expm1(-theta))) - s - log_rest
        series = _log_odds_series(log_odds, order, 0.0, negative=theta < 0)
        return log_odds - np.log(abs(theta)) + series


class AliMikhailHaq(Generator):
    """φ = ln((1 − θ(1 − t))/t)."""

    limits, lowest_for_many = (-1.0, 1 - _ALMOST_ZERO), 0.0

    def phi(self, log_t: Floats) -> Floats:
        return np.log1p((1 - self.theta) * np.expm1(-log_t))

    def log_psi(self, s: Floats) -> Floats:
        return -s - np.log1p(-self.theta * np.expm1(-s) / (1 - self.theta))

    def log_derivative(self, s: Floats, order: int) -> Floats:
        log_psi = self.log_psi(s)
        log_odds = log_psi + np.log(max(abs(self.theta), 1e-300) / (1 - self.theta))
        return log_psi + _log_odds_series(log_odds, order + 1, 0.0, negative=self.theta < 0)


class GumbelBarnett(Generator):
    """φ = ln(1 − θ·ln t), so that C = uv·exp(−θ·ln u·ln v). Its dependence is negative."""

    limits, lowest_for_many = (_ALMOST_ZERO, 1.0), None

    def phi(self, log_t: Floats) -> Floats:
        return np.log1p(-self.theta * log_t)

    def log_psi(self, s: Floats) -> Floats:
        return -np.expm1(s) / self.theta

    def log_derivative(self, s: Floats, order: int) -> Floats:
        first = self.log_psi(s) + s - np.log(self.theta)
        return first if order == 1 else first + np.log((np.expm1(s) + 1 - self.theta) / self.theta)


def _log_complement(log_p: Floats) -> Floats:
    """ln(1 − p)."""
    small = special.log1p(-np.exp(np.minimum(log_p, -1.0)))
    return np.where(log_p < -1, small, np.log(-np.expm1(np.minimum(log_p, -1e-320))))


def _log_odds_series(log_y: Floats, order: int, power: float, negative: bool = False) -> Floats:
    """ln Σⱼ cⱼ·yʲ⁻¹: the factor that order − 1 derivatives in −s add to (1 − z)^power·y, where z
    is a multiple of e⁻ˢ and y = z/(1 − z), whose own derivative is y + y²."""
    coefficients = np.zeros(1)
    for k in range(1, order):
        degrees = np.arange(1.0, k + 1)
        coefficients = _next_order(coefficients, degrees, degrees - power)
    return _log_polynomial(coefficients, log_y, negative)


def _next_order(log_coefficients: Floats, staying: Floats, rising: Floats | float) -> Floats:
    """Each term stays at its degree with one factor, and rises by a degree with another."""
    stay, rise = (log_coefficients + special.xlogy(1, factor) for factor in (staying, rising))
    return np.logaddexp(np.append(stay, -np.inf), np.append(-np.inf, rise))


def _log_polynomial(log_coefficients: Floats, log_x: Floats, negative: bool = False) -> Floats:
    if len(log_coefficients) == 1:
        return np.full_like(log_x, log_coefficients[0])
    degrees = np.arange(len(log_coefficients)).reshape(-1, *[1] * np.ndim(log_x))
    terms = log_coefficients.reshape(degrees.shape) + degrees * log_x
    peak = terms.max(axis=0)
    signs = (-1.0 if negative else 1.0) ** degrees
    return peak + special.xlogy(1, np.abs((signs * np.exp(terms - peak)).sum(axis=0)))
