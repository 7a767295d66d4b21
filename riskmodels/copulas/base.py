"""What every copula offers.

The variables are losses. They travel as normal scores, Φ⁻¹(u), which keep both tails precise, in
arrays of variables by observations.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from varflow.riskmodels.core.numerics import Floats

SCORE_GRID = np.linspace(-8, 8, 2049)


class Copula(ABC):
    @property
    @abstractmethod
    def size(self) -> int:
        """The number of variables."""

    @property
    @abstractmethod
    def theta(self) -> float:
        """The generator's parameter, or the mean correlation between pairs."""

    @abstractmethod
    def log_density(self, scores: Floats) -> Floats:
        """ln c(u) of each observation."""

    @abstractmethod
    def sample(self, normals: Floats, exposures: Floats) -> Floats:
        """Scores from `size + 1` rows of independent normals. As far as the family allows, the
        first row decides the loss of a book with these exposures, and is low where that is high."""

    @abstractmethod
    def diagonal(self, probabilities: Floats, generator: np.random.Generator) -> Floats:
        """C(t, …, t) for each t in the upper tail."""

    @abstractmethod
    def joint_tail(self, tails: Floats, generator: np.random.Generator) -> list["JointTail"]:
        """The law of each variable given C(U) ≥ 1 − a, for each tail a."""

    @abstractmethod
    def standard_errors(self, scores: Floats) -> tuple[float, float]:
        """Of θ and of the degrees of freedom, from the observed information at a maximum of the
        likelihood, taking the margins as known. NaN where there is none."""


@dataclass(frozen=True, eq=False)
class JointTail:
    """Replications by variables by SCORE_GRID of probability, up to a common factor.

    An axis of length 1 stands for all: one replication is exact, and one variable is every
    variable. `effective_draws` is Kish's size of a weighted sample.
    """

    mass: Floats
    effective_draws: float = np.inf


@dataclass(frozen=True, eq=False)
class CopulaFit:
    """`at_limit` is set where the likelihood still rises at the end of a parameter's range."""

    copula: Copula
    loglik: float
    parameters: int
    nu: float = np.nan
    at_limit: bool = False
    repaired: bool = False

    @property
    def aic(self) -> float:
        return 2 * self.parameters - 2 * self.loglik


def binned(scores: Floats, weights: Floats) -> Floats:
    """Weights shared between the neighbouring nodes of SCORE_GRID, so that their mean is kept."""
    flat, size = weights.ravel(), len(SCORE_GRID)
    place = (scores.ravel() - SCORE_GRID[0]) / (SCORE_GRID[1] - SCORE_GRID[0])
    beyond, whole = np.modf(np.clip(place, 0, size - 1 - 1e-9))
    cell = whole.astype(np.intp)
    below, above = (
        np.bincount(cell, flat * (1 - beyond), size),
        np.bincount(cell + 1, flat * beyond, size),
    )
    return np.asarray(below + above, dtype=np.float64)
