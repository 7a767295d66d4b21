"""Signs that figures from another system are not in the convention that their user stated."""

import numpy as np

from varflow.riskmodels.core.numerics import Floats

FEWEST_DAYS = 20
# A sound VaR is one to three times the outcomes' size; percent against decimal is 100 times that.
WIDEST_RATIO = 40.0
LARGEST_DECIMAL_VAR = 0.2
CUMULATIVE_CORRELATION = 0.7


def mostly_negative(values: Floats) -> bool:
    return bool(np.count_nonzero(values < 0) > np.count_nonzero(values > 0))


def never_a_loss(realized: Floats) -> bool:
    """Outcomes that vary yet are never negative are sizes of losses, or prices."""
    known = realized[~np.isnan(realized)]
    return len(np.unique(known)) >= FEWEST_DAYS and known.min() >= 0


def typical(risk: Floats) -> float:
    """The median size of the figures that are not zero, or NaN if there are none."""
    sizes = np.abs(risk[np.abs(risk) > 0])
    return float(np.median(sizes)) if len(sizes) else np.nan


def outcome_size(realized: Floats) -> float:
    """The size that a tenth of the outcomes exceed, or NaN if too few differ to tell."""
    sizes = np.abs(realized[np.abs(realized) > 0])
    return float(np.quantile(sizes, 0.9)) if len(np.unique(sizes)) >= FEWEST_DAYS else np.nan


def units_differ(first: float, second: float) -> bool:
    return first > WIDEST_RATIO * second or second > WIDEST_RATIO * first


def lacks_overlap(realized: Floats, overlap: int) -> bool:
    """Sums over h days that start a day apart have a correlation of 1 − 1/h. These lack half."""
    return overlap > 1 and _persistence(realized) < (1 - 1 / overlap) / 2


def is_cumulative(realized: Floats) -> bool:
    """One day's P&L says next to nothing about the next day's, and a running total nearly all."""
    return _persistence(realized) > CUMULATIVE_CORRELATION


def _persistence(realized: Floats) -> float:
    """The correlation of each outcome with the next, or NaN if too few differ to tell."""
    known = realized[~np.isnan(realized)]
    if len(np.unique(known)) < 3 * FEWEST_DAYS:
        return np.nan
    centred = known - known.mean()
    return float(centred[1:] @ centred[:-1] / (centred @ centred))
