"""What users must know of a book: what is unpriced, stale, proxied or missing."""

from collections.abc import Iterator

import numpy as np

from varflow.riskmodels.books.book import Book
from varflow.riskmodels.books.contract_notices import contract_notices
from varflow.riskmodels.core.notice import Notice, note, warning
from varflow.riskmodels.core.numerics import Bools, Ints
from varflow.riskmodels.core.text import listed
from varflow.riskmodels.factors.fx import FX
from varflow.riskmodels.factors.price import PRICE
from varflow.riskmodels.factors.registry import factor_kind

MOST_LISTED = 8
DAILY_RUN = 5


def book_notices(book: Book, reach: int) -> list[Notice]:
    """Return a book's notices. `reach` is the most days of history that a forecast rests on."""
    return [
        *_unpriced(book),
        *_stale(book),
        *_unpriced_earlier(book),
        *_proxied(book, reach),
        *_closed(book),
        *_late_file(book),
        *contract_notices(book),
    ]


def _unpriced(book: Book) -> Iterator[Notice]:
    day, holdings = book.last_day, book.holdings
    entries = holdings.on(day)
    entries = entries[np.isnan(holdings.quantity[entries])]
    date = book.factor_history.dates[day].item()
    for name in book.series:
        own = entries[book.securities_of(name)[holdings.security[entries]]]
        if name != book.name and len(own):
            text = (
                f"{name} is not whole: its figures leave out {listed(list(book.labels(day, own)))}"
            )
            yield Notice("unpriced", "error", name, text, date)
        elif len(own):
            causes = [why_unpriced(book, entry, day) for entry in own[:MOST_LISTED]]
            count = f"{len(own):,} position{'s' if len(own) > 1 else ''}"
            more = "; the `positions` table has the rest" if len(own) > len(causes) else ""
            text = f"{name} is not whole: its figures leave out {count} that cannot be valued"
            text += f": {'; '.join(causes)}{more}"
            yield Notice("unpriced", "error", name, text, date)


def _stale(book: Book) -> Iterator[Notice]:
    day, history, stale = book.last_day, book.factor_history, stale_factors(book)
    for name in book.series if stale.any() else ():
        columns = book.factor_use.columns(book.holdings.security[book.priced(day, name)])
        if len(columns := columns[stale[columns]]):
            dates = {history.factors.all[each].name: history.quoted[day, each] for each in columns}
            since = listed([f"{factor} ({date})" for factor, date in dates.items()])
            text = f"{name} is stale: it carries the last price of {since}"
            yield warning("stale", name, text, min(dates.values()).item())


def _unpriced_earlier(book: Book) -> Iterator[Notice]:
    holdings, dates = book.holdings, book.factor_history.dates
    entries = np.flatnonzero(np.isnan(holdings.quantity[: holdings.starts[book.last_day]]))
    today = holdings.on(book.last_day)
    still = holdings.security[today[np.isnan(holdings.quantity[today])]]
    if not len(entries := entries[~np.isin(holdings.security[entries], still)]):
        return
    days = _days_of(book, entries)
    firsts = np.sort(np.unique(holdings.security[entries], return_index=True)[1])
    causes = [why_unpriced(book, entries[place], days[place]) for place in firsts[:MOST_LISTED]]
    more = f"; and {len(firsts) - len(causes):,} more" if len(firsts) > len(causes) else ""
    text = (
        f"{book.name}: on {len(np.unique(days)):,} days from {dates[days[0]]} to {dates[days[-1]]} "
        f"its figures leave out what could not be valued: {'; '.join(causes)}{more}"
    )
    yield warning("unpriced_earlier", book.name, text, dates[days[-1]].item())


