"""CCVaR: the mean loss of a book given C(U) ≥ β (Molina Barreto and Ishimura).

The loss is a sum over positions, so only each variable's own law within that event is needed.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from varflow.riskmodels.copulas.archimedean import Archimedean
from varflow.riskmodels.copulas.base import SCORE_GRID, Copula, JointTail
from varflow.riskmodels.copulas.generators import Gumbel
from varflow.riskmodels.core.numerics import Floats
from varflow.riskmodels.marginals.laws import Laws

FEWEST_EFFECTIVE_DRAWS = 100


class Estimate(NamedTuple):
    """`error` is the sampling error, and NaN for a value found by quadrature."""

    value: float
    error: float


def ccvar(
    copula: Copula, losses: Floats, tails: Floats, generator: np.random.Generator
) -> list[Estimate]:
    """For each tail 1 − β. `losses` holds each variable's loss at every score of SCORE_GRID.

    The value is NaN where the event is too rare for the simulation to find.
    """
    return [_mean_loss(tail, losses) for tail in copula.joint_tail(tails, generator)]


def independence(size: int) -> Copula:
    """The copula whose CCVaR is MCVaR."""
    return Archimedean(Gumbel(1.0), size)


def errors_by_loss_score(law: Laws) -> Floats:
    """A return's standardised error at each score of its loss. The event keeps every score above
    0, so gains are cut off before their growth can overflow."""
    return law.quantile(special.ndtr(-np.maximum(SCORE_GRID, -3.0)))[0]


def _mean_loss(tail: JointTail, losses: Floats) -> Estimate:
    if tail.effective_draws < FEWEST_EFFECTIVE_DRAWS:
        return Estimate(np.nan, np.nan)
    totals, chances = (tail.mass * losses).sum(axis=(1, 2)), tail.mass[:, 0].sum(axis=1)
    value = float(totals.sum() / chances.sum())
    if len(totals) == 1:
        return Estimate(value, np.nan)
    misses = (totals - value * chances) / chances.mean()
    return Estimate(value, float(misses.std(ddof=1) / np.sqrt(len(misses))))
