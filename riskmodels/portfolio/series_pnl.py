"""Each desk's P&L under many scenarios, without holding every position's at once."""

import numpy as np
from scipy import sparse

from varflow.riskmodels.core.numerics import Bools, Floats
from varflow.riskmodels.instruments.market import Moves
from varflow.riskmodels.instruments.valuation import revalue
from varflow.riskmodels.portfolio.snapshot import Snapshot

_FIGURES_AT_ONCE = 4_000_000


def membership(book: Snapshot) -> Bools:
    """Series by positions."""
    return np.array(list(book.desks.values()))


def series_pnl(book: Snapshot, moves: Moves, counted: Bools | None = None) -> Floats:
    """Scenarios by series, from the `counted` positions or from all."""
    positions, members = book.positions, membership(book)
    if counted is not None:
        positions, members = positions[counted], members[:, counted]
    pnl = np.zeros((len(moves), len(members)))
    if len(positions):
        step, weights = max(_FIGURES_AT_ONCE // len(positions), 1), sparse.csr_array(members * 1.0)
        for first in range(0, len(moves), step):
            part = slice(first, first + step)
            pnl[part] = (weights @ revalue(positions, book.market, moves[part]).T).T
    return pnl
