"""What today's book would have lost on the worst days and weeks of its history."""

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from varflow.riskmodels.core.history import History
from varflow.riskmodels.core.numerics import Floats
from varflow.riskmodels.portfolio.constant_amounts import held

HORIZONS = (1, 5)
WORST = 10


def worst_losses(history: History) -> pd.DataFrame:
    """Rows of the `worst_losses` table, in currency. The weeks do not overlap."""
    book, rows = held(history), []
    losses = -book.amounts * history.exposure * np.expm1(book.log_returns)
    for days in (days for days in HORIZONS if days <= len(history)):
        totals = sliding_window_view(losses.sum(axis=1), days).sum(axis=1)
        for rank, first in enumerate(_worst_apart(totals, days), start=1):
            parts = losses[first : first + days].sum(axis=0)
            rows.append(
                {
                    "horizon": days,
                    "rank": rank,
                    "first_date": history.dates[first],
                    "last_date": history.dates[first + days - 1],
                    "loss": totals[first],
                    "worst_position": book.names[parts.argmax()],
                    "worst_position_loss": parts.max(),
                }
            )
    return pd.DataFrame(rows)


def _worst_apart(losses: Floats, days: int) -> list[int]:
    open_to_choice, chosen = losses.copy(), list[int]()
    while len(chosen) < WORST and open_to_choice.max() > 0:
        chosen.append(first := int(open_to_choice.argmax()))
        open_to_choice[max(first - days + 1, 0) : first + days] = -np.inf
    return chosen
