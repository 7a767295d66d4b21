"""Which of a book's factors have stopped pricing, as against those whose market is closed."""

from collections.abc import Container, Iterator, Mapping
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np

from varflow.data.config.sources import Source
from varflow.data.market.staleness import stale_notice
from varflow.data.readers.curves import curve_of
from varflow.data.sources import downloads
from varflow.riskmodels.books.book import Book
from varflow.riskmodels.core.notice import Notice, warning
from varflow.riskmodels.factors.market import Factor
from varflow.tasks.books.open import SourceSeries

_ANY_FILE = Source(path=Path())


def with_stale(
    book: Book,
    markets: SourceSeries,
    sources: Mapping[str, Source],
    as_of: date | None = None,
    known_stale: Container[str | None] = (),
) -> Book:
    """Factors are judged on the as-of date, or else on the day of the newest price of any symbol.

    Files of rates often run on past the prices, and that alone makes no book stale.
    """
    newest = max(
        [book.factor_history.dates[-1], *(each.dates[-1] for each in markets.data.prices.values())]
    )
    day = newest if as_of is None else np.datetime64(as_of)
    now = downloads.now()

    def is_stale(symbol: str) -> bool:
        source = sources.get(symbol, _ANY_FILE)
        return symbol in known_stale or bool(stale_notice(markets.series[symbol], source, day, now))

    held = book.pricing.columns(book.holdings.contract[book.priced(book.last_day)])
    factors = {book.factor_history.factors.all[column]._replace(tenor=0.0) for column in held}
    stale = {
        each.name for each in factors if any(map(is_stale, _symbols(each, markets, book.currency)))
    }
    return replace(book, stale=frozenset(stale))


def stopped_calendar(
    book: Book,
    symbol: str | None,
    markets: SourceSeries,
    sources: Mapping[str, Source],
    as_of: date | None,
) -> Iterator[Notice]:
    """A symbol that gives the book its days holds the whole book back when it stops."""
    if symbol is None or symbol not in markets.series:
        return
    prices = markets.data.prices
    ends = [prices[each].dates[-1] for each in book.symbols if each in prices]
    day = max([book.factor_history.dates[-1], *ends]) if as_of is None else np.datetime64(as_of)
    if found := stale_notice(
        markets.series[symbol], sources.get(symbol, _ANY_FILE), day, downloads.now()
    ):
        for name in book.series:
            yield warning(
                "stale", name, f"{name} is stale, as its calendar is: {found.text}", found.date
            )


def _symbols(factor: Factor, markets: SourceSeries, home: str) -> list[str]:
    """The series behind a factor. A curve is as fresh as its freshest tenor."""
    if factor.kind == "fx":
        return [pair for pair, _ in markets.data.route(factor.name, home) or ()]
    if factor.kind == "rate":
        tenors = [
            bars
            for bars in markets.series.values()
            if bars.kind == "curve" and len(bars.dates) and curve_of(bars.symbol)[0] == factor.name
        ]
        return [max(tenors, key=lambda bars: bars.dates[-1]).symbol]
    quoted = factor.name in markets.data.prices or factor.kind == "volatility"
    return [factor.name if quoted else factor.proxy]
