"""Closes that a split has adjusted since the last run, under quantities that it has not."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pyarrow as pa

from varflow.data.store.run import Run
from varflow.riskmodels.books.book import Book
from varflow.riskmodels.books.snapshot import Snapshot
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.notice import Notice, warning
from varflow.riskmodels.core.text import listed
from varflow.riskmodels.factors.fx import major_unit

SMALLEST_SPLIT = 1.09  # a stock dividend of one for ten
_DAYS_COMPARED = 20


def unadjusted_quantities(book: Book, latest: Run | None) -> Iterator[Notice]:
    """Found by valuing the last run's day again, which needs no `price` in the position file."""
    if latest is not None:
        with suppress(InputError, OSError, pa.ArrowException):  # damage is reported elsewhere
            yield from _since(latest, book)


def _since(latest: Run, book: Book) -> Iterator[Notice]:
    if (was := latest.table("positions", book.name)).empty:
        return
    date = was["date"].to_numpy().astype("datetime64[D]")[0]
    if not len(days := np.flatnonzero(book.factor_history.dates == date)):
        return
    then = book.on(int(days[0]))
    was = was[was["status"] == "ok"].set_index("position").reindex(then.labels)
    ratio = (was["value"] / then.positions.values(then.market)).to_numpy()
    same = (was["quantity"] == then.positions.quantity) & was["type"].isin(["stock", "future"])
    split = same.to_numpy() & ((ratio > SMALLEST_SPLIT) | (ratio < 1 / SMALLEST_SPLIT))
    factors = {
        then.positions.securities.symbol[row]: ratio[row]
        for row in np.flatnonzero(split)
        if _rescaled_before(latest, then, int(row), was["quoted_in"].iloc[row])
    }
    if factors:
        named = listed([f"{symbol} by {factor:.4g}" for symbol, factor in factors.items()])
        text = (
            f"{book.name}: the closes of {date} have since been restated, as after a split, and "
            f"the quantities have not. If it was one, multiply those up to that day: {named}"
        )
        yield warning("price_mismatch", book.name, text, date.item())


def _rescaled_before(latest: Run, then: Snapshot, row: int, unit: str) -> bool:
    """A split rescales the earlier closes too, and the correction of one bad close does not."""
    history = then.factor_history
    (column,) = history.factors.columns(
        next(then.positions.securities[np.array([row])].by_type()).terms.price
    )
    days = slice(max(then.day - _DAYS_COMPARED, 0), then.day)
    old = latest.table("prices", then.positions.securities.symbol[row]).set_index("date")["close"]
    old = old.reindex(history.dates[days].astype("datetime64[ms]")) * major_unit(unit)[1]
    return bool(abs(np.log((old / history.levels[days, column]).median())) > np.log(SMALLEST_SPLIT))
