"""A portfolio of constant amounts, which are restored every day."""

from itertools import compress

import numpy as np

from varflow.riskmodels.books.snapshot import Exposed
from varflow.riskmodels.core.history import ConstantAmounts, History
from varflow.riskmodels.core.numerics import Floats
from varflow.riskmodels.core.risk import NotApplicable
from varflow.riskmodels.factors.market import Factor, Factors, Market
from varflow.riskmodels.instruments.positions import Positions

NOT_A_BOOK = "it revalues the positions of a portfolio, and this series has none"


def constant_amounts_of(history: History) -> ConstantAmounts:
    """The positions whose amount is not 0, with amounts as shares of the gross exposure."""
    if (positions := history.positions) is None:
        raise NotApplicable(NOT_A_BOOK)
    kept = positions.amounts != 0
    return ConstantAmounts(
        tuple(compress(positions.names, kept)),
        positions.amounts[kept] / history.exposure,
        positions.log_returns if kept.all() else positions.log_returns[:, kept],
    )


def as_stocks(book: ConstantAmounts) -> Exposed:
    """Each amount as so many units of a stock whose price is 1, and whose moves are its column."""
    factors = Factors("", [Factor("price", name) for name in book.names])
    market = Market(np.datetime64("NaT", "D"), factors, np.ones(len(factors)))
    stocks = Positions.of(symbol=book.names, quantity=book.amounts)
    return Exposed(stocks, market, np.arange(len(book.names)))


def earnings(book: ConstantAmounts, days: slice = slice(None)) -> Floats:
    """Days by positions: what each amount earned."""
    return np.ascontiguousarray(as_stocks(book).pnl(book.log_returns[days].T))
