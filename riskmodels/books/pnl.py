"""A desk's P&L on many days at once: each day's positions under past moves, or under the next."""

from functools import partial

import numpy as np
from numpy.lib.stride_tricks import as_strided
from scipy.sparse import csr_array

from varflow.riskmodels.books.book import Book
from varflow.riskmodels.core.numerics import Bools, Floats, Ints
from varflow.riskmodels.instruments.base import Linear
from varflow.riskmodels.scenarios.paths import past_path


def past_pnl(book: Book, series: str, days: Ints, count: int, horizon: int, step: int) -> Floats:
    """Return each day's positions under the last `count` moves over `horizon` days.

    The days are consecutive, and the moves `step` days apart, oldest first. The result is days by
    moves, with NaN where the history is too short.
    """
    pnl = _linear_past(book, book.securities_of(series), days, count, horizon, step)
    span = int(days[0]), int(days[-1]), horizon, step
    for node in np.unique(book.node[book.securities_of(series) & _in_full(book)]).tolist():
        compute = partial(_revalued_past, book, node, days, horizon, step)
        pnl += book.recent.last((node, *span), count, compute)
    if days[0] - step * (count - 1) < horizon - 1:
        pnl[days[:, None] - step * np.arange(count)[::-1] < horizon - 1] = np.nan
    return pnl


def next_pnl(book: Book, horizon: int, first: int, end: int) -> Floats:
    """Return what each desk's own positions, frozen, earn in the next `horizon` days.

    The result is the days from `first` up to `end`, by `book.series`. It is NaN before the book
    starts or the move is known.
    """
    history, holdings, use = book.factor_history, book.holdings, book.factor_use
    pnl = np.full((len(history.dates), len(book.series)), np.nan)
    days = np.arange(max(first, book.first_day), min(end, len(history.dates) - horizon))
    for start in range(0, len(days), 250):
        part = days[start : start + 250]
        entries, day, value = _linear_entries(book, use.linear, part)
        used, place = np.unique(holdings.security[entries], return_inverse=True)
        earned = value * _growth(book, used, part + horizon, horizon)[place, day - part[0]]
        cells = (day - part[0]) * len(book.series) + book.node[used][place]
        pnl[part] = np.bincount(cells, earned, pnl[part].size).reshape(len(part), -1)
    in_full = _in_full(book)
    for each in days.tolist() if in_full.any() else ():
        if len(entries := _held(book, in_full, each)):
            earned = _revalued(book, entries, each, np.array([each + horizon]), horizon)[0]
            pnl[each] += np.bincount(book.node[holdings.security[entries]], earned, pnl.shape[1])
    return pnl[first:end]


def _in_full(book: Book) -> Bools:
    """Return the securities that must be revalued day by day."""
    return ~book.factor_use.linear & (book.factor_use.errors == "")


def _held(book: Book, securities: Bools, day: int) -> Ints:
    entries = book.holdings.on(day)
    chosen = securities[book.holdings.security[entries]]
    return entries[chosen & ~np.isnan(book.holdings.quantity[entries])]


def _linear_entries(book: Book, securities: Bools, days: Ints) -> tuple[Ints, Ints, Floats]:
    """Return the priced entries of some linear securities, each one's day and its notional."""
    holdings = book.holdings
    entries, day = holdings.entries(days)
    chosen = securities[holdings.security[entries]] & ~np.isnan(holdings.quantity[entries])
    entries, day = entries[chosen], day[chosen]
    each = book.factor_use.notionals(holdings.security[entries], day)
    return entries, day, holdings.quantity[entries] * each


def _growth(book: Book, securities: Ints, ends: Ints, horizon: int) -> Floats:
    """Return what a notional of 1 earns, as linear securities by `ends`."""
    use, growth = book.factor_use, np.empty((len(securities), len(ends)))
    for instrument, rows, _ in use.securities[securities].by_type():
        assert isinstance(instrument, Linear)
        legs = (use.price[securities[rows]], use.fx[securities[rows]])
        growth[rows] = instrument.growth(
            *(book.factor_history.totals(ends, horizon, leg).T for leg in legs)
        )
    return growth


def _linear_past(
    book: Book, securities: Bools, days: Ints, count: int, horizon: int, step: int
) -> Floats:
    """One sparse product gives every day under every move, and each day keeps its own band. It
    adds positions one by one, so a day's result does not depend on the days around it."""
    entries, day, value = _linear_entries(book, securities & book.factor_use.linear, days)
    used, place = np.unique(book.holdings.security[entries], return_inverse=True)
    starts = np.searchsorted(day, np.append(days, days[-1] + 1))
    values = csr_array((value, place, starts), shape=(len(days), len(used)))
    oldest = int(days[0]) - step * (count - 1)
    ends = np.arange(max(oldest, horizon - 1), days[-1] + 1)
    every = np.zeros((len(days), days[-1] + 1 - oldest))
    every[:, every.shape[1] - len(ends) :] = values @ _growth(book, used, ends, horizon)
    down, along = every.strides
    return as_strided(every, (len(days), count), (down + along, along * step)).copy()


def _revalued_past(
    book: Book, node: int, days: Ints, horizon: int, step: int, count: int, known: int
) -> Floats:
    pnl, securities = np.zeros((len(days), count - known)), _in_full(book) & (book.node == node)
    for row, day in enumerate(days.tolist()):
        entries = _held(book, securities, day)
        ends = np.arange(day - known * step, horizon - 2, -step)[: count - known][::-1]
        if len(entries) and len(ends):
            each = _revalued(book, entries, day, ends, horizon)
            pnl[row, pnl.shape[1] - len(ends) :] = each.sum(axis=1)
    return pnl


def _revalued(book: Book, entries: Ints, day: int, ends: Ints, horizon: int) -> Floats:
    """Return what some of a day's entries earn in the `horizon` days up to each of some ends."""
    history = book.factor_history
    if horizon == 1 and ends[-1] - ends[0] < len(ends):
        moves = history.moves[ends[0] : ends[-1] + 1]
    else:
        moves = history.totals(ends, horizon)
    return book.positions(entries).pnl(
        history.on(day), moves, horizon, past_path(history, ends, horizon)
    )
