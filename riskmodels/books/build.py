"""From a ledger and market data to a book on its calendar."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from varflow.riskmodels.books.book import Book
from varflow.riskmodels.books.calibration import calibrated
from varflow.riskmodels.books.completion import completed
from varflow.riskmodels.books.factor_use import FactorUse
from varflow.riskmodels.books.holdings import daily_holdings, valuation_days
from varflow.riskmodels.books.ledger import Ledger
from varflow.riskmodels.books.ledger_notices import currency_notices, date_notices
from varflow.riskmodels.books.price_checks import check_stated_prices, our_figures
from varflow.riskmodels.books.reconciliation import reconcile
from varflow.riskmodels.books.resolve import Resolved, factors_named, resolve
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.notice import Notice
from varflow.riskmodels.core.numerics import Dates
from varflow.riskmodels.factors.base import Factor
from varflow.riskmodels.factors.data import MarketData, latest_rows
from varflow.riskmodels.factors.history import factor_history
from varflow.riskmodels.factors.market import Factors
from varflow.riskmodels.factors.price import PRICE
from varflow.riskmodels.factors.proxies import COMPARED_DAYS, WANTED_DAYS
from varflow.riskmodels.factors.rate import RATE
from varflow.riskmodels.factors.registry import factor_kind

_DAYS_AHEAD = 800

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
    defaults: Mapping[str, Any] | None = None,
) -> tuple[Book, list[Notice]]:
    """Return the book, and what there is to say of its files.

    `also` names symbols and currencies that are wanted among its factors although it may not hold
    them. A `span` fixes the first and last days of its history. `defaults` are its settings.
    """
    resolved = resolve(completed(ledger, data, currency, defaults or {}), data, currency)
    if (resolved.errors != "").all():
        raise InputError(f"{ledger.where(0)}: {resolved.errors[ledger.security[0]]}")
    if span is None:
        dates = _trading_days(ledger, resolved, data, currency, calendar)
    else:
        dates = calendar(span[0] - np.timedelta64(366, "D"), span[1])
        dates = dates[max(np.searchsorted(dates, span[0]) - 1, 0) :]
    notices = date_notices(name, ledger, dates[-1])
    if ledger.is_dated and ledger.date[-1] > dates[-1]:
        valued = ledger.rows(ledger.date <= dates[-1])
        book, later = assemble(name, valued, data, currency, calendar, also, span, defaults)
        return book, notices + later

    needed = {factor for each in resolved.needs for factor in each}
    needed.update(factors_named(also, data, currency))
    betas = {factor: factor_kind(factor.kind).beta(factor, data) for factor in needed}
    sessions = _sessions(calendar, dates) if (defaults or {}).get("time_passes") else None
    curves = RATE.discount_curves(data, currency)
    factors = Factors(currency, sorted(needed), curves, betas, sessions)
    proxy_days = _proxy_days(ledger, resolved, data, dates[1:])
    history = factor_history(data, factors, dates, resolved.quoted_in, proxy_days)
    use = FactorUse(resolved, history)
    solved = calibrated(ledger, use, valuation_days(ledger, use))
    ours = our_figures(ledger, use, solved)
    doubted, mismatches = check_stated_prices(name, ledger, use, solved, ours)
    reconciliation, gaps = reconcile(name, ledger, use, ours)
    holdings = daily_holdings(ledger, use, doubted, solved)
    if not len(holdings.security):
        raise InputError(f"{ledger.files[0]}: every quantity and amount is 0")
    notices += [*currency_notices(name, resolved.assumed), *mismatches, *gaps]
    return Book(name, ledger, use, holdings, proxy_days, reconciliation=reconciliation), notices


def _trading_days(
    ledger: Ledger, resolved: Resolved, data: MarketData, currency: str, calendar: Calendar
) -> Dates:
    """Return the days from the first price of the opening positions to the last of any position.

    Later trades thus leave the start where it is. Where that gives too short a history, the other
    prices take it further back, as proxies.
    """
    opening = ledger.security[ledger.date == ledger.date[0]] if ledger.is_dated else ledger.security
    everything = [grid.dates for grid in PRICE.grids(data).values()]
    held = _dates_of([each for needs in resolved.needs for each in needs], data, currency)
    first = [each for security in np.unique(opening) for each in resolved.needs[security]]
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


def _sessions(calendar: Calendar, dates: Dates) -> Dates:
    """Return the days by which positions age, on to the end of any horizon.

    A symbol's calendar stops at its last price. Its days are taken as every weekday, or every day,
    so that no forecast changes once the next date is known.
    """
    ahead = calendar(dates[0], dates[-1] + _DAYS_AHEAD)
    if ahead[-1] > dates[-1] + _DAYS_AHEAD // 2:
        return ahead
    days = np.arange(dates[0], dates[-1] + _DAYS_AHEAD)
    trades_on_weekends = np.is_busday(dates[:COMPARED_DAYS]).mean() < 0.8
    return days if trades_on_weekends else days[np.is_busday(days)]


def _dates_of(factors: Iterable[Factor], data: MarketData, home: str) -> list[Dates]:
    """Return the dates of the data behind those of some factors that have the highest rank."""
    by_rank: dict[int, list[Dates]] = {}
    for factor in set(factors):
        kind = factor_kind(factor.kind)
        grids = kind.sources(factor, data, home)
        if factor.proxy:
            grids = [*grids, kind.grids(data)[factor.proxy]]
        if kind.calendar_rank and grids:
            by_rank.setdefault(kind.calendar_rank, []).extend(grid.dates for grid in grids)
    return by_rank[max(by_rank)] if by_rank else []


def _proxy_days(
    ledger: Ledger, resolved: Resolved, data: MarketData, dates: Dates
) -> dict[Factor, int]:
    """Return the day on which each price's proxy is chosen, with no look-ahead.

    That is the day on which it is first held, or in an undated book a year after its first price.
    """
    first_held = np.searchsorted(dates, ledger.date[ledger.first_rows]).tolist()
    prices = PRICE.grids(data)
    days: dict[Factor, int] = {}
    for needs, day in zip(resolved.needs, first_held, strict=True):
        for factor in needs:
            if factor_kind(factor.kind) is PRICE and factor.name in prices:
                if factor.name in ledger.proxy_dates:
                    day = int(np.searchsorted(dates, ledger.proxy_dates[factor.name]))
                elif not ledger.is_dated:
                    listed = latest_rows(dates, prices[factor.name].dates[:1])[0]
                    day = min(int(listed) + COMPARED_DAYS, len(dates) - 1)
                days[factor] = min(day, days.get(factor, day))
    return days
