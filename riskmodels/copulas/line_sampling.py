"""The joint tail of an elliptical copula, an event too rare for plain draws to reach.

Write X = Y + s·(1, …, 1), where s is normal and independent of Y, given the χ² variable. C rises
with s, and reaches β where s is the β-quantile of maxᵢ(X′ᵢ − Yᵢ) over a second sample X′. So each
draw of Y is a line whose chance of lying in the event is known, and whose part inside the event
is integrated by Gauss–Laguerre quadrature.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from varflow.riskmodels.copulas.base import JointTail, binned
from varflow.riskmodels.copulas.student import MultivariateT
from varflow.riskmodels.core.numerics import Floats, compiled
from varflow.riskmodels.scenarios.correlation import aimed
from varflow.riskmodels.scenarios.samplers import REPLICATIONS, sobol_uniforms
from varflow.riskmodels.scenarios.tails import QUANTILE, tail_figures

_REFERENCE_DRAWS = 1024
_LINES = 512
_MOST_PILOTS = 12
_PILOT_SHARE = 0.3


class _Proposal(NamedTuple):
    """The normal law of the χ² variable's score, then of Y's coordinates, as columns."""

    mean: Floats
    deviation: Floats


class _Lines(NamedTuple):
    """`log_weights` undoes the proposal, and `log_chances` is by tail."""

    normals: Floats
    offsets: Floats
    spread: Floats
    log_weights: Floats
    log_chances: Floats


def joint_tails(law: MultivariateT, tails: Floats, random: np.random.Generator) -> list[JointTail]:
    proposal = _adapted(law, tails, random)
    replications = [_draw(law, tails, proposal, random) for _ in range(REPLICATIONS)]
    log_shares = np.stack([each.log_weights + each.log_chances for each in replications], axis=1)
    found = []
    for k, log_share in enumerate(log_shares):
        shares = np.exp(log_share - log_share.max())
        mass = [_mass(law, each, k, own) for each, own in zip(replications, shares, strict=True)]
        found.append(JointTail(np.array(mass), _effective(shares)))
    return found


def _adapted(law: MultivariateT, tails: Floats, random: np.random.Generator) -> _Proposal:
    """Move the proposal towards the lines that matter, by the cross-entropy method. Each pilot's
    weights are flattened until enough lines count."""
    proposal = _Proposal(np.zeros((law.size, 1)), np.ones((law.size, 1)))
    for _ in range(_MOST_PILOTS):
        lines = _draw(law, tails, proposal, random)
        log_shares = lines.log_weights + lines.log_chances.mean(axis=0)
        shares, flattened = np.exp(log_shares - log_shares.max()), False
        while _effective(shares) < _PILOT_SHARE * _LINES:
            log_shares, flattened = 0.8 * log_shares, True
            shares = np.exp(log_shares - log_shares.max())
        mean = np.average(lines.normals, axis=1, weights=shares)[:, None]
        variance = np.average((lines.normals - mean) ** 2, axis=1, weights=shares)[:, None]
        # A narrow proposal misses far lines. Widening costs draws in every dimension.
        proposal = _Proposal(mean, np.sqrt(variance * (1 + 1 / np.sqrt(law.size))))
        if not flattened:
            break
    return proposal


def _draw(
    law: MultivariateT, tails: Floats, proposal: _Proposal, random: np.random.Generator
) -> _Lines:
    standard = special.ndtri(sobol_uniforms(random, law.size, _LINES))
    normals = proposal.mean + proposal.deviation * standard
    divisor = law.margin.divisor(normals[0]) if np.isfinite(law.nu) else np.ones(_LINES)
    # Aimed at the weights of least variance, the first column is a multiple of (1, …, 1).
    steadiest = np.linalg.solve(law.correlation, np.ones(law.size)).astype(np.float64)
    loadings = aimed(law.factor, steadiest)
    axes, lengths, _ = np.linalg.svd(loadings[:, 1:], full_matrices=False)
    spread, offsets = loadings[0, 0] / divisor, axes * lengths @ normals[1:] / divisor
    reference, weights = _exceedances(law, tails, random)
    entries = -tail_figures(_least_margins(offsets, reference), weights, tails, 1)[QUANTILE].T
    log_weights = (standard**2 - normals**2).sum(axis=0) / 2
    return _Lines(normals, offsets, spread, log_weights, special.log_ndtr(-entries / spread))


def _exceedances(
    law: MultivariateT, tails: Floats, random: np.random.Generator
) -> tuple[Floats, Floats]:
    """Weighted draws X′ in which some variable is high: no others bear on C near 1.

    Each draw puts one variable at a tail probability p, whose density falls as 1/(p + floor).
    """
    top, floor = min(2 * tails.max(), 0.999), tails.min() / (2 * law.size)
    span = np.log1p(top / floor)
    uniforms = sobol_uniforms(random, law.size + 1, _REFERENCE_DRAWS)
    depths, chosen = np.modf(uniforms[0] * law.size)
    normals = special.ndtri(np.vstack([floor * np.expm1(span * depths), uniforms[1:]]))
    draws = np.empty((law.size, _REFERENCE_DRAWS))
    for variable, alone in enumerate(np.eye(law.size)):
        draws[:, chosen == variable] = law.variates(normals[:, chosen == variable], alone)
    beyond = special.ndtr(-law.margin.scores(draws))
    counted = (beyond < top) | (np.arange(law.size)[:, None] == chosen)
    density = (counted / (span * (beyond + floor))).mean(axis=0)
    return draws, 1 / (density * _REFERENCE_DRAWS)


def _mass(law: MultivariateT, lines: _Lines, tail: int, shares: Floats) -> list[Floats]:
    depths, depth_weights = np.polynomial.laguerre.laggauss(12)
    along = -lines.spread * special.ndtri_exp(lines.log_chances[tail] - depths[:, None])
    weights = np.outer(depth_weights, shares)
    return [binned(law.margin.scores(offset + along), weights) for offset in lines.offsets]


def _effective(weights: Floats) -> float:
    return float(weights.sum() ** 2 / (weights**2).sum())


@compiled
def _least_margins(points: Floats, reference: Floats) -> Floats:
    """Points by reference draws of minᵢ(pointᵢ − referenceᵢ)."""
    least = np.empty((points.shape[1], reference.shape[1]))
    for point in range(points.shape[1]):
        row = least[point]
        for draw in range(row.size):
            row[draw] = np.inf
        for variable in range(len(points)):
            value, others = points[variable, point], reference[variable]
            for draw in range(row.size):
                margin = value - others[draw]
                row[draw] = margin if margin < row[draw] else row[draw]
    return least
