"""Closes that a split has adjusted since the last run, under quantities that it has not."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from varflow.data.store.run import Run
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.notice import Notice, warning
from varflow.riskmodels.instruments.valuation import values
from varflow.riskmodels.portfolio.book import Book
from varflow.riskmodels.portfolio.ledger_notices import listed

SMALLEST_SPLIT = 1.09  # a stock dividend of one for ten


def unadjusted_quantities(book: Book, latest: Run | None) -> Iterator[Notice]:
    """Found by valuing the last run's day again, which needs no `price` in the position file."""
    try:
        was = latest.table("positions", book.name) if latest else None
    except (InputError, OSError, pa.ArrowException):
        return
    if was is None or was.empty:
        return
    date = was["date"].to_numpy().astype("datetime64[D]")[0]
    if not len(days := np.flatnonzero(book.history.dates == date)):
        return
    then = book.on(int(days[0]))
    was = was[was["status"] == "ok"].set_index("position").reindex(then.labels)
    ratio = (was["value"] / values(then.positions, then.market)).to_numpy()
    same = (was["quantity"] == then.positions.quantity) & was["type"].isin(["stock", "future"])
    split = same.to_numpy() & ((ratio > SMALLEST_SPLIT) | (ratio < 1 / SMALLEST_SPLIT))
    if factors := dict(zip(then.positions.symbol[split], ratio[split], strict=True)):
        named = listed([f"{symbol} by {factor:.4g}" for symbol, factor in factors.items()])
        text = (
            f"{book.name}: the closes of {date} have since been restated, as after a split, and "
            f"the quantities have not. If it was one, multiply those up to that day: {named}"
        )
        yield warning("price_mismatch", book.name, text, date.item())
