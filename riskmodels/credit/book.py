"""A credit book, with one entry for each obligor."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.numerics import Floats, Ints

MOST_OBLIGORS = 2_000_000
MOST_SECTORS = 500

_CERTAIN = 40.0  # Φ is exactly 0 or 1 this far out
_ROUNDING = 1e-8


@dataclass(frozen=True, eq=False)
class LoanBook:
    """Obligor i defaults when √r·X + √(1 − r)·ε < Φ⁻¹(pd), and then loses `loss`, its EAD·LGD.

    With a `correlation` matrix, X is its sector's factor. Without one, all share a single factor.
    """

    names: np.ndarray
    ead: Floats
    loss: Floats
    pd: Floats
    r: Floats
    sector: Ints
    sectors: tuple[str, ...] = ()
    correlation: Floats | None = None

    def __len__(self) -> int:
        return len(self.ead)

    @property
    def expected_loss(self) -> float:
        return float((self.loss * self.pd).sum())

    @cached_property
    def factor(self) -> Ints:
        return np.zeros_like(self.sector) if self.correlation is None else self.sector

    @cached_property
    def loadings(self) -> Floats:
        """The factors are this matrix times independent normals. It may be singular."""
        if self.correlation is None:
            return np.ones((1, 1))
        values, vectors = np.linalg.eigh(self.correlation)
        return vectors * np.sqrt(np.maximum(values, 0))

    @cached_property
    def intercept(self) -> Floats:
        """Given X, an obligor defaults with probability Φ(intercept − slope·X)."""
        sure = (self.pd == 0) | (self.pd == 1)
        threshold = np.clip(special.ndtri(self.pd), -_CERTAIN, _CERTAIN)
        return np.where(sure, threshold, threshold / np.sqrt(1 - self.r))

    @cached_property
    def slope(self) -> Floats:
        return np.where((self.pd == 0) | (self.pd == 1), 0.0, np.sqrt(self.r / (1 - self.r)))

    def split_boundary(self, threshold: float) -> tuple[Ints, Ints]:
        """The fewest largest exposures that leave the squared shares of the rest summing to at most
        `threshold`, and the rest."""
        order = np.argsort(-self.ead, kind="stable")
        rest = np.cumsum((self.ead[order][::-1] / self.ead.sum()) ** 2)
        simulated = int(np.count_nonzero(rest > threshold))
        return order[:simulated], order[simulated:]


def check_correlation(matrix: Floats, sectors: tuple[str, ...], source: str) -> None:
    faults = {
        "is missing or outside −1 to 1": ~(np.abs(matrix) <= 1 + _ROUNDING),
        "must be 1": np.diag(np.abs(np.diag(matrix) - 1) > _ROUNDING),
        "differs from its mirror image": np.abs(matrix - matrix.T) > _ROUNDING,
    }
    for cause, cells in faults.items():
        if cells.any():
            row, column = np.argwhere(cells)[0]
            raise InputError(
                f"{source} is not a correlation matrix: row {sectors[row]!r}, column "
                f"{sectors[column]!r} ({matrix[row, column]:g}) {cause}"
            )
    if (smallest := np.linalg.eigvalsh(matrix)[0]) < -_ROUNDING:
        size = next(
            n
            for n in range(2, len(matrix) + 1)
            if np.linalg.eigvalsh(matrix[:n, :n])[0] < -_ROUNDING
        )
        raise InputError(
            f"{source} is not a correlation matrix: it is not positive semi-definite (an "
            f"eigenvalue is {smallest:.3g}); row {sectors[size - 1]!r} contradicts those above"
        )
