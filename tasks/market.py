"""The first stage: refresh the prices, copy them into the run, and make each series' history."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial

from varflow.data.config.model import Config
from varflow.data.config.portfolios import Portfolio
from varflow.data.config.request import Request
from varflow.data.config.sources import Source
from varflow.data.market.bars import CLOSE
from varflow.data.sources.freshness import stale_stored
from varflow.data.sources.reading import Reading, read_sources
from varflow.data.store.archive import PriceArchive
from varflow.riskmodels.books.desk import Desk
from varflow.riskmodels.books.series import NOT_A_BOOK
from varflow.riskmodels.core.errors import InputError, unknown
from varflow.riskmodels.core.history import History
from varflow.riskmodels.core.notice import note
from varflow.riskmodels.engine.plan import check_forecastable
from varflow.riskmodels.engine.price_history import price_history
from varflow.tasks.books.constant import portfolio_history, stress_notices
from varflow.tasks.books.download import download_holdings
from varflow.tasks.books.files import add_traded_books
from varflow.tasks.ingest import Ingested, ingest_sources, ingest_stored
from varflow.tasks.runtime.price_copies import copy_prices
from varflow.tasks.runtime.workspace import Workspace

_FORECAST_KINDS = ("price", "return")


def read_prices(config: Config, request: Request, progress: Callable[[str], None]) -> Reading:
    """What the sources hold now. It needs no lock, and a run of credit books alone reads none."""
    request.plan(config)  # a bad request is refused before anything is downloaded
    if _credit_alone(config, request):
        return []
    threads = config.compute.thread_count()
    archive = PriceArchive(config.store)
    return read_sources(config.sources, progress, request.as_of, threads=threads, archive=archive)


def prepare_series(work: Workspace, reading: Reading, progress: Callable[[str], None]) -> None:
    """Fill `work.histories` with every instrument, portfolio and desk that the run asks for."""
    config, request = work.config, work.request
    archive = PriceArchive(work.store.root, work.threads)
    books = [each.name for each in config.portfolios] + [each.name for each in config.credit]
    if _credit_alone(config, request):
        work.left_out_on_request = bool(config.sources or config.portfolios)
        ingested = Ingested()
    else:
        ingested = _refresh(work, archive, reading, progress)
    symbols = list(ingested.series)
    _check_request(work, symbols, books)

    def add_stored(held: Iterable[str]) -> None:
        # A book may also hold what `varflow ingest` stored, but not after a source has failed:
        # an unreadable file does not tell its symbols, and the stored prices may be its old ones.
        unsourced = sorted(filter(archive.holds, set(held) - set(ingested.series)))
        if unsourced and not ingested.failures:
            stored = ingest_stored(
                unsourced, archive, request.as_of, config.corrections, _lookback(work)
            )
            ingested.series |= _absorbed(work, stored).series

    inline = [each for each in config.portfolios if each.positions and request.wants(each.name)]
    held = {position.symbol for portfolio in inline for position in portfolio.positions}
    add_stored(held)
    unsourced = [
        name
        for name, bars in ingested.series.items()
        if name not in ingested.sources and (name in held or bars.kind in _FORECAST_KINDS)
    ]
    work.notices += stale_stored(ingested.series, unsourced, request.as_of)
    for symbol in filter(request.wants, symbols):
        _add_instrument(work, ingested, symbol, taken=books)
    for portfolio in inline:
        _add_portfolio(work, portfolio, ingested)
    # Any series may be a traded book's proxy, or be bought in `varflow whatif`.
    download_holdings(work, ingested, partial(_add_downloads, work, archive, ingested, progress))
    traded = add_traded_books(work, ingested, add_stored)
    used = [name for name in ingested.series if traded or name in held or request.wants(name)]
    copy_prices(work, [ingested.series[name] for name in used])
    _drop_idle_warnings(work, ingested, held)
    work.failures = {name: why for name, why in work.failures.items() if request.wants(name)}


def _credit_alone(config: Config, request: Request) -> bool:
    return bool(request.series) and set(request.series) <= {book.name for book in config.credit}


def _refresh(
    work: Workspace, archive: PriceArchive, reading: Reading, progress: Callable[[str], None]
) -> Ingested:
    config, as_of, reach = work.config, work.request.as_of, _lookback(work)
    if not config.sources and not any(each.download for each in config.portfolios):
        return _absorbed(
            work, ingest_stored(archive.symbols(), archive, as_of, config.corrections, reach)
        )
    return _absorbed(
        work,
        ingest_sources(
            config.sources,
            archive,
            as_of,
            progress,
            reading=reading,
            corrections=config.corrections,
            lookback=reach,
        ),
    )


def _add_downloads(
    work: Workspace,
    archive: PriceArchive,
    ingested: Ingested,
    progress: Callable[[str], None],
    sources: Sequence[Source],
) -> None:
    """Ingest a book's own downloads, which no `[[sources]]` table lists.

    A ticker that the vendor does not know is no failure: the book says what it lacks.
    """
    as_of = work.request.as_of
    reading = read_sources(sources[:1], progress, as_of)
    if reading[0].failure and not reading[0].is_unknown:  # or an outage would cost hours of pauses
        sources = [each.model_copy(update={"retries": 0}) for each in sources]
    reading += read_sources(sources[1:], progress, as_of)
    more = ingest_sources(
        sources,
        archive,
        as_of,
        progress,
        reading=[replace(each, place=None) for each in reading],
        corrections=work.config.corrections,
        lookback=_lookback(work),
    )
    for each in reading:
        if each.is_unknown:
            del more.failures[each.symbol]
    # A correction that found no symbol before may have found it now.
    work.notices = [
        each
        for each in work.notices
        if each.code != "correction_unused" or each.subject not in more.series
    ]
    ingested.add(_absorbed(work, more))


def _lookback(work: Workspace) -> int:
    return max(each.history_needed(work.plan.settings) for each in work.plan.estimators.values())


def _absorbed(work: Workspace, ingested: Ingested) -> Ingested:
    """Pass on what ingest has to say, and cut its series at the as-of date."""
    work.inputs |= ingested.inputs
    work.symbols |= {name: ingested.symbols[name] for name in ingested.sources}
    work.calendars |= {
        name: source.calendar for name, source in ingested.sources.items() if source.calendar
    }
    work.notices += ingested.notices
    work.failures |= ingested.failures
    ingested.series = {
        name: bars.until(work.request.as_of) for name, bars in ingested.series.items()
    }
    return ingested


def _drop_idle_warnings(work: Workspace, ingested: Ingested, held: set[str]) -> None:
    """Market data that no book uses need no warning: the ECB lists currencies that are no more.

    A desk says for itself which of its prices are stale.
    """
    books = {each.book for each in work.histories.values() if isinstance(each, Desk)}
    used = {symbol for book in books for symbol in book.symbols}
    unforecast = {
        symbol
        for symbol, source in ingested.sources.items()
        if symbol not in held
        and (not source.forecast or ingested.series[symbol].kind not in (*_FORECAST_KINDS, "yield"))
    }
    work.notices = [
        each
        for each in work.notices
        if each.subject not in unforecast or (each.subject in used and each.code != "stale")
    ]


def _check_request(work: Workspace, symbols: list[str], books: list[str]) -> None:
    request, names = work.request, [*symbols, *books, *work.failures]
    desks = tuple(f"{each.name}/" for each in work.config.portfolios if each.is_traded)
    for name in request.series:
        if name not in names and not name.startswith(desks):
            raise InputError(unknown("series", name, [*symbols, *books]))
    work.left_out_on_request |= not all(map(request.wants, names))
    if not names:
        raise InputError(
            "there is nothing to run: add [[sources]] or [[credit]] to the configuration, "
            "or `varflow ingest` prices into the store"
        )


def _add_instrument(work: Workspace, ingested: Ingested, symbol: str, taken: list[str]) -> None:
    bars, source = ingested.series[symbol], ingested.sources.get(symbol)
    if symbol in taken:
        raise InputError(f"{symbol!r} names both a symbol and a book; rename the book")
    if bars.kind == "yield" and len(bars.dates):
        text = f"{symbol} is a yield: it has no forecast, but bonds can be held on it"
        work.notices.append(note("market_data", symbol, text))
    elif bars.kind not in (*_FORECAST_KINDS, "yield") or (source and not source.forecast):
        return
    elif not len(bars.dates):
        work.fail(symbol, f"{symbol}: it has no prices up to {work.request.as_of}")
    else:
        steady = bars.steady
        history = price_history(symbol, steady.dates, steady.levels, steady.values[:, : CLOSE + 1])
        objections = {each.unsuitable(history) for each in work.plan.estimators.values()}
        if work.config.portfolios and objections == {NOT_A_BOOK}:
            text = "the chosen estimators are for portfolios, so single series are not forecast"
            work.notices.append(note("market_data", None, text))
        else:
            _add_history(work, history)


def _add_portfolio(work: Workspace, portfolio: Portfolio, ingested: Ingested) -> None:
    try:
        for symbol in (position.symbol for position in portfolio.positions):
            if symbol not in ingested.series:
                cause = unknown("symbol", symbol, ingested.series)
                if symbol in work.failures:
                    cause = f"it holds {symbol}, whose prices could not be read"
                raise InputError(f"portfolio {portfolio.name!r}: {cause}")
        held = (each.symbol for each in portfolio.positions)
        prices = {symbol: ingested.series[symbol].steady.closes() for symbol in held}
        history, dropped_days = portfolio_history(portfolio, prices)
    except InputError as error:
        work.fail(portfolio.name, str(error))
    else:
        work.hashes |= work.draft.write_tables({"quality": dropped_days}, portfolio.name)
        work.notices += stress_notices(portfolio, prices, history, max(work.plan.settings.levels))
        _add_history(work, history)


def _add_history(work: Workspace, history: History) -> None:
    try:
        check_forecastable(history, work.plan)
        work.histories[history.name] = history
    except InputError as error:
        work.fail(history.name, str(error))