def _proxied(book: Book, reach: int) -> Iterator[Notice]:
    """Report factors whose proxy returns were used in a forecast."""
    history, holdings = book.factor_history, book.holdings
    if not history.first_move.any():
        return
    first_entries = np.full(len(book.securities), len(holdings.security))
    np.minimum.at(first_entries, holdings.security, np.arange(len(holdings.security)))
    uses, first_held = (
        book.factor_use.uses.tocoo(),
        np.full(len(history.factors), len(history.dates)),
    )
    np.minimum.at(first_held, uses.col, _days_of(book, first_entries)[uses.row])
    proxied, still = [], []
    matters = (history.first_move > np.maximum(first_held + 1 - reach, 0)) & (
        first_held <= book.last_day
    )
    for column in np.flatnonzero(matters):
        name, first = history.factors.all[column].name, history.first_move[column]
        until = f"before {history.dates[first]}" if first <= book.last_day else "throughout"
        if proxy := history.proxies[column]:
            proxied.append(f"{name} by {proxy} {until}")
        else:
            still.append(f"{name} {until}")
    if proxied:
        yield note("proxied", book.name, f"{book.name}: proxied moves: {listed(proxied)}")
    if still:
        text = (
            f"{book.name}: with no history and no proxy, these are taken not to move, which "
            f"understates the risk: {listed(still)}"
        )
        yield warning("no_history", book.name, text)


def _closed(book: Book) -> Iterator[Notice]:
    """A desk that is missing from the newest file may only have failed to report."""
    day, holdings = book.last_day, book.holdings
    if day == book.first_day:
        return
    named = book.node[book.ledger.security[book.ledger.date == book.ledger.date[-1]]]
    for node in (
        np.setdiff1d(book.node[holdings.security[holdings.on(day - 1)]], named)
        if book.ledger.is_dated
        else ()
    ):
        name = book.series[node]
        if not book.below[name][named].any():
            text = f"{name} has no rows on {book.ledger.date[-1]}, so it is taken to hold nothing"
            yield warning("desk_missing", name, text, book.factor_history.dates[day].item())


def _late_file(book: Book) -> Iterator[Notice]:
    """Positions stand until the next date, but a book that is dated every day has missed one."""
    stamps, dates = book.ledger.date, book.factor_history.dates
    if book.ledger.is_dated and stamps[-1] < dates[-1] and not book.ledger.has_trades:
        recent = dates[dates <= stamps[-1]][-DAILY_RUN:]
        if len(recent) == DAILY_RUN and (stamps[np.searchsorted(stamps, recent)] == recent).all():
            text = (
                f"{book.name} has had positions for every day, and has none after {stamps[-1]}; "
                f"those are taken as still held on {dates[-1]}"
            )
            yield warning("positions_late", book.name, text, stamps[-1].item())


def _days_of(book: Book, entries: Ints) -> Ints:
    return np.searchsorted(book.holdings.starts, entries, side="right") - 1


def stale_factors(book: Book) -> Bools:
    return np.array([factor.name in book.stale for factor in book.factor_history.factors.all])


def why_unpriced(book: Book, entry: int, day: int) -> str:
    """Return the file and row of an entry that has no value on a day, and the cause."""
    use, security = book.factor_use, book.holdings.security[entry]
    lacking = [
        book.factor_history.factors.all[column]
        for column in use.columns_of(security)
        if use.first_quoted[column] > day
    ]
    date = book.factor_history.dates[day]
    if use.errors[security]:
        cause = use.errors[security]
    elif lacking and factor_kind(lacking[0].kind) is PRICE:
        cause = (
            f"{lacking[0].name} has no price by {date}; give an `amount` and a `proxy` to hold it"
        )
    elif lacking:
        what = "exchange rate" if factor_kind(lacking[0].kind) is FX else "quote"
        cause = f"{lacking[0].name} has no {what} by {date}"
    elif use.amounts_only[security]:
        cause = "a series of returns has no price, so give its `amount` and no `quantity`"
    else:
        cause = "it is worth nothing, so an `amount` fixes no units; give its `quantity`"
    return f"{book.ledger.where(book.holdings.row[entry])}: {cause}"
