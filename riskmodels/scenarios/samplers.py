"""Ways to draw independent standard normal vectors, and to give them a correlation.

Quadratic resampling and kurtosis control follow Hibiki (1998), sections 2 and 3.
"""

import threading
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from scipy import special

from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.numerics import Floats
from varflow.riskmodels.scenarios.correlation import aimed

REPLICATIONS = 8
FEWEST_DRAWS, MOST_DRAWS = 64, 131_072

# The law that the first Sobol coordinate follows: the normal, mixed with one in its left tail.
_TAIL_SHARE, _TAIL_MEAN, _TAIL_DEVIATION = 0.6, -2.3, 1.1
_SOBOL_BITS = 30
# SciPy loads its direction numbers into a global on first use.
_SOBOL_LOCK = threading.Lock()


class Points(NamedTuple):
    """Variables by draws, one replication after another. Each replication's weights sum to
    about 1, and are exactly equal unless the sampler favours the tail."""

    normals: Floats
    weights: Floats


class Sampler(ABC):
    @abstractmethod
    def draw(self, generator: np.random.Generator, variables: int, draws: int) -> Points:
        """One replication."""

    @abstractmethod
    def loadings(self, factor: Floats, exposures: Floats) -> Floats:
        """The factor of the correlation matrix, rearranged to suit this sampler's variables."""

    def fewest_draws(self, variables: int) -> int:
        return FEWEST_DRAWS

    def replicate(self, generator: np.random.Generator, variables: int, draws: int) -> Points:
        """Independent replications, whose spread gives the sampling error."""
        each = [self.draw(generator, variables, draws) for _ in range(REPLICATIONS)]
        return Points(*(np.concatenate(part, axis=-1) for part in zip(*each, strict=True)))


@dataclass(frozen=True)
class PseudoRandom(Sampler):
    """Hibiki's samplers. With antithetic pairs an odd number of draws is rounded up."""

    antithetic: bool = True
    matched: bool = True
    resampled: bool = False
    kurtosis: Literal["ignored", "best_first", "worst_first"] = "ignored"

    def draw(self, generator: np.random.Generator, variables: int, draws: int) -> Points:
        if self.antithetic:
            half = generator.standard_normal((variables, (draws + 1) // 2))
            normals = np.hstack([half, -half])
        else:
            normals = generator.standard_normal((variables, draws))
        if self.matched:
            normals /= normals.std(axis=1, ddof=1, keepdims=True)
        if self.kurtosis != "ignored":
            squares = normals**2
            miss = np.abs((squares**2).mean(axis=1) / squares.mean(axis=1) ** 2 - 3)
            normals = normals[np.argsort(miss if self.kurtosis == "best_first" else -miss)]
        size = normals.shape[1]
        if self.resampled:
            normals = np.linalg.inv(np.linalg.cholesky(normals @ normals.T / (size - 1))) @ normals
        return Points(normals, np.full(size, 1 / size))

    def loadings(self, factor: Floats, exposures: Floats) -> Floats:
        if self.kurtosis == "ignored":
            return factor
        heaviest_first = np.argsort(-np.abs(factor).sum(axis=-2), axis=-1, kind="stable")
        return np.take_along_axis(factor, heaviest_first[..., None, :], axis=-1)

    def fewest_draws(self, variables: int) -> int:
        return max(FEWEST_DRAWS, 4 * variables if self.resampled else 0)


@dataclass(frozen=True)
class Sobol(Sampler):
    """Scrambled Sobol points, rounded up to a power of 2.

    The first coordinate is the most even, so it is aimed along the book's exposure. It is drawn
    mostly from its left tail, with weights to undo that, which are never above 2.5 times equal.
    """

    def draw(self, generator: np.random.Generator, variables: int, draws: int) -> Points:
        uniforms = sobol_uniforms(generator, variables, draws)
        grid = np.linspace(-10, 7, 8193)
        shifted = special.ndtr((grid - _TAIL_MEAN) / _TAIL_DEVIATION)
        mixture = (1 - _TAIL_SHARE) * special.ndtr(grid) + _TAIL_SHARE * shifted
        normals = special.ndtri(uniforms)
        lead = normals[0] = np.interp(uniforms[0], mixture, grid)
        ratio = np.exp((lead**2 - ((lead - _TAIL_MEAN) / _TAIL_DEVIATION) ** 2) / 2)
        density = 1 - _TAIL_SHARE + _TAIL_SHARE * ratio / _TAIL_DEVIATION
        return Points(normals, 1 / (density * len(lead)))

    def loadings(self, factor: Floats, exposures: Floats) -> Floats:
        return aimed(factor, exposures)


SOBOL = Sobol()
SAMPLERS: Mapping[str, Sampler] = {
    "sobol": SOBOL,
    "plain": PseudoRandom(antithetic=False, matched=False),
    "antithetic": PseudoRandom(matched=False),
    "moment_matching": PseudoRandom(),
    "qr": PseudoRandom(resampled=True),
    "kc": PseudoRandom(kurtosis="best_first"),
    "qr_kc": PseudoRandom(resampled=True, kurtosis="best_first"),
    "reverse_kc": PseudoRandom(kurtosis="worst_first"),
    "qr_reverse_kc": PseudoRandom(resampled=True, kurtosis="worst_first"),
}


def sobol_uniforms(generator: np.random.Generator, variables: int, draws: int) -> Floats:
    """Variables by draws, strictly inside the unit cube."""
    from scipy.stats import qmc

    with _SOBOL_LOCK:
        engine = qmc.Sobol(variables, bits=_SOBOL_BITS, rng=generator)
    points = engine.random_base2((draws - 1).bit_length())
    return np.ascontiguousarray(points.T) + 0.5 ** (_SOBOL_BITS + 1)


def check_draws(draws: int) -> None:
    if not FEWEST_DRAWS <= draws <= MOST_DRAWS:
        raise InputError(f"draws must be {FEWEST_DRAWS} to {MOST_DRAWS:,}, not {draws:,}")
