"""`download = "yahoo"`: the prices and exchange rates that a book holds and no source gives."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain, zip_longest

import numpy as np

from varflow.data.config.locations import Patience
from varflow.data.config.portfolios import Portfolio
from varflow.data.config.sources import Source
from varflow.data.market.bars import CLOSE
from varflow.data.market.exchanges import listing_currency
from varflow.data.readers.securities.identifiers import is_id
from varflow.data.readers.securities.spellings import spellings
from varflow.data.sources.origins.yahoo import ROUND_THE_CLOCK
from varflow.riskmodels.books.ledger import Ledger
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.notice import Notice, note
from varflow.riskmodels.core.numerics import Bools
from varflow.riskmodels.core.text import listed
from varflow.riskmodels.factors.base import FactorKind
from varflow.riskmodels.factors.fx import FX, major_unit
from varflow.riskmodels.factors.price import PRICE
from varflow.riskmodels.instruments.future import Future
from varflow.riskmodels.instruments.future_option import FutureOption
from varflow.riskmodels.instruments.registry import INSTRUMENTS
from varflow.riskmodels.instruments.stock import Stock
from varflow.tasks.books.files import read_ledger, wanted_books
from varflow.tasks.books.matching import may_be_shares
from varflow.tasks.books.series import SourceSeries
from varflow.tasks.ingest import Ingested
from varflow.tasks.runtime.workspace import Workspace

Ingest = Callable[[Sequence[Source]], None]
Fetch = Callable[[Sequence[Source]], SourceSeries]
"""Downloads and ingests some sources, and returns all the series that there are by then."""

_TICKER = re.compile(r"\^?[A-Z0-9][A-Z0-9.&-]{0,14}(=[FX])?")
# Until midnight, a market that never closes would leave every evening's book stale.
_NEW_YORK_CLOSE = {"closes_at": "17:00", "timezone": "America/New_York"}
_MOST_SPELLINGS = 5
_DOLLARS_FOR_ONE = ("EUR", "GBP", "AUD", "NZD")
_NEAR = 0.1  # a guess is checked in earnest when the book is opened
_DAYS_COMPARED = 5


@dataclass(frozen=True)
class _Wanted:
    """A series, by the `tickers` that may give it, the likeliest first."""

    tickers: Sequence[str]
    is_given: Callable[[SourceSeries], bool]
    are_guesses: bool = True


def download_holdings(work: Workspace, ingested: Ingested, ingest: Ingest) -> None:
    """Add to `ingested` what the run's books ask to be downloaded. Nothing but tickers is sent.

    `ingest` reads some sources into it.
    """

    def known() -> SourceSeries:
        return SourceSeries(dict(ingested.series), ingested.sources, list(ingested.failures))

    def fetch(sources: Sequence[Source]) -> SourceSeries:
        ingest(sources)
        return known()

    for portfolio in (each for each in wanted_books(work) if each.download):
        markets = known()
        home = markets.home_currency(portfolio.name, portfolio.currency)[0]
        said = list(work.notices)
        try:
            ledger = read_ledger(work, portfolio, home, markets)
        except InputError:
            continue  # it is read again with the prices at hand, and says all this then
        finally:
            work.notices = said
        markets = _download_prices(portfolio, ledger, home, markets, fetch)
        home = markets.home_currency(portfolio.name, portfolio.currency)[0]
        rates = _download_rates(portfolio, ledger, home, markets, fetch).series.keys()
        if pairs := sorted(rates - markets.series.keys()):
            work.notices.append(_lagging(portfolio.name, pairs))


def _lagging(name: str, pairs: Sequence[str]) -> Notice:
    text = (
        f"{name}: {listed(pairs)} came from Yahoo, whose daily rates are from the start of the "
        "day, so currencies move a day after prices and their correlation is missed. A source "
        'with public = "ecb_fx" has rates from the afternoon in Europe'
    )
    return note("rates_lag", name, text)


def _download_prices(
    portfolio: Portfolio, ledger: Ledger, home: str, markets: SourceSeries, fetch: Fetch
) -> SourceSeries:
    """Return the series with the prices that the book lacks."""
    named = {*ledger.securities.proxy, portfolio.stand_in} - {"", None}
    wanted = [_Wanted([str(name)], lambda _: False) for name in sorted(named, key=str)]
    wanted += _held(ledger, home, markets)
    return _download(wanted, markets, partial(_source, portfolio), fetch)


def _download_rates(
    portfolio: Portfolio, ledger: Ledger, home: str, markets: SourceSeries, fetch: Fetch
) -> SourceSeries:
    """Return the series with the exchange rates that the book lacks, through the dollar if it can.

    It follows the prices, whose vendor tells their currencies.
    """
    securities = ledger.securities
    named = {*securities.currency, *securities.symbol[_are_of_kind(ledger, FX)]}
    held = {*securities.symbol, *securities.term("underlying"), *securities.proxy}
    for symbol, grid in PRICE.grids(markets.data).items():
        if symbol in held or getattr(markets.options.get(symbol), "yahoo", None):
            named.add(grid.currency or listing_currency(symbol))
    codes = {major_unit(each)[0].upper() for each in named if re.fullmatch("[A-Za-z]{3}", each)}
    wanted = []
    for code in sorted(codes - {home}):
        legs = zip_longest(_against_dollar(code), _against_dollar(home))
        pairs = [*filter(None, chain(*legs)), f"{code}{home}=X", f"{home}{code}=X"]
        wanted.append(_Wanted(pairs, partial(_is_linked, code, home), are_guesses=False))
    return _download(wanted, markets, partial(_source, portfolio, kind=FX.source_kind), fetch)


def _download(
    wanted: Sequence[_Wanted], markets: SourceSeries, source: Callable[[str], Source], fetch: Fetch
) -> SourceSeries:
    """Ask for the next spelling of all that is still lacking, until none is left to try."""
    asked = markets.symbols()
    while True:
        lacking = [each for each in wanted if not each.is_given(markets)]
        following = (next((t for t in each.tickers if t not in asked), "") for each in lacking)
        tickers = [ticker for ticker in dict.fromkeys(following) if ticker]
        if not tickers:
            return markets
        asked.update(tickers)
        known_failures = set(markets.failures)
        markets = fetch([source(ticker) for ticker in tickers])
        # A ticker that could not be reached is no reason to try another company's.
        failed = set(markets.failures) - known_failures
        wanted = [e for e in lacking if not (e.are_guesses and failed.intersection(e.tickers))]


def _source(portfolio: Portfolio, ticker: str, kind: str | None = None) -> Source:
    patience = {key: getattr(portfolio, key) for key in Patience.model_fields}
    hours = _NEW_YORK_CLOSE if ticker.endswith(ROUND_THE_CLOCK) else {}
    keys = {"yahoo": ticker, "kind": kind, "forecast": False}
    return Source.model_validate(keys | patience | hours)


def _held(ledger: Ledger, home: str, markets: SourceSeries) -> Iterator[_Wanted]:
    securities = ledger.securities
    underlying = securities.term("underlying")
    exchanges = securities.label("exchange")
    last_rows = np.zeros(len(securities), dtype=np.int64)
    last_rows[ledger.security] = np.arange(len(ledger.security))
    given = {*PRICE.grids(markets.data), *markets.failures}
    for row in np.flatnonzero(_are_of_kind(ledger, PRICE) | may_be_shares(securities)):
        symbol = underlying[row] or securities.symbol[row]
        if symbol in given:
            continue
        currency = securities.currency[row]
        is_future = securities.type[row] in (Future.name, FutureOption.name)
        guess = partial(spellings, symbol, future=is_future)
        tickers = guess(exchanges[row], currency, securities.id[row])
        if _TICKER.fullmatch(symbol) and not is_id(symbol):
            if "=" in symbol or symbol.startswith("^"):
                tickers.insert(0, symbol)
            elif not is_future:  # the share ES is no future
                tickers.append(symbol)
        if not currency and not exchanges[row] and home != "USD":
            tickers = [*guess(currency=home)[:1], *tickers]
        tickers = list(dict.fromkeys(tickers))[:_MOST_SPELLINGS]
        is_share = securities.type[row] == Stock.name
        price = ledger.price[last_rows[row]] if is_share else np.nan
        day = ledger.described[last_rows[row]]
        yield _Wanted(tickers, partial(_any_fits, tickers, price, day, currency or home))


def _any_fits(
    tickers: Sequence[str], price: float, day: np.datetime64, currency: str, markets: SourceSeries
) -> bool:
    """Whether one of the series is there, and is not at odds with a price in the same currency."""
    for ticker in filter(markets.series.__contains__, tickers):
        bars = markets.series[ticker]
        quoted_in = getattr(markets.options.get(ticker), "currency", None) or currency
        if np.isnan(price) or major_unit(quoted_in)[0] != major_unit(currency)[0]:
            return True
        closes = bars.until(None if np.isnat(day) else day).values[-_DAYS_COMPARED:, CLOSE]
        units = np.array([[1], [major_unit(quoted_in)[1]]])
        if (np.abs(closes * units - price) < _NEAR * price).any():
            return True
    return False


def _are_of_kind(ledger: Ledger, kind: FactorKind) -> Bools:
    """Return the securities whose symbol names a risk factor of one kind."""
    types = [name for name, each in INSTRUMENTS.items() if each.symbol_kind is kind]
    return np.isin(ledger.securities.type, types)


def _against_dollar(code: str) -> list[str]:
    """Yahoo rounds a small rate to few digits, so the market's own way round comes first."""
    if code == "USD":
        return []
    if code in _DOLLARS_FOR_ONE:
        return [f"{code}USD=X", f"{code}=X"]
    return [f"{code}=X", f"{code}USD=X"]


def _is_linked(currency: str, home: str, markets: SourceSeries) -> bool:
    try:
        FX.resolve(currency, markets.data, home)
    except InputError:
        return False
    return True
