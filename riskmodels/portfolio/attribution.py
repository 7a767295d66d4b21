"""The P&L attribution test: whether the risk model's P&L is like the front office's."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np
import pandas as pd

from varflow.riskmodels.core.numerics import Floats

_GREEN_SPEARMAN, _RED_SPEARMAN = 0.80, 0.70
_GREEN_KS, _RED_KS = Fraction(9, 100), Fraction(12, 100)


class Attribution(NamedTuple):
    """Spearman's rank correlation, which is NaN if either P&L is constant, and the largest gap
    between the two distribution functions."""

    spearman: float
    ks: float
    zone: str


def attribution(hypothetical: Floats, theoretical: Floats) -> Attribution:
    """From the front office's and the risk model's P&L on the same days."""
    both = pd.DataFrame({"theirs": hypothetical, "ours": theoretical})
    spearman = float(both.corr(method="spearman").iloc[0, 1])
    pooled = np.append(hypothetical, theoretical)
    theirs, ours = (
        np.sort(pnl).searchsorted(pooled, "right") for pnl in (hypothetical, theoretical)
    )
    # In counts: as a difference of floats, 30 days in 250 can come out above 0.12.
    ks = Fraction(int(np.abs(theirs - ours).max()), len(hypothetical))
    if spearman > _GREEN_SPEARMAN and ks < _GREEN_KS:
        return Attribution(spearman, float(ks), "green")
    zone = "amber" if spearman >= _RED_SPEARMAN and ks <= _RED_KS else "red"
    return Attribution(spearman, float(ks), zone)
