"""Renames and spin-offs, applied to a ledger."""

from collections.abc import Iterator, Mapping

import numpy as np

from varflow.riskmodels.books.ledger import POSITION, TRADE, Ledger, joined
from varflow.riskmodels.books.splits import price_names, rewritten
from varflow.riskmodels.books.transactions import rows_before
from varflow.riskmodels.core.corporate_actions import CorporateAction
from varflow.riskmodels.core.numerics import Bools, Floats
from varflow.riskmodels.factors.data import MarketData, Quotes
from varflow.riskmodels.factors.price import PRICE
from varflow.riskmodels.instruments.securities import Securities
from varflow.riskmodels.instruments.stock import Stock

_NAMING = ("symbol", "underlying", "proxy")
_BOOKED_WITHIN = np.timedelta64(10, "D")
_SMALLEST_FALL = 0.04
_FALL_DEVIATIONS = 4


def renamed(ledger: Ledger, rename: CorporateAction, data: MarketData) -> Ledger:
    """Return the ledger with the new name. Later rows keep an old one that still has prices."""
    naming = [name for name in _NAMING if name in ledger.securities.columns]
    has_name = np.any([ledger.securities.term(name) == rename.other for name in naming], axis=0)
    rows = has_name[ledger.security]
    old = PRICE.grids(data).get(rename.other)
    if old is not None and old.dates[-1] > rename.date + _BOOKED_WITHIN:
        rows &= ledger.date < rename.date

    def with_new_name(securities: Securities, chosen: Bools) -> Securities:
        terms = {name: securities.term(name).copy() for name in naming}
        for column in terms.values():
            column[chosen & (column == rename.other)] = rename.symbol
        return securities.with_terms(**terms)

    return rewritten(ledger, rows, with_new_name) if rows.any() else ledger


def spun_off(ledger: Ledger, action: CorporateAction, ratio: float) -> tuple[Ledger, Bools]:
    """Return the ledger with the new shares as trades, and the rows that cannot be given them.

    Each of the ledger's shares of the parent gets `ratio` of them, unless the files have them by
    then. An option on the parent, or an amount of it, gets none.
    """
    securities = ledger.securities
    held = (
        rows_before(ledger, action.date)
        & (price_names(securities) == action.symbol)[ledger.security]
    )
    is_child = (securities.symbol == action.other)[ledger.security]
    is_near = np.abs(ledger.date - action.date) <= _BOOKED_WITHIN
    is_booked = is_child & is_near & (ledger.entry != POSITION)
    if is_booked.any() or (ledger.date[ledger.entry == POSITION] == action.date).any():
        return ledger, np.zeros_like(held)
    counted = held & (securities.type == Stock.name)[ledger.security] & ~np.isnan(ledger.quantity)
    if not counted.any():
        return ledger, held
    parents = ledger.rows(counted)
    children = Ledger.of(
        Securities.of(
            symbol=[action.other] * len(parents.securities), currency=parents.securities.currency
        ),
        parents.files,
        desks=parents.desks,
        security=parents.security,
        date=action.date,
        entry=TRADE,
        quantity=parents.quantity
        * parents.securities.filled("multiplier")[parents.security]
        * ratio,
        file=parents.file,
        line=parents.line,
    )
    return joined([ledger, children], trades=True), held & ~counted


def possible_spin_offs(ledger: Ledger, data: MarketData) -> Iterator[CorporateAction]:
    """Yield each new listing that came into the book as an unsold holding lost about as much."""
    prices = PRICE.grids(data)
    symbols = np.where(ledger.securities.type == Stock.name, ledger.securities.symbol, "")
    for child in sorted(set(symbols) & prices.keys()):
        quotes = prices[child].points[()]
        if not ledger.date[0] < (date := quotes.dates[0]) <= ledger.date[-1]:
            continue
        eve = ledger.date[ledger.date < date][-1]
        first = ledger.date[(symbols == child)[ledger.security]][0]
        if first < date or ((ledger.date > date + _BOOKED_WITHIN) & (ledger.date < first)).any():
            continue
        before, after = (_shares(ledger, symbols, stamp) for stamp in (eve, first))
        worth = after.get(child, 0) * quotes.levels[0]
        for parent in sorted(before.keys() & prices.keys()):
            if before[parent] and before[parent] == after.get(parent) and worth:
                lost = before[parent] * _sudden_fall(prices[parent].points[()], date)
                if abs(lost / worth - 1) < 0.25:
                    yield CorporateAction(
                        "spin_off", parent, date, after[child] / before[parent], child
                    )


def _shares(ledger: Ledger, symbols: np.ndarray, date: np.datetime64) -> Mapping[str, float]:
    found: dict[str, float] = {}
    for row in np.flatnonzero((ledger.date == date) & ~np.isnan(ledger.quantity)):
        symbol = symbols[ledger.security[row]]
        found[symbol] = found.get(symbol, 0.0) + ledger.quantity[row]
    return found


def _sudden_fall(quotes: Quotes, date: np.datetime64) -> float:
    """Return what a share lost on a day, if that was far more than it usually moves, or else 0."""
    day = int(np.searchsorted(quotes.dates, date))
    if not 1 < day < len(quotes.dates) or quotes.dates[day] != date:
        return 0.0
    moves: Floats = np.diff(np.log(quotes.path[max(day - 60, 0) : day + 1]))
    if moves[-1] > -max(_SMALLEST_FALL, _FALL_DEVIATIONS * moves[:-1].std()):
        return 0.0
    return float(-np.expm1(moves[-1]) * quotes.levels[day - 1])
