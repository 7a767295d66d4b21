"""Which risk factors each position depends on, and until when."""

import numpy as np

from varflow.riskmodels.core.numerics import Bools, Dates
from varflow.riskmodels.factors.market import HOME, Factor, Market
from varflow.riskmodels.factors.rate import tenor_label
from varflow.riskmodels.instruments.positions import Positions
from varflow.riskmodels.instruments.valuation import by_type


def end_dates(positions: Positions) -> Dates:
    """Each position's maturity or expiry, or NaT."""
    ends = np.empty(len(positions), dtype="datetime64[D]")
    for kind, rows in by_type(positions):
        ends[rows] = kind.ends(positions[rows])
    return ends


def dependence(positions: Positions, market: Market) -> Bools:
    """Positions by factors. One that needs a curve depends on all of it, and one that is closed or
    has ended on nothing."""
    factors = market.factors
    depends = np.zeros((len(positions), len(factors)), dtype=bool)
    for kind, rows in by_type(positions):
        for need in kind.needs(positions[rows], factors.currency):
            if need.kind == "price":
                depends[rows, factors.prices(positions[rows])] = True
            elif need.kind == "fx" or need.kind == "volatility":
                depends[rows, factors.columns(need.kind, need.names)] = True
            else:
                for name in set(need.names) - {""}:
                    curve = factors.curves[
                        name if need.kind == "curve" else factors.discount_curves[name]
                    ]
                    depends[np.ix_(rows[need.names == name], curve.columns)] = True
    depends[:, HOME] = False
    depends[(end_dates(positions) <= market.date) | (positions.quantity == 0)] = False
    return depends


def factor_label(factor: Factor) -> str:
    """The factor's name for people and in shocks: "AAPL", "EUR" or "UST 10Y"."""
    return tenor_label(factor.name, factor.tenor * 12) if factor.tenor else factor.name
