"""Corporate actions that change what is held: splits, renames and spin-offs."""

from typing import Literal, NamedTuple

import numpy as np

_FRACTIONS = (11 / 10, 6 / 5, 5 / 4, 4 / 3, 3 / 2, 5 / 3, 5 / 2, 7 / 2)


class CorporateAction(NamedTuple):
    """What happened to `symbol` on `date`, the first day on the new terms.

    A split gives `ratio` new shares for each old one, and a spin-off gives that many of `other`.
    In a rename, `other` is the old name. `in_closes` says that a split's earlier closes are divided
    by its ratio already. One whose day was not stated may have come up to `slack` days later.
    """

    kind: Literal["split", "spin_off", "rename"]
    symbol: str
    date: np.datetime64
    ratio: float = 1.0
    other: str = ""
    in_closes: bool = False
    slack: int = 7


def round_ratio(ratio: float, tolerance: float = 0.01) -> float | None:
    """Return the ratio of a split, either way up, that a figure is close to, or None.

    A small ratio must be closer, since dividends and spin-offs give small ratios too.
    """
    if not 0 < ratio < np.inf:
        return None
    size = max(ratio, 1 / ratio)
    # Large ratios are rounder: 1 for 40 is far likelier than 1 for 41.
    for choices in ((5 * max(round(size / 5), 1),), (max(round(size), 2), *_FRACTIONS)):
        nearest = min(choices, key=lambda each: abs(np.log(size / each)))
        if abs(np.log(size / nearest)) <= tolerance * min(nearest - 1, 1):
            return float(nearest if ratio > 1 else 1 / nearest)
    return None


def ratio_text(ratio: float) -> str:
    """Return a split's ratio as the corrections file takes it: 4, 1.5 or 1:10."""
    return f"{ratio:.6g}" if ratio >= 1 else f"1:{1 / ratio:.6g}"
