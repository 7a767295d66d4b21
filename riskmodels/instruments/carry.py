"""What time alone does to positions: kept apart from the P&L that VaR is about."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from varflow.riskmodels.core.numerics import Floats
from varflow.riskmodels.instruments.market import Market
from varflow.riskmodels.instruments.positions import Positions
from varflow.riskmodels.instruments.valuation import by_type


class Carry(NamedTuple):
    """By position, in the book's currency. `carry` and `decay` already count the cash `paid`."""

    carry: Floats
    decay: Floats
    paid: Floats


def carry(positions: Positions, market: Market, until: np.datetime64) -> Carry:
    """The change in value up to a later day on which every factor is where it is now, plus the
    coupons, redemptions and settlements received on the way."""
    found = Carry(*np.zeros((3, len(positions))))
    for kind, rows in by_type(positions):
        held = positions[rows]
        found.paid[rows] = kind.paid(held, market, until)
        change = kind.value(held, replace(market, date=until)) - kind.value(held, market)
        (found.decay if kind.decays else found.carry)[rows] = change + found.paid[rows]
    return found
