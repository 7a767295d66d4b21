"""The one way from a ledger and the stored series to a book on its calendar."""

from collections.abc import Container, Iterable
from dataclasses import replace
from datetime import date
from functools import partial

import numpy as np

from varflow.data.config.portfolios import Portfolio
from varflow.data.config.scenarios import Scenario
from varflow.data.market.calendars import main_exchange, sessions
from varflow.data.market.exchanges import WEEKDAYS, schedule_of
from varflow.data.store.run import Run
from varflow.riskmodels.books.book import Book
from varflow.riskmodels.books.build import Calendar, assemble
from varflow.riskmodels.books.fx_checks import contradicted_rates
from varflow.riskmodels.books.ledger import Ledger
from varflow.riskmodels.books.stand_in_notices import stand_in_notices
from varflow.riskmodels.books.stand_ins import with_stand_ins
from varflow.riskmodels.books.transactions import summed
from varflow.riskmodels.core.errors import InputError, unknown
from varflow.riskmodels.core.notice import Notice
from varflow.riskmodels.factors.rate import RATE
from varflow.tasks.books.actions import through_actions, with_new_names
from varflow.tasks.books.matching import at_last_close, matched
from varflow.tasks.books.series import SourceSeries
from varflow.tasks.books.staleness import stopped_calendar, stopped_factors
from varflow.tasks.books.stated_values import in_book_units, row_values


def open_book(
    portfolio: Portfolio,
    currency: str,
    ledger: Ledger,
    markets: SourceSeries,
    scenarios: Iterable[Scenario] = (),
    *,
    span: tuple[np.datetime64, np.datetime64] | None = None,
    as_of: date | None = None,
    known_stale: Container[str | None] = (),
    earlier: Run | None = None,
) -> tuple[Book, list[Notice]]:
    """Return a traded book and its notices, for a run, `portfolio_risk` and `whatif` alike.

    Parameters
    ----------
    portfolio, currency
        The book's settings, and the currency that it is kept in.
    ledger, markets
        What it holds, and the series that value it.
    scenarios
        Stress tests, whose shocked factors it must have although it may not hold them.
    span
        The first and last days of its history, where a stored version fixes them.
    as_of, known_stale
        The day on which its prices should be fresh, and the symbols that are known not to be.
    earlier
        The last version, which tells what was read before a split.
    """
    days = _calendar(portfolio.calendar or main_exchange(currency) or WEEKDAYS, markets)
    shocked = {label for scenario in scenarios for label in scenario.shocks}
    name = portfolio.name
    settings = dict(portfolio)
    ledger, dating = at_last_close(name, ledger, markets.data, days)
    as_written = summed(ledger)
    ledger, renames = with_new_names(ledger, markets)
    ledger, guesses = matched(name, ledger, markets.data, currency)
    ledger, units = in_book_units(name, ledger, markets.data, currency)
    held = through_actions(portfolio, currency, ledger, markets, renames, earlier)
    values = row_values(held.ledger, held.data, currency)
    ledger, aside = with_stand_ins(name, held.ledger, held.data, currency, settings, values)
    if portfolio.always_held and span is None:
        ledger = _always_held(ledger)
        as_written = _always_held(as_written)
    book, notices = assemble(name, ledger, held.data, currency, days, shocked, span, settings)
    book = replace(book, actions=held.applied, as_written=as_written)
    notices += [*dating, *guesses, *units, *held.notices, *aside]
    notices += [
        *contradicted_rates(book, held.data),
        *stand_in_notices(book, portfolio.max_stand_in),
    ]
    notices += stopped_calendar(book, portfolio.calendar, markets, as_of)
    stale = stopped_factors(book, markets, as_of, known_stale)
    return replace(book, stale=stale, risk_classes=markets.risk_classes()), notices


def _always_held(ledger: Ledger) -> Ledger:
    """Return the newest positions with no date but the one that their figures describe."""
    if not ledger.is_dated:
        return ledger
    newest = ledger.rows(ledger.date == ledger.date[-1])
    return replace(newest, date=np.full_like(newest.date, "NaT"), stated_on=newest.described)


def is_exchange(name: str) -> bool:
    try:
        schedule_of(name)
    except InputError:
        return False
    return True


def _calendar(name: str, markets: SourceSeries) -> Calendar:
    curves = RATE.grids(markets.data)
    if name in markets.series or name in curves:
        dates = (curves.get(name) or markets.series[name]).dates
        return lambda first, last: dates[(dates >= first) & (dates <= last)]
    if not is_exchange(name):
        nearest = unknown("symbol", name, markets.series)
        raise InputError(f"`calendar` is no exchange's code, such as 'XNYS', and an {nearest}")
    return partial(sessions, name)
