"""The error laws, all with mean 0 and variance 1: Hansen's skewed t and its special cases."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy import special

from varflow.riskmodels.core.numerics import Floats

_AS_GOOD_AS_NORMAL = 1e15


@dataclass(frozen=True, eq=False)
class Laws:
    """One law a day. Student's t has `skew` 0, and the normal also has `nu` ∞.

    Methods take one row of values for all days, or a row for each, and return a row for each.
    A variable is (S·T − a)/b, where T is a unit-variance Student t, and S is 1 − λ where T is
    negative, which it is with probability (1 − λ)/2, and 1 + λ elsewhere (Hansen 1994).
    """

    nu: Floats
    skew: Floats

    def __getitem__(self, days: int | slice | np.ndarray) -> "Laws":
        return Laws(np.atleast_1d(self.nu[days]), np.atleast_1d(self.skew[days]))

    def cdf(self, values: Floats) -> Floats:
        nu, skew, a, b = self._shape
        shifted = b * values + a
        side = np.where(shifted < 0, 1 - skew, 1 + skew)
        beyond = side * special.stdtr(nu, -np.abs(shifted) / (side * np.sqrt(1 - 2 / nu)))
        return np.where(shifted < 0, beyond, 1 - beyond)

    def log_density(self, values: Floats) -> Floats:
        nu, skew, a, b = self._shape
        shifted = b * values + a
        return np.log(b) + _log_t_density(nu, shifted / np.where(shifted < 0, 1 - skew, 1 + skew))

    def quantile(self, probabilities: Floats) -> Floats:
        side, tail = self._fold(probabilities)
        return self._unfold(side, _t_quantile(self._shape[0], tail))

    def tail_mean(self, probabilities: Floats) -> Floats:
        """The mean of the quantiles below each probability."""
        nu, _, a, b = self._shape
        side, tail = self._fold(probabilities)
        t = _t_quantile(nu, tail)
        partial = -np.exp(_log_t_density(nu, t)) * (nu - 2 + t * t) / (nu - 1)
        return ((side**2 * partial + np.where(side > 0, 0, a)) / probabilities - a) / b

    def at_normal_scores(self, scores: Floats) -> Floats:
        """The quantiles at Φ(scores), from a table: far quicker, and good to 1e-4 within ±8."""
        side, tail = self._fold(special.ndtr(scores))
        nu = self._shape[0]
        return self._unfold(side, _tabulated_t_quantile(nu, special.ndtri(tail)))

    def _fold(self, probabilities: Floats) -> tuple[Floats, Floats]:
        """S, negated on the right, and the probability in the left tail of T that matches."""
        skew = self._shape[1]
        left = probabilities < (1 - skew) / 2
        side = np.where(left, 1 - skew, -1 - skew)
        return side, np.where(left, probabilities, probabilities - 1) / side

    def _unfold(self, side: Floats, t: Floats) -> Floats:
        _, _, a, b = self._shape
        return (side * t - a) / b

    @cached_property
    def _shape(self) -> tuple[Floats, Floats, Floats, Floats]:
        nu, skew = np.minimum(self.nu, _AS_GOOD_AS_NORMAL)[:, None], self.skew[:, None]
        a = 4 * skew * np.exp(_log_t_density(nu, np.zeros(1))) * (nu - 2) / (nu - 1)
        return nu, skew, a, np.sqrt(1 + 3 * skew**2 - a**2)


def _log_t_density(nu: Floats, t: Floats) -> Floats:
    peak = np.log(special.poch(nu / 2, 0.5)) - 0.5 * np.log(np.pi * (nu - 2))
    return peak - (nu + 1) / 2 * np.log1p(t * t / (nu - 2))


def _t_quantile(nu: Floats, probabilities: Floats) -> Floats:
    return special.stdtrit(nu, probabilities) * np.sqrt(1 - 2 / nu)


_INVERSE_NU_STEP, _SCORE_STEP, _LAST_SCORE = 1 / 256, 1 / 32, 8.5


@cache
def _log_ratios() -> Floats:
    """ln(t quantile / normal quantile), which is nearly linear, by 1/ν and by normal score."""
    nu = 1 / np.maximum(np.arange(0, 0.51, _INVERSE_NU_STEP), 1 / _AS_GOOD_AS_NORMAL)
    scores = -np.maximum(np.arange(0, _LAST_SCORE + 2 * _SCORE_STEP, _SCORE_STEP), 1e-3)
    return np.log(special.stdtrit(nu[:, None], special.ndtr(scores)) / scores)


def _tabulated_t_quantile(nu: Floats, scores: Floats) -> Floats:
    table = _log_ratios()
    down, row = np.modf(np.nan_to_num(1 / nu[:, 0]) / _INVERSE_NU_STEP)
    above = row.astype(np.int64)
    ratios = table[above] + down[:, None] * (table[above + 1] - table[above])
    across, column = np.modf(np.clip(np.nan_to_num(-scores), 0, _LAST_SCORE) / _SCORE_STEP)
    near, far = (np.take_along_axis(ratios, column.astype(np.int64) + k, 1) for k in (0, 1))
    return scores * np.exp(near + across * (far - near)) * np.sqrt(1 - 2 / nu)
