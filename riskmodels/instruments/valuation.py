"""The one valuation: positions of any mix of types, today and under moves of the market."""

from collections.abc import Iterator

import numpy as np

from varflow.riskmodels.core.numerics import Floats, Ints
from varflow.riskmodels.factors.market import Market, Moves
from varflow.riskmodels.instruments.base import Instrument, Sensitivities
from varflow.riskmodels.instruments.positions import Positions
from varflow.riskmodels.instruments.registry import instrument


def revalue(positions: Positions, market: Market, moves: Moves) -> Floats:
    """P&L by scenario and position, in the book's currency."""
    groups = list(by_type(positions))
    if len(groups) == 1:
        return groups[0][0].pnl(positions, market, moves)
    pnl = np.empty((len(moves), len(positions)), order="F")
    for kind, rows in groups:
        pnl[:, rows] = kind.pnl(positions[rows], market, moves)
    return pnl


def values(positions: Positions, market: Market) -> Floats:
    """Each position's value in the book's currency."""
    found = np.empty(len(positions))
    for kind, rows in by_type(positions):
        found[rows] = kind.value(positions[rows], market)
    return found


def exposures(positions: Positions, market: Market) -> Floats:
    """Each position's amount at stake in the book's currency, negative for a short."""
    found = np.empty(len(positions))
    for kind, rows in by_type(positions):
        found[rows] = kind.exposure(positions[rows], market)
    return found


def sensitivities(positions: Positions, market: Market) -> Sensitivities:
    """Each position's delta, gamma, vega and DV01."""
    found = np.empty((len(Sensitivities._fields), len(positions)))
    for kind, rows in by_type(positions):
        found[:, rows] = kind.sensitivities(positions[rows], market)
    return Sensitivities(*found)


def by_type(positions: Positions) -> Iterator[tuple[Instrument, Ints]]:
    """Each type that is held, with the rows that hold it."""
    for name in dict.fromkeys(positions.type):
        yield instrument(name), np.flatnonzero(positions.type == name)
