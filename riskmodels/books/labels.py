"""Names for positions that tell them apart."""

from collections import Counter

import numpy as np

from varflow.riskmodels.instruments.positions import Positions, Texts


def descriptions(positions: Positions) -> Texts:
    """A stock's symbol, or another type's symbol and terms."""
    names = positions.symbol.copy()
    for row in np.flatnonzero(positions.type != "stock").tolist():
        names[row] = _with_terms(positions, row)
    return names


def labels(described: Texts, desks: Texts) -> Texts:
    """The descriptions, with their desks where two are the same, and then with a number."""
    names = described.copy()
    for row in _shared(names):
        if desks[row]:
            names[row] = f"{names[row]} ({desks[row]})"
    seen = Counter[str]()
    for row in _shared(names):
        seen[names[row]] += 1
        names[row] = f"{names[row]} #{seen[names[row]]}"
    return names


def _shared(names: Texts) -> list[int]:
    counts = Counter(names)
    return [row for row, name in enumerate(names) if counts[name] > 1]


def _with_terms(positions: Positions, row: int) -> str:
    coupon, strike = positions.coupon[row], positions.strike[row]
    ends = [day for day in (positions.maturity[row], positions.expiry[row]) if not np.isnat(day)]
    words = [
        positions.symbol[row],
        positions.right[row] or positions.type[row],
        "" if np.isnan(coupon) else f"{coupon:g}%",
        "" if np.isnan(strike) else f"{strike:g}",
        str(ends[0]) if ends else "",
    ]
    return " ".join(filter(None, words))
