"""Which of a book's factors have stopped pricing, as against those whose market is closed."""

from collections.abc import Container, Iterator
from datetime import date
from pathlib import Path

import numpy as np

from varflow.data.config.sources import Source
from varflow.data.market.staleness import stale_notice
from varflow.data.sources import downloads
from varflow.riskmodels.books.book import Book
from varflow.riskmodels.core.notice import Notice, warning
from varflow.riskmodels.factors.data import FactorGrid
from varflow.riskmodels.factors.price import PRICE
from varflow.riskmodels.factors.registry import factor_kind
from varflow.tasks.books.series import SourceSeries

_ANY_FILE = Source(path=Path())


def stopped_factors(
    book: Book, markets: SourceSeries, as_of: date | None, known_stale: Container[str | None]
) -> frozenset[str]:
    """Return the names of the held factors that have stopped pricing.

    They are judged on the as-of date, or else on the day of the newest price of any symbol. Files
    of rates often run on past the prices, and that alone makes no book stale.
    """
    history = book.factor_history
    ends = [grid.dates[-1] for grid in PRICE.grids(markets.data).values()]
    day = max([history.dates[-1], *ends]) if as_of is None else np.datetime64(as_of)

    def is_stale(grid: FactorGrid) -> bool:
        """A curve is as fresh as its freshest tenor."""
        symbol = max(grid.symbols, key=lambda each: markets.series[each].dates[-1])
        return symbol in known_stale or bool(_notice(symbol, markets, day))

    held = book.factor_use.columns(book.holdings.security[book.priced(book.last_day)])
    factors = {history.factors.all[column]._replace(point=()) for column in held}
    return frozenset(
        each.name
        for each in factors
        if any(map(is_stale, factor_kind(each.kind).sources(each, markets.data, book.currency)))
    )


def stopped_calendar(
    book: Book, symbol: str | None, markets: SourceSeries, as_of: date | None
) -> Iterator[Notice]:
    """Warn if the symbol that gives the book its days has stopped, and holds the book back."""
    if symbol is None or symbol not in markets.series:
        return
    prices = PRICE.grids(markets.data)
    ends = [prices[each].dates[-1] for each in book.symbols if each in prices]
    day = max([book.factor_history.dates[-1], *ends]) if as_of is None else np.datetime64(as_of)
    if found := _notice(symbol, markets, day):
        for name in book.series:
            text = f"{name} is stale, as its calendar is: {found.text}"
            yield warning("stale", name, text, found.date)


def _notice(symbol: str, markets: SourceSeries, day: np.datetime64) -> Notice | None:
    options = markets.options.get(symbol)
    source = options if isinstance(options, Source) else _ANY_FILE
    return stale_notice(markets.series[symbol], source, day, downloads.now())
