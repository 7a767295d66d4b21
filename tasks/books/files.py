"""Opening a run's traded books: their position files, their reported P&L, and their desks."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

import numpy as np
import pandas as pd

from varflow.data.config.portfolios import Portfolio
from varflow.data.market.calendars import main_exchange
from varflow.data.readers.navs import read_navs
from varflow.data.readers.positions.reader import PositionReader
from varflow.data.readers.positions.reported import read_reported
from varflow.data.readers.positions.transactions import read_transactions
from varflow.data.readers.securities.master import read_master
from varflow.data.schemas.books import FACTORS
from varflow.riskmodels.books.book import Book
from varflow.riskmodels.books.desk import desks
from varflow.riskmodels.books.ledger import Ledger
from varflow.riskmodels.books.notices import book_notices
from varflow.riskmodels.books.reported_pnl import with_reported
from varflow.riskmodels.books.transactions import with_trades
from varflow.riskmodels.core.errors import InputError, unknown
from varflow.riskmodels.core.notice import warning
from varflow.riskmodels.engine.plan import check_forecastable
from varflow.tasks.books.actions import action_rows, is_answered
from varflow.tasks.books.constant import inline_book
from varflow.tasks.books.inputs import read_input
from varflow.tasks.books.open import is_exchange, open_book
from varflow.tasks.books.series import SourceSeries
from varflow.tasks.books.tables import SMALL_BOOK, inventory, write_by_series
from varflow.tasks.funds.open import open_fund
from varflow.tasks.ingest import Ingested
from varflow.tasks.runtime.guard import failing_alone
from varflow.tasks.runtime.workspace import Workspace


def add_traded_books(
    work: Workspace, ingested: Ingested, add_stored: Callable[[Iterable[str]], None]
) -> bool:
    """Add the desks that the run asks for to `work.histories`, and say whether it asks for any.

    `add_stored` puts into `ingested` those of some symbols that only the archive has.
    """
    wanted = wanted_books(work)
    markets = SourceSeries(dict(ingested.series), ingested.sources, list(ingested.failures))
    for portfolio in wanted:
        with _failing_alone(work, portfolio.name):
            currency, notices = markets.home_currency(portfolio.name, portfolio.currency)
            work.notices += notices
            ledger = read_ledger(work, portfolio, currency, markets)
            add_stored(
                {*ledger.securities.symbol, *ledger.securities.proxy} - markets.symbols() - {""}
            )
            if len(ingested.series) > len(markets.series):
                markets = SourceSeries(
                    dict(ingested.series), ingested.sources, list(ingested.failures)
                )
            book = _book(work, portfolio, ledger, currency, markets, ingested)
            _add_desks(work, book, portfolio.calendar)
            _add_funds(work, book, markets)
    _add_inline_books(work, markets)
    if wanted:
        work.notices += markets.notices
    if work.config.portfolios and ingested.series:
        work.hashes |= work.draft.write_tables({"factors": _factor_rows(work, ingested)}, "", "all")
    return bool(wanted)


def wanted_books(work: Workspace) -> list[Portfolio]:
    """Return the traded books that the run asks for."""
    asked = work.request.series
    return [
        each
        for each in work.config.portfolios
        if each.is_traded
        and (not asked or any(f"{name}/".startswith(f"{each.name}/") for name in asked))
    ]


def _add_inline_books(work: Workspace, markets: SourceSeries) -> None:
    """A large portfolio of constant amounts is stressed only if a scenario or a limit asks."""
    config = work.config
    shocked = {factor for scenario in config.scenarios for factor in scenario.shocks}
    limited = {each.series for each in config.limits if each.figure not in ("var", "es")}
    for portfolio in config.portfolios:
        name = portfolio.name
        asked = config.scenarios or name in limited or len(portfolio.positions) <= SMALL_BOOK
        if portfolio.positions and name in work.histories and asked:
            try:
                work.inline_books.append(inline_book(portfolio, markets, shocked))
            except InputError as error:
                text = f"{name}: no stress tests or capital: {error}"
                work.notices.append(warning("no_table", name, text))


@contextmanager
def _failing_alone(work: Workspace, name: str) -> Iterator[None]:
    def failed(cause: str) -> None:
        work.failed_unexpectedly = True
        work.fail(name, f"portfolio {name!r}: {cause}")

    with failing_alone(f"Opening {name}", failed):
        try:
            yield
        except InputError as error:
            work.fail(name, f"portfolio {name!r}: {error}")


def read_ledger(
    work: Workspace, portfolio: Portfolio, currency: str, markets: SourceSeries
) -> Ledger:
    listing = read_input(work, portfolio, portfolio.securities) if portfolio.securities else []
    master = read_master(listing, portfolio)
    reader = PositionReader(portfolio.name, currency, markets.symbols(), portfolio, master)
    ledger = reader.files(read_input(work, portfolio, portfolio.path)) if portfolio.path else None
    if portfolio.trades is not None:
        files = read_input(work, portfolio, portfolio.trades)
        plain = PositionReader(portfolio.name, currency, markets.symbols(), master=master)
        trades, notices = read_transactions(portfolio, files, plain.frame)
        work.notices += notices
        ledger = with_trades(ledger, trades) if trades else ledger
    if ledger is None:
        raise InputError(f"{portfolio.trades} has no trades")
    work.notices += reader.notices
    if (as_of := work.request.as_of) is None or not ledger.is_dated:
        return ledger
    if ledger.date[0] > np.datetime64(as_of):
        raise InputError(f"its first positions are of {ledger.date[0]}, after {as_of}")
    return ledger.rows(ledger.date <= np.datetime64(as_of))


def _book(
    work: Workspace,
    portfolio: Portfolio,
    ledger: Ledger,
    currency: str,
    markets: SourceSeries,
    ingested: Ingested,
) -> Book:
    downloads = {symbol for symbol, source in ingested.sources.items() if source.is_download}
    stale = {each.subject for each in ingested.notices if each.code == "stale"} & downloads
    book, notices = open_book(
        portfolio,
        currency,
        ledger,
        markets,
        work.config.scenarios,
        as_of=work.request.as_of,
        known_stale=stale,
        earlier=work.latest,
    )
    if portfolio.pnl is not None:
        try:
            files = read_input(work, portfolio, portfolio.pnl)
            rows = [read_reported(name, content, portfolio) for name, content in files]
            book = with_reported(book, pd.concat(rows, ignore_index=True))
        except InputError as error:  # it costs the book the tests of that P&L, and not its VaR
            text = f"portfolio {book.name!r}: its reported P&L was not tested: {error}"
            work.failures[str(portfolio.pnl)] = text
    work.notices += notices
    return book


def _add_desks(work: Workspace, book: Book, calendar: str | None) -> None:
    every = desks(book)
    check_forecastable(every[0], work.plan)
    asked = [name for name in work.request.series if f"{name}/".startswith(f"{book.name}/")]
    for name in asked:
        if name not in book.series:
            raise InputError(unknown("desk", name, book.series))
    for name in book.series:
        if name in work.histories or name in work.symbols:
            raise InputError(f"{name!r} names both a desk and another series")
    notices = book_notices(book, work.plan.settings.reach)
    work.hashes |= write_by_series(work.draft, inventory(book, work.plan.settings))
    work.hashes |= write_by_series(work.draft, {"corporate_actions": action_rows(book)})
    work.notices = [*(each for each in work.notices if not is_answered(each, book)), *notices]
    exchange = calendar or main_exchange(book.currency)
    for desk in every:
        if work.request.wants(desk.name):
            work.histories[desk.name] = desk
            if exchange is not None and is_exchange(exchange):
                work.calendars[desk.name] = exchange
    for each in notices:
        if each.code == "unpriced" and each.subject == book.name:
            work.failures[book.name] = each.text  # it is published, but never as a success


def _add_funds(work: Workspace, book: Book, markets: SourceSeries) -> None:
    """A NAV or a reference that cannot be read costs the fund its test, and not its VaR."""
    portfolios = {each.name: each for each in work.config.portfolios}
    portfolio = portfolios[book.name]

    def ledger_of(other: Portfolio) -> Ledger:
        return read_ledger(work, other, book.currency, markets)

    for keys in work.config.fund_rules:
        if keys.portfolio == book.name and work.request.wants(book.name):
            try:
                navs = None
                if portfolio.nav is not None:
                    navs = read_navs(read_input(work, portfolio, portfolio.nav), portfolio)
                work.funds.append(
                    open_fund(keys, work.config, book, markets, portfolios, navs, ledger_of)
                )
            except InputError as error:
                text = f"{book.name}: its {keys.rule} test was not made: {error}"
                work.failures[f"{book.name}/{keys.rule}"] = text


def _factor_rows(work: Workspace, ingested: Ingested) -> pd.DataFrame:
    """What `varflow whatif` needs to know of each series, beside its prices."""
    rows = []
    for symbol, bars in ingested.series.items():
        source = ingested.sources.get(symbol)
        if len(bars.dates):
            rows.append(
                (
                    symbol,
                    bars.kind,
                    source and source.currency,
                    ingested.places.get(symbol),
                    bars.dates[-1],
                )
            )
    return pd.DataFrame(rows, columns=FACTORS.schema.names).astype({"source": "Int64"})
