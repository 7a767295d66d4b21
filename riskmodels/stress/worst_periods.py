"""What today's book would have lost on the worst days and weeks of its history."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from varflow.riskmodels.books.constant import constant_amounts_of, earnings
from varflow.riskmodels.books.desk import Desk
from varflow.riskmodels.books.pnl import past_pnl
from varflow.riskmodels.core.history import History
from varflow.riskmodels.core.numerics import Dates, Floats, Ints

HORIZONS = (1, 5)
WORST = 10


def worst_losses(history: History) -> pd.DataFrame:
    """Rows of the `worst_losses` table, in currency. The weeks do not overlap."""
    horizons = [days for days in HORIZONS if days <= len(history)]
    losses = _of_desk if isinstance(history, Desk) else _of_constant_amounts
    return pd.DataFrame([row for days in horizons for row in losses(history, days)])


def _of_constant_amounts(history: History, days: int) -> list[dict[str, object]]:
    book = constant_amounts_of(history)
    losses = -earnings(replace(book, amounts=book.amounts * history.exposure))
    totals = sliding_window_view(losses.sum(axis=1), days).sum(axis=1)
    return _rows(
        history.dates,
        days,
        totals,
        book.names,
        lambda firsts: np.array([losses[first : first + days].sum(axis=0) for first in firsts]),
    )


def _of_desk(desk: History, days: int) -> list[dict[str, object]]:
    """The units are frozen, so a week's loss is that of the week's whole move."""
    assert isinstance(desk, Desk)
    today, book = len(desk) - 1, desk.book
    totals = -past_pnl(book, desk.name, np.array([today]), len(desk) + 1 - days, days, 1)[0]
    exposed, names = desk.exposed(today), book.labels(today, book.priced(today, desk.name))

    def by_position(firsts: Ints) -> Floats:
        return -exposed.pnl(book.factor_history.totals(firsts + days - 1, days, exposed.columns).T)

    return _rows(desk.dates, days, totals, list(names), by_position)


def _rows(
    dates: Dates,
    days: int,
    totals: Floats,
    names: Sequence[str],
    by_position: Callable[[Ints], Floats],
) -> list[dict[str, object]]:
    if not (firsts := _worst_apart(totals, days)):
        return []
    return [
        {
            "horizon": days,
            "rank": rank,
            "first_date": dates[first],
            "last_date": dates[first + days - 1],
            "loss": totals[first],
            "worst_position": names[parts.argmax()],
            "worst_position_loss": parts.max(),
        }
        for rank, (first, parts) in enumerate(
            zip(firsts, by_position(np.array(firsts)), strict=True), start=1
        )
    ]


def _worst_apart(losses: Floats, days: int) -> list[int]:
    open_to_choice, chosen = losses.copy(), list[int]()
    while len(chosen) < WORST and open_to_choice.max() > 0:
        chosen.append(first := int(open_to_choice.argmax()))
        open_to_choice[max(first - days + 1, 0) : first + days] = -np.inf
    return chosen
