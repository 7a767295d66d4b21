"""The first stage: refresh the prices, copy them into the run, and make each series' history."""

from collections.abc import Callable, Mapping

import pandas as pd

from varflow.data.config.portfolios import Portfolio
from varflow.data.store.archive import PriceArchive
from varflow.riskmodels.core.errors import InputError, unknown
from varflow.riskmodels.core.history import History
from varflow.riskmodels.core.notice import note
from varflow.riskmodels.engine.series import check_forecastable, instrument_history
from varflow.tasks.ingest import ingest_sources
from varflow.tasks.books.inline import portfolio_history
from varflow.tasks.runtime.workspace import Workspace


def prepare_series(work: Workspace, progress: Callable[[str], None]) -> None:
    config, request = work.config, work.request
    archive = PriceArchive(work.store.root)
    books = [each.name for each in config.portfolios] + [each.name for each in config.credit]
    credit_alone = request.series and set(request.series) <= {book.name for book in config.credit}
    if credit_alone:
        work.left_out_on_request = bool(config.sources or config.portfolios)
        symbols = []
    else:
        symbols = _refresh(work, archive, progress)

    for name in request.series:
        if name not in (*symbols, *books, *work.failures):
            raise InputError(unknown("series", name, [*symbols, *books]))
    work.left_out_on_request |= not all(map(request.wants, [*symbols, *books, *work.failures]))
    if not (symbols or books or work.failures):
        raise InputError(
            "there is nothing to run: add [[sources]] or [[credit]] to the configuration, "
            "or `varflow ingest` prices into the store"
        )

    portfolios = [portfolio for portfolio in config.portfolios if request.wants(portfolio.name)]
    held = {position.symbol for portfolio in portfolios for position in portfolio.positions}
    # A portfolio may also hold what `varflow ingest` stored, but not after a source has failed:
    # an unreadable file does not tell its symbols, and the stored prices may be its old ones.
    unsourced = [] if work.failures else sorted(held.intersection(archive.symbols()) - set(symbols))
    usable = [*symbols, *unsourced]
    held_prices: dict[str, pd.DataFrame] = {}
    for symbol in usable:
        if request.wants(symbol) or symbol in held:
            prices = _copy_prices(work, archive, symbol)
            if symbol in held:
                held_prices[symbol] = prices
            if symbol in symbols and request.wants(symbol):
                _add_instrument(work, symbol, prices, taken=books)
    for portfolio in portfolios:
        _add_portfolio(work, portfolio, held_prices, usable)
    work.failures = {name: why for name, why in work.failures.items() if request.wants(name)}


def _refresh(work: Workspace, archive: PriceArchive, progress: Callable[[str], None]) -> list[str]:
    if not work.config.sources:
        return list(archive.symbols())
    ingested = ingest_sources(work.config.sources, archive, work.request.as_of, progress)
    work.inputs |= ingested.inputs
    work.symbols |= ingested.symbols
    work.notices += ingested.notices
    work.failures |= ingested.failures
    return list(ingested.symbols)


def _copy_prices(work: Workspace, archive: PriceArchive, symbol: str) -> pd.DataFrame:
    stored = archive.load(symbol)
    work.symbols.setdefault(symbol, None)
    prices, quality = stored.prices, stored.quality
    if work.request.as_of is not None:
        as_of = pd.Timestamp(work.request.as_of)
        prices, quality = prices[prices["date"] <= as_of], quality[~(quality["date"] > as_of)]
    if len(prices):
        # Two files, so that a new day rewrites only the current year.
        current = prices["date"].dt.year == prices["date"].iloc[-1].year
        work.hashes |= work.draft.write_tables({"prices": prices[~current]}, symbol, "before")
        work.hashes |= work.draft.write_tables({"prices": prices[current]}, symbol, "current")
    work.hashes |= work.draft.write_tables({"quality": quality}, symbol)
    return prices


def _add_instrument(work: Workspace, symbol: str, prices: pd.DataFrame, taken: list[str]) -> None:
    if symbol in taken:
        raise InputError(f"{symbol!r} names both a symbol and a book; rename the book")
    if prices.empty:
        work.fail(symbol, f"{symbol}: it has no prices up to {work.request.as_of}")
    elif prices["kind"].iloc[0] == "yield":
        text = f"{symbol} is a yield: it has no forecast, but bonds can be held on it"
        work.notices.append(note("market_data", symbol, text))
    else:
        _add_history(work, instrument_history(symbol, prices))


def _add_portfolio(
    work: Workspace, portfolio: Portfolio, prices: Mapping[str, pd.DataFrame], usable: list[str]
) -> None:
    try:
        for symbol in (position.symbol for position in portfolio.positions):
            if symbol not in prices:
                cause = unknown("symbol", symbol, usable)
                if symbol in work.failures:
                    cause = f"it holds {symbol}, whose prices could not be read"
                raise InputError(f"portfolio {portfolio.name!r}: {cause}")
        history, dropped_days = portfolio_history(portfolio, prices)
    except InputError as error:
        work.fail(portfolio.name, str(error))
    else:
        work.hashes |= work.draft.write_tables({"quality": dropped_days}, portfolio.name)
        _add_history(work, history)


def _add_history(work: Workspace, history: History) -> None:
    try:
        check_forecastable(history, work.plan)
        work.histories[history.name] = history
    except InputError as error:
        work.fail(history.name, str(error))
