"""The figures of the last 60 days, each from that day's positions and its own stressed period."""

import hashlib
from typing import NamedTuple

import numpy as np

from varflow.riskmodels.books.book import Book
from varflow.riskmodels.capital import basel
from varflow.riskmodels.capital.imcc import DAYS_NEEDED, imcc
from varflow.riskmodels.capital.liquidity import Liquidity, RiskClassOverrides
from varflow.riskmodels.core.numerics import Floats, Ints
from varflow.riskmodels.stress.coverage import HistoryCoverage


class DailyCapital(NamedTuple):
    """Arrays of days by series. The last two are NaN on a day with too short a history."""

    stressed_var: Floats
    imcc: Floats
    reduced_share: Floats


def daily_capital(
    book: Book, stated: RiskClassOverrides, days: Ints, memory: dict[str, np.ndarray]
) -> DailyCapital:
    """Return the one-day stressed VaR and the IMCC of some days.

    Each takes a search of the whole history. `memory` has the days that an earlier run searched
    with the same code and overrides, and is left with these days alone.
    """
    names = "\0".join(book.series).encode()
    keys = [hashlib.sha256(names + book.checksums[day].tobytes()).hexdigest() for day in days]
    keys = [f"{book.factor_history.dates[day]}/{key}" for day, key in zip(days, keys, strict=True)]
    found = {
        key: memory[key] if key in memory else _on_day(book, stated, day)
        for key, day in zip(keys, days.tolist(), strict=True)
    }
    memory.clear()
    memory.update(found)
    return DailyCapital(*np.stack(list(found.values()), axis=1))


def _on_day(book: Book, stated: RiskClassOverrides, day: int) -> Floats:
    snapshot = book.on(day)
    figures = np.full((len(DailyCapital._fields), len(book.series)), np.nan)
    figures[0] = basel.stressed_var(snapshot, HistoryCoverage(snapshot).starts)[0]
    if day + 1 >= DAYS_NEEDED:
        found = imcc(Liquidity.of(snapshot, stated))
        figures[1] = found.value
        figures[2] = found.whole.reduced_share
    return figures
