"""From a ledger and market data to a book on its calendar."""

from collections.abc import Callable, Iterable

import numpy as np

from varflow.riskmodels.books.book import Book
from varflow.riskmodels.books.factor_use import Pricing
from varflow.riskmodels.books.holdings import daily_holdings
from varflow.riskmodels.books.ledger import Ledger
from varflow.riskmodels.books.ledger_notices import currency_notices, date_notices
from varflow.riskmodels.books.price_checks import check_stated_prices
from varflow.riskmodels.books.securities import Contracts, factors_named, resolve
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.notice import Notice
from varflow.riskmodels.core.numerics import Dates
from varflow.riskmodels.factors.base import MarketData, latest_rows
from varflow.riskmodels.factors.history import market_history
from varflow.riskmodels.factors.market import Factor, Factors
from varflow.riskmodels.factors.proxies import COMPARED_DAYS, WANTED_DAYS

Calendar = Callable[[np.datetime64, np.datetime64], Dates]
"""The book's trading days from one date to another."""


def assemble(
    name: str,
    ledger: Ledger,
    data: MarketData,
    currency: str,
    calendar: Calendar,
    also: Iterable[str] = (),
    span: tuple[np.datetime64, np.datetime64] | None = None,
) -> tuple[Book, list[Notice]]:
    """The book, and what there is to say of its files. `also` names symbols and currencies that
    are wanted among its factors although it may not hold them. A `span` fixes the first and
    last days of its history."""
    contracts = resolve(ledger, data, currency)
    if (contracts.faults != "").all():
        raise InputError(f"{ledger.where(0)}: {contracts.faults[ledger.contract[0]]}")
    if span is None:
        dates = _trading_days(ledger, contracts, data, currency, calendar)
    else:
        dates = calendar(span[0] - np.timedelta64(366, "D"), span[1])
        dates = dates[max(np.searchsorted(dates, span[0]) - 1, 0) :]
    notices = date_notices(name, ledger, dates[-1])
    if ledger.is_dated and ledger.date[-1] > dates[-1]:
        valued = ledger.rows(ledger.date <= dates[-1])
        book, later = assemble(name, valued, data, currency, calendar, also, span)
        return book, notices + later

    needed = {factor for each in contracts.needs for factor in each}
    needed.update(factors_named(also, data, currency))
    factors = Factors(currency, sorted(needed), data.discount_curves(currency))
    proxy_days = _proxy_days(ledger, contracts, data, dates[1:])
    history = market_history(data, factors, dates, contracts.quoted_in, proxy_days)
    pricing = Pricing(contracts, history)
    doubted, mismatches = check_stated_prices(name, ledger, pricing)
    holdings = daily_holdings(ledger, pricing, doubted)
    if not len(holdings.contract):
        raise InputError(f"{ledger.files[0]}: every quantity and amount is 0")
    notices += [*currency_notices(name, contracts.assumed, currency), *mismatches]
    routes = (data.route(each.name, currency) for each in needed if each.kind == "fx")
    pairs = {pair for route in routes for pair, _ in route or ()}
    symbols = frozenset({each.name for each in needed} | pairs | set(history.proxies))
    return Book(name, ledger, pricing, holdings, symbols, proxy_days), notices


def _trading_days(
    ledger: Ledger, contracts: Contracts, data: MarketData, currency: str, calendar: Calendar
) -> Dates:
    """To the last price of anything held, from the first price of anything held on the first date.

    Later trades thus leave the start where it is. Where that gives too short a history, the other
    prices take it further back, as proxies.
    """
    opening = ledger.contract[ledger.date == ledger.date[0]] if ledger.is_dated else ledger.contract
    everything = [quotes.dates for quotes in data.prices.values()]
    held = _dates_of([each for needs in contracts.needs for each in needs], data, currency)
    first = [each for contract in np.unique(opening) for each in contracts.needs[contract]]
    if not (held := held or everything):
        raise InputError(f"{ledger.files[0]}: it holds nothing that has a price")
    start = min(each[0] for each in _dates_of(first, data, currency) or everything or held)
    earliest = min([start, *(each[0] for each in everything)])
    dates = calendar(earliest, max(each[-1] for each in held))
    wanted = int(np.searchsorted(dates, start))
    if ledger.is_dated:
        wanted = min(wanted, max(int(np.searchsorted(dates, ledger.date[0])) - WANTED_DAYS, 0))
    if len(dates := dates[wanted:]) < 2:
        raise InputError("its calendar has fewer than 2 days with prices")
    if ledger.is_dated and ledger.date[0] > dates[-1]:
        raise InputError(
            f"{ledger.where(0)}: the first positions are of {ledger.date[0]}, and the prices end "
            f"on {dates[-1]}"
        )
    return dates


def _dates_of(factors: Iterable[Factor], data: MarketData, home: str) -> list[Dates]:
    """The dates of the prices and curves among some factors, or else of their exchange rates."""
    own, rates = [], []
    for factor in set(factors):
        if factor.kind == "price":
            symbols = (factor.name, factor.proxy)
            own += [data.prices[symbol].dates for symbol in symbols if symbol in data.prices]
        elif factor.kind == "rate":
            own.append(data.curves[factor.name].dates)
        elif factor.kind == "fx":
            rates += [data.exchange_rates[p].dates for p, _ in data.route(factor.name, home) or ()]
    return own or rates


def _proxy_days(
    ledger: Ledger, contracts: Contracts, data: MarketData, dates: Dates
) -> dict[Factor, int]:
    """A price's proxy is chosen on the day that it is first held, so with no look-ahead. In an
    undated book it is chosen a year after the first price."""
    first_held = np.searchsorted(dates, ledger.date[ledger.first_rows]).tolist()
    days: dict[Factor, int] = {}
    for needs, day in zip(contracts.needs, first_held, strict=True):
        for factor in needs:
            if factor.kind == "price" and factor.name in data.prices:
                if factor.name in ledger.proxy_dates:
                    day = int(np.searchsorted(dates, ledger.proxy_dates[factor.name]))
                elif not ledger.is_dated:
                    listed = latest_rows(dates, data.prices[factor.name].dates[:1])[0]
                    day = min(int(listed) + COMPARED_DAYS, len(dates) - 1)
                days[factor] = min(day, days.get(factor, day))
    return days
