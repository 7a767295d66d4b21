"""What a run says of the stand-ins in a book."""

from collections.abc import Iterator

import numpy as np

from varflow.riskmodels.books.book import Book
from varflow.riskmodels.core.notice import Notice, warning
from varflow.riskmodels.core.text import counted
from varflow.riskmodels.instruments.securities import REASON, Securities
from varflow.riskmodels.instruments.stand_in import StandIn

MAX_STAND_IN = 0.05
_MOST_NAMED = 5


def stand_in_notices(book: Book, most: float | None) -> Iterator[Notice]:
    """Say what stands in on the last day, and which desks have more of it than they may."""
    day = book.last_day
    entries = book.priced(day)
    held = book.holdings.security[entries]
    stands_in = book.securities.type[held] == StandIn.name
    if not stands_in.any():
        return
    size = np.abs(book.measured(Securities.exposures, entries, np.full(len(entries), day)))
    date = book.factor_history.dates[day].item()
    largest = np.flatnonzero(stands_in)[np.argsort(-size[stands_in], kind="stable")][:_MOST_NAMED]
    reasons = book.securities.label(REASON)[held[largest]]
    causes = [
        f"{book.ledger.where(book.holdings.row[entries[place]])}: {reason or 'its type says so'}"
        for place, reason in zip(largest, reasons, strict=True)
    ]
    more = "; the `positions` table has the rest" if stands_in.sum() > len(causes) else ""
    text = (
        f"{book.name}: stand-ins hold {counted(int(stands_in.sum()), 'position')}, "
        f"{size[stands_in].sum() / (size.sum() or 1):.1%} of gross: {'; '.join(causes)}{more}"
    )
    yield warning("stand_in", book.name, text, date)
    most = MAX_STAND_IN if most is None else most
    for name in book.series:
        own = book.securities_of(name)[held]
        if (standing := size[own & stands_in].sum()) > most * size[own].sum():
            text = (
                f"{name} is not whole: stand-ins are {standing / size[own].sum():.1%} of its "
                f"gross, and `max_stand_in` is {most:g}"
            )
            yield warning("stand_in_share", name, text, date)
