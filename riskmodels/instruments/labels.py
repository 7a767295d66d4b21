"""Names for positions that tell them apart."""

from collections import Counter

import numpy as np

from varflow.riskmodels.core.numerics import Texts
from varflow.riskmodels.instruments.registry import INSTRUMENTS, TERMS
from varflow.riskmodels.instruments.securities import Securities
from varflow.riskmodels.instruments.stock import Stock
from varflow.riskmodels.instruments.terms import DATE, PERCENT


def descriptions(securities: Securities) -> Texts:
    """Return a stock's symbol, or another security's symbol, type and main terms."""
    names = securities.symbol.copy()
    for row in np.flatnonzero(securities.type != Stock.name).tolist():
        names[row] = _with_terms(securities, row)
    return names


def labels(described: Texts, *distinctions: Texts) -> Texts:
    """Return unique names. Equal ones gain each distinction in turn, and then a number."""
    names = described.copy()
    for distinction in distinctions:
        shared = _shared(names)
        variety = Counter(name for name, _ in {(names[row], distinction[row]) for row in shared})
        for row in shared:
            if distinction[row] and (distinction is distinctions[-1] or variety[names[row]] > 1):
                names[row] = f"{names[row]} ({distinction[row]})"
    seen = Counter[str]()
    for row in _shared(names):
        seen[names[row]] += 1
        names[row] = f"{names[row]} #{seen[names[row]]}"
    return names


def _shared(names: Texts) -> list[int]:
    counts = Counter(names)
    return [row for row, name in enumerate(names) if counts[name] > 1]


def _with_terms(securities: Securities, row: int) -> str:
    noun = securities.type[row]
    named_by = INSTRUMENTS[noun].named_by if noun in INSTRUMENTS else ""
    words = []
    figures = []
    dates = []
    for name, term in TERMS.items():
        if not term.in_label or name not in securities.columns:
            continue
        value = securities.columns[name][row]
        if term.unit.blanks(value):
            continue
        if name == named_by:
            noun = value
        elif term.unit.is_text:
            words.append(value)
        elif term.unit is DATE:
            dates.append(str(value))
        else:
            figures.append(f"{value:g}%" if term.unit is PERCENT else f"{value:g}")
    return " ".join(filter(None, [securities.symbol[row], noun, *words, *figures, *dates[:1]]))
