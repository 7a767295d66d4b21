"""A desk's P&L on many days at once: each day's positions under past moves, or under the next."""

from functools import partial

import numpy as np
from numpy.lib.stride_tricks import as_strided
from scipy.sparse import csr_array

from varflow.riskmodels.books.book import Book
from varflow.riskmodels.core.numerics import Bools, Floats, Ints
from varflow.riskmodels.instruments.linear import Linear
from varflow.riskmodels.instruments.valuation import by_type, revalue


def past_pnl(book: Book, series: str, days: Ints, count: int, horizon: int, step: int) -> Floats:
    """Consecutive days by the last `count` moves over `horizon` days, `step` days apart and oldest
    first, with NaN where the history is too short."""
    pnl = _linear_past(book, book.contracts_of(series), days, count, horizon, step)
    span = int(days[0]), int(days[-1]), horizon, step
    for node in np.unique(book.node[book.contracts_of(series) & _in_full(book)]).tolist():
        compute = partial(_revalued_past, book, node, days, horizon, step)
        pnl += book.recent.last((node, *span), count, compute)
    if days[0] - step * (count - 1) < horizon - 1:
        pnl[days[:, None] - step * np.arange(count)[::-1] < horizon - 1] = np.nan
    return pnl


def next_pnl(book: Book, horizon: int) -> Floats:
    """Days by `book.series`: what each holds itself, frozen, under the move to `horizon` days on.
    It is NaN before the book starts and while the move is unknown."""
    history, holdings, pricing = book.factor_history, book.holdings, book.pricing
    pnl = np.full((len(history.dates), len(book.series)), np.nan)
    days = np.arange(book.first_day, len(history.dates) - horizon)
    for start in range(0, len(days), 250):
        part = days[start : start + 250]
        entries, day, value = _linear_entries(book, pricing.linear, part)
        used, place = np.unique(holdings.contract[entries], return_inverse=True)
        earned = value * _growth(book, used, part + horizon, horizon)[place, day - part[0]]
        cells = (day - part[0]) * len(book.series) + book.node[used][place]
        pnl[part] = np.bincount(cells, earned, pnl[part].size).reshape(len(part), -1)
    in_full = _in_full(book)
    for each in days.tolist() if in_full.any() else ():
        if len(entries := _held(book, in_full, each)):
            moves = history.totals(np.array([each + horizon]), horizon)
            earned = revalue(book.positions(entries), history.on(each), moves)[0]
            pnl[each] += np.bincount(book.node[holdings.contract[entries]], earned, pnl.shape[1])
    return pnl


def _in_full(book: Book) -> Bools:
    """The contracts that must be revalued day by day."""
    return ~book.pricing.linear & (book.pricing.faults == "")


def _held(book: Book, contracts: Bools, day: int) -> Ints:
    entries = book.holdings.on(day)
    chosen = contracts[book.holdings.contract[entries]]
    return entries[chosen & ~np.isnan(book.holdings.quantity[entries])]


def _linear_entries(book: Book, contracts: Bools, days: Ints) -> tuple[Ints, Ints, Floats]:
    """The priced entries of some linear contracts, with the day and value of each."""
    holdings = book.holdings
    entries, day = holdings.entries(days)
    chosen = contracts[holdings.contract[entries]] & ~np.isnan(holdings.quantity[entries])
    entries, day = entries[chosen], day[chosen]
    each = book.pricing.unit_values(holdings.contract[entries], day)
    return entries, day, holdings.quantity[entries] * each


def _growth(book: Book, contracts: Ints, ends: Ints, horizon: int) -> Floats:
    """Linear contracts by `ends`: what a value of 1 earns."""
    pricing, growth = book.pricing, np.empty((len(contracts), len(ends)))
    for kind, rows in by_type(pricing.terms[contracts]):
        assert isinstance(kind, Linear)
        legs = (pricing.price[contracts[rows]], pricing.fx[contracts[rows]])
        growth[rows] = kind.growth(
            *(book.factor_history.totals(ends, horizon, leg).T for leg in legs)
        )
    return growth


def _linear_past(
    book: Book, contracts: Bools, days: Ints, count: int, horizon: int, step: int
) -> Floats:
    """One sparse product gives every day under every move, and each day keeps its own band. It
    adds positions one by one, so a day's result does not depend on the days around it."""
    entries, day, value = _linear_entries(book, contracts & book.pricing.linear, days)
    used, place = np.unique(book.holdings.contract[entries], return_inverse=True)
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
    pnl, contracts = np.zeros((len(days), count - known)), _in_full(book) & (book.node == node)
    for row, day in enumerate(days.tolist()):
        entries = _held(book, contracts, day)
        moves = book.factor_history.moves_to(day - known * step, count - known, horizon, step)
        if len(entries) and len(moves):
            each = revalue(book.positions(entries), book.factor_history.on(day), moves)
            pnl[row, pnl.shape[1] - len(moves) :] = each.sum(axis=1)
    return pnl
