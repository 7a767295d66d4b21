"""A synthetic book after Higo's. His exposures are not published; lognormal ones come close."""

from typing import Literal

import numpy as np
import pandas as pd
from scipy import special

from varflow.riskmodels.core.numerics import generator

Mix = Literal["low", "high"]

PDS = (0.0003, 0.001, 0.005, 0.01, 0.05)
PD_MIXES = {"low": (0.30, 0.25, 0.20, 0.15, 0.10), "high": (0.10, 0.15, 0.20, 0.25, 0.30)}
LGDS = (0.2, 0.4, 0.6, 0.8, 1.0)
SECTORS = tuple(f"S{number:02}" for number in range(1, 11))
EXPOSURE_SIGMA = 1.9

_ABOVE_THE_DIAGONAL = (
    (0.38, 0.44, 0.48, 0.59, 0.23, 0.50, 0.38, 0.45, 0.44),
    (0.48, 0.40, 0.61, 0.42, 0.57, 0.67, 0.48, 0.63),
    (0.59, 0.70, 0.30, 0.54, 0.48, 0.56, 0.60),
    (0.64, 0.26, 0.51, 0.41, 0.48, 0.45),
    (0.53, 0.83, 0.43, 0.73, 0.77),
    (0.55, 0.32, 0.41, 0.50),
    (0.45, 0.85, 0.85),
    (0.29, 0.50),
    (0.80,),
)


def paper_book(
    seed: int = 0, mix: Mix = "high", r: float = 0.2, obligors: int = 5000
) -> pd.DataFrame:
    """Exposures sum to 100. They are the lognormal's evenly spaced quantiles, so that the book's
    concentration does not hang on one draw; the seed deals out the PDs, LGDs and sectors."""
    random = generator(seed, "synthetic book")
    ead = np.exp(-EXPOSURE_SIGMA * special.ndtri((np.arange(obligors) + 0.5) / obligors))

    def dealt(values: tuple[object, ...], shares: tuple[float, ...] | None = None) -> np.ndarray:
        edges = np.cumsum(shares or [1 / len(values)] * len(values))[:-1]
        return np.array(values)[
            np.searchsorted(edges, (random.permutation(obligors) + 0.5) / obligors)
        ]

    return pd.DataFrame(
        {
            "obligor": [f"synthetic-{number}" for number in range(1, obligors + 1)],
            "ead": 100 * ead / ead.sum(),
            "pd": dealt(PDS, PD_MIXES[mix]),
            "lgd": dealt(LGDS),
            "r": r,
            "sector": dealt(SECTORS),
        }
    )


def paper_correlation() -> pd.DataFrame:
    """The ten sectors' correlations, from Higo's figure 11."""
    upper = np.zeros((len(SECTORS), len(SECTORS)))
    upper[np.triu_indices(len(SECTORS), 1)] = np.concatenate(_ABOVE_THE_DIAGONAL)
    matrix = upper + upper.T + np.eye(len(SECTORS))
    return pd.DataFrame(matrix, pd.Index(SECTORS, name="sector"), SECTORS)
