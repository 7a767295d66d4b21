"""What today's positions would have lost on the worst days and weeks of their history."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
import pandas as pd

from varflow.riskmodels.books.series import PortfolioSeries
from varflow.riskmodels.core.numerics import Floats

HORIZONS = (1, 5)
WORST = 10


def worst_apart(pnl: Floats, days: int) -> Iterator[int]:
    """Yield the first days of the periods that lose, worst first, with none overlapping."""
    left = pnl.copy()
    while left.min(initial=0) < 0:
        first = int(left.argmin())
        yield first
        left[max(first - days + 1, 0) : first + days] = 0


def worst_losses(portfolio: PortfolioSeries) -> pd.DataFrame:
    """Return the rows of the `worst_losses` table, in currency."""
    horizons = [days for days in HORIZONS if days <= len(portfolio)]
    return pd.DataFrame([row for days in horizons for row in _rows(portfolio, days)])


def _rows(portfolio: PortfolioSeries, days: int) -> Iterator[dict[str, object]]:
    totals = portfolio.period_pnl(days)
    firsts = np.array(list(islice(worst_apart(totals, days), WORST)))
    if not len(firsts):
        return
    today = len(portfolio) - 1
    names = portfolio.labels(today)
    by_position = portfolio.position_pnl(today, firsts + days - 1, days)
    for rank, (first, parts) in enumerate(zip(firsts, by_position, strict=True), start=1):
        yield {
            "horizon": days,
            "rank": rank,
            "first_date": portfolio.dates[first],
            "last_date": portfolio.dates[first + days - 1],
            "loss": -totals[first],
            "worst_position": names[parts.argmin()],
            "worst_position_loss": -parts.min(),
        }
