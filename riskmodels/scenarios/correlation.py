"""Correlation matrices: their repair, and their factors. Leading axes are batches."""

from collections.abc import Callable, Mapping

import numpy as np

from varflow.riskmodels.core.numerics import Bools, Floats

SMALLEST_EIGENVALUE = 1e-10
REPAIRED = "the correlation matrix is singular, so its zero eigenvalues are raised to 1e-10"


def split_covariance(covariance: Floats) -> tuple[Floats, Floats]:
    """The deviations and the correlations. What does not vary is correlated with nothing."""
    deviation = np.sqrt(np.diagonal(covariance, axis1=-2, axis2=-1))
    divisor = np.where(deviation > 0, deviation, 1.0)
    correlation = covariance / (divisor[..., :, None] * divisor[..., None, :])
    return deviation, np.where(np.eye(deviation.shape[-1], dtype=bool), 1.0, correlation)


def repaired(correlation: Floats) -> tuple[Floats, Bools]:
    """Positive definite matrices, and which of them had to be changed to become so."""
    singular = np.linalg.eigvalsh(correlation)[..., 0] < SMALLEST_EIGENVALUE
    if not singular.any():
        return correlation, singular
    values, vectors = np.linalg.eigh(correlation)
    raised = (vectors * np.maximum(values, SMALLEST_EIGENVALUE)[..., None, :]) @ vectors.mT
    return np.where(singular[..., None, None], split_covariance(raised)[1], correlation), singular


def _by_eigenvectors(correlation: Floats) -> Floats:
    values, vectors = np.linalg.eigh(correlation)
    return (vectors * np.sqrt(values)[..., None, :])[..., ::-1]


def _by_singular_values(correlation: Floats) -> Floats:
    vectors, values, _ = np.linalg.svd(correlation)
    return vectors * np.sqrt(values)[..., None, :]


FACTORISATIONS: Mapping[str, Callable[[Floats], np.ndarray]] = {
    "cholesky": np.linalg.cholesky,
    "eigen": _by_eigenvectors,
    "svd": _by_singular_values,
}
"""Each gives A with AAᵀ = C, for a positive definite C."""


def aimed(factor: Floats, exposures: Floats) -> Floats:
    """The factor A reflected so that exposuresᵀ·A·z depends on z₁ alone, and rises with it."""
    direction = (exposures[..., None, :] @ factor)[..., 0, :]
    length = np.linalg.norm(direction, axis=-1, keepdims=True)
    mirror = direction / np.where(length > 0, length, 1.0)
    side = np.where(mirror[..., :1] < 0, -1.0, 1.0)
    mirror[..., :1] += side
    mirror /= np.linalg.norm(mirror, axis=-1, keepdims=True)
    return side[..., None] * (2 * (factor @ mirror[..., :, None]) * mirror[..., None, :] - factor)
