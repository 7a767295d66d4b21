"""What users must know of the options and futures that a book holds on its last day."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from varflow.riskmodels.books.book import Book
from varflow.riskmodels.books.holdings import valuation_days
from varflow.riskmodels.core.notice import Notice, warning
from varflow.riskmodels.core.numerics import Ints
from varflow.riskmodels.core.text import listed
from varflow.riskmodels.instruments.currency_option import CurrencyOption
from varflow.riskmodels.instruments.future import Future
from varflow.riskmodels.instruments.option import Option
from varflow.riskmodels.instruments.registry import INSTRUMENTS

_OPTIONS = [name for name, each in INSTRUMENTS.items() if isinstance(each, Option)]
_IN_CONTRACTS = [name for name in (Future.name, *_OPTIONS) if name != CurrencyOption.name]
_MATCHED = 1e-6  # of the strike


def contract_notices(book: Book) -> Iterator[Notice]:
    entries = book.priced(book.last_day)
    types = book.securities.type[book.holdings.security[entries]]
    yield from _no_multiplier(book, entries[np.isin(types, _IN_CONTRACTS)])
    if len(options := entries[np.isin(types, _OPTIONS)]):
        days = valuation_days(book.ledger, book.factor_use)[book.holdings.row[options]]
        for day in np.unique(days).tolist():
            yield from _unmatched(book, options[days == day], day)
        yield from _in_the_money(book, options)


def _no_multiplier(book: Book, entries: Ints) -> Iterator[Notice]:
    security = book.holdings.security[entries]
    is_guessed = np.isnan(book.ledger.securities.term("multiplier")[security])
    is_guessed &= book.securities.term("multiplier")[security] == 1
    is_guessed &= ~np.isnan(book.ledger.quantity[book.holdings.row[entries]])
    if is_guessed.any():
        text = (
            f"{book.name}: {listed(book.labels(book.last_day, entries[is_guessed]))}: there is no "
            "`multiplier`, so a contract is taken as 1 unit. A listed option is usually on 100, "
            "and a future on many more; state it, even if it is 1"
        )
        yield warning("no_multiplier", book.name, text)


def _unmatched(book: Book, entries: Ints, day: int) -> Iterator[Notice]:
    """Report the options whose price or value, as stated for a day, no volatility gives."""
    ledger = book.ledger
    stated = book.priced(day)
    stated = stated[np.isin(book.holdings.security[stated], book.holdings.security[entries])]
    rows = book.holdings.row[stated]
    securities = book.positions(stated).securities
    market = book.factor_history.on(day)
    ours = securities.quotes(market)
    theirs = ledger.price[rows] * book.factor_use.quote_units[ledger.security[rows]]
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = ledger.market_value[rows] / (ledger.quantity[rows] * securities.values(market))
        theirs = np.abs(np.where(np.isnan(theirs), ours * ratio, theirs))
    is_off = np.abs(theirs - ours) > _MATCHED * securities.term("strike")
    is_off |= (theirs == 0) & ~np.isnan(ours)
    if is_off.any():
        cases = zip(book.labels(day, stated[is_off]), theirs[is_off], ours[is_off], strict=True)
        named = listed([f"{label} ({own:,.2f} for {given:,.2f})" for label, given, own in cases])
        text = (
            f"{book.name}: no volatility gives the price of {named}, so each takes the nearest "
            "price that one does. A quote may be stale, or a `dividend_yield` missing"
        )
        yield warning("price_not_matched", book.name, text, book.factor_history.dates[day].item())


def _in_the_money(book: Book, entries: Ints) -> Iterator[Notice]:
    """Report the options that have just expired in the money, or would on the next weekday."""
    history = book.factor_history
    ends = book.factor_use.ends[book.holdings.security[entries]]
    tomorrow = np.busday_offset(history.dates[-1], 1, roll="backward")
    for end in np.unique(ends[(ends <= tomorrow) & (ends >= history.dates[0])]):
        market = history.on(int(np.searchsorted(history.dates, end, "right")) - 1)
        own = entries[ends == end]
        positions = book.positions(own)
        payoffs = np.zeros(len(own))
        exposures = np.zeros(len(own))
        eve = replace(market, date=end - 1)
        for instrument, rows, terms in positions.securities.by_type():
            payoffs[rows] = instrument.cash_received(terms, eve, end)
            exposures[rows] = instrument.exposure(terms, eve) * terms.sign
        if (paying := payoffs > 0).any():
            amount = np.abs(positions.quantity * payoffs)[paying].sum()
            delivered = (positions.quantity * exposures)[paying].sum()
            verb = "expired" if end <= history.dates[-1] else "will expire"
            text = (
                f"{book.name}: {listed(book.labels(book.last_day, own[paying]))} {verb} on {end}, "
                f"{amount:,.0f} in the money. Unless it is settled in cash, exercise leaves a "
                f"position of {delivered:,.0f} in the underlying, whose risk is in no figure "
                "until the file lists it"
            )
            yield warning("expires_in_the_money", book.name, text, end.item())
