"""The positions that carry a book's risk."""

from itertools import compress

from varflow.riskmodels.core.history import History, Positions
from varflow.riskmodels.core.risk import NotApplicable

NOT_A_BOOK = "it revalues the positions of a portfolio, and this series has none"


def held(history: History) -> Positions:
    """The positions whose amount is not 0, with amounts as shares of the gross exposure."""
    if (positions := history.positions) is None:
        raise NotApplicable(NOT_A_BOOK)
    kept = positions.amounts != 0
    return Positions(
        tuple(compress(positions.names, kept)),
        positions.amounts[kept] / history.exposure,
        positions.log_returns if kept.all() else positions.log_returns[:, kept],
    )
