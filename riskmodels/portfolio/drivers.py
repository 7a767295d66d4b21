"""Which positions and factors made a desk's outcome."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pandas as pd

from varflow.riskmodels.core.numerics import Floats
from varflow.riskmodels.portfolio.desk import Desk

MOST_NAMED = 5
OTHERS = "others"
_COLUMNS = ["date", "target_date", "dimension", "rank", "name", "pnl", "move"]


def drivers(desk: Desk, days: Iterable[int], horizon: int) -> pd.DataFrame:
    """Rows of `exception_drivers` without `series`, for the outcomes of the forecasts on `days`.

    A factor's P&L is that of its move alone, and a curve's tenors move together. What only the
    factors' joint move explains is among the others, so each dimension sums to the outcome.
    """
    book, rows = desk.book, []
    for day in days:
        exposed = desk.exposed(day)
        moves = book.history.totals(np.array([day + horizon]), horizon, exposed.columns)[0]
        by_position = exposed.pnl(moves[:, None])[0]
        labels, total = list(book.labels(day, book.priced(day, desk.name))), by_position.sum()

        factors = exposed.market.factors.all[1:]
        group, names = pd.factorize(np.array([factor.name for factor in factors], dtype=object))
        by_factor = exposed.total(moves[:, None] * (group[:, None] == np.arange(len(names))))
        relative = np.full(len(names), np.nan)
        is_ratio = np.array([factor.kind != "rate" for factor in factors], dtype=bool)
        relative[group[is_ratio]] = np.exp(moves[is_ratio]) - 1

        dates = desk.dates[day], desk.dates[day + horizon]
        no_moves = np.full(len(labels), np.nan)
        rows += [(*dates, "position", *row) for row in _worst(labels, by_position, no_moves, total)]
        rows += [
            (*dates, "factor", *row) for row in _worst(list(names), by_factor, relative, total)
        ]
    return pd.DataFrame(rows, columns=_COLUMNS).astype({"rank": "Int64"})


def _worst(
    names: Sequence[str], pnl: Floats, moves: Floats, total: float
) -> Iterator[tuple[int | None, str, float, float]]:
    worst = np.argsort(pnl, kind="stable")[:MOST_NAMED]
    for rank, place in enumerate(worst, start=1):
        yield rank, names[place], pnl[place], moves[place]
    rest = total - pnl[worst].sum()
    if len(worst) < len(names) or abs(rest) > 1e-12 * abs(total):
        yield None, OTHERS, rest, np.nan
