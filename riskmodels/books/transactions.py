"""From opening positions and trades to what is held after each day's trading."""

from collections.abc import Container, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from varflow.riskmodels.books.identity import identities
from varflow.riskmodels.books.ledger import POSITION, TRADE, Ledger, joined
from varflow.riskmodels.core.numerics import Bools, Floats, Ints
from varflow.riskmodels.factors.data import NO_DATE
from varflow.riskmodels.instruments.base import Linear
from varflow.riskmodels.instruments.future import Future
from varflow.riskmodels.instruments.registry import INSTRUMENTS, TERMS
from varflow.riskmodels.instruments.securities import Securities
from varflow.riskmodels.instruments.stock import Stock
from varflow.riskmodels.instruments.terms import TEXT

_INHERITED = ("multiplier", "proxy", "currency", "volatility")
_DUST = 1e-9


def with_trades(positions: Ledger | None, trades: Ledger, typed: Container[str] = ()) -> Ledger:
    """Return one ledger of positions and the trades that they do not include yet.

    Positions include the trades up to their own date. Undated positions are those before the first
    trade, and undated trades come after the last positions. `summed` adds the two up. `typed` has
    the symbols whose type the trades state.
    """
    trades = replace(trades, entry=np.maximum(trades.entry, TRADE))
    if positions is None:
        return joined([trades], trades=True)
    if not trades.is_dated:
        trades = replace(trades, date=np.full_like(trades.date, positions.date[-1]))
    else:
        if not positions.is_dated:
            eve = np.busday_offset(trades.date.min(), -1, "forward")
            positions = replace(positions, date=np.full_like(positions.date, eve))
        included = (trades.date < positions.date[0]) | np.isin(trades.date, positions.date)
        if included.all():
            return positions
        trades = trades.rows(~included)
    trades = _on_held_terms(trades, positions, typed)
    return joined([_named_as_traded(positions, trades), trades], trades=True)


def summed(ledger: Ledger) -> Ledger:
    """Return the ledger with all that is held on each date on which something was traded.

    Such a date has the rows of the last positions, and for each security one row with the sum of
    its trades since. Only a trade that may calibrate a model keeps its price.
    """
    if not ledger.has_trades:
        return ledger
    row, date, quantity = map(np.concatenate, zip(*_holdings(ledger), strict=True))
    held = ledger.take(row)
    linear = [name for name, each in INSTRUMENTS.items() if isinstance(each, Linear)]
    is_trade = held.entry != POSITION
    has_own_price = np.isin(held.securities.type, linear)[held.security]
    return replace(
        held,
        date=date,
        quantity=quantity,
        price=np.where(is_trade & has_own_price, np.nan, held.price),
        market_value=np.where(is_trade, np.nan, held.market_value),
        stated_value=np.where(is_trade, np.nan, held.stated_value),
        stated_on=np.where(held.described < date, held.described, NO_DATE),
    )


def rows_before(ledger: Ledger, date: np.datetime64) -> Bools:
    """Return the rows that add up to what is held on the eve of a date."""
    earlier = ledger.date < date
    stamps = ledger.date[earlier & (ledger.entry == POSITION)]
    return earlier & (ledger.date >= stamps[-1]) if len(stamps) else earlier


class _Held(NamedTuple):
    """One date's rows: the ledger's `row` behind each, and its quantity."""

    row: Ints
    date: np.ndarray
    quantity: Floats


def _holdings(ledger: Ledger) -> Iterator[_Held]:
    count, securities = len(ledger.securities), ledger.securities
    ends = np.fmin(securities.term("expiry"), securities.term("maturity"))
    ends[securities.type == Future.name] = NO_DATE  # it is taken as rolled
    opening = np.zeros(0, dtype=np.int64)
    traded = np.zeros(count)
    last_trade = np.full(count, -1)
    last_closed: dict[str, int] = {}
    firsts = np.flatnonzero(np.diff(ledger.date.view(np.int64), prepend=0) != 0)
    for today in np.split(np.arange(len(ledger.date)), firsts[firsts > 0]):
        date = ledger.date[today[0]]
        is_position = ledger.entry[today] == POSITION
        if is_position.any():
            opening = opening[:0]
            last_closed.clear()
            traded[:] = 0
            last_trade[:] = -1
        counted = ~is_position & ~np.isnan(ledger.quantity[today])
        opening = np.append(opening, today[~counted])
        if not counted.any():
            yield _Held(opening, np.full(len(opening), date), ledger.quantity[opening])
            continue
        trades = today[counted]
        np.add.at(traded, ledger.security[trades], ledger.quantity[trades])
        last_trade[ledger.security[trades]] = trades
        start = np.bincount(ledger.security[opening], ledger.quantity[opening], count)
        size = np.bincount(ledger.security[trades], np.abs(ledger.quantity[trades]), count)
        closed = (last_trade >= 0) & (np.abs(start + traded) <= _DUST * size) | (ends < date)
        opening = opening[~closed[ledger.security[opening]]]
        traded[closed] = 0
        for each in np.flatnonzero(closed & (last_trade >= 0)):
            last_closed[ledger.desks[each]] = last_trade[each]
        last_trade[closed] = -1
        listed = np.flatnonzero(last_trade >= 0)
        rows = np.append(opening, last_trade[listed])
        # A desk that is sold out keeps a row of 0, or it would seem not to have reported.
        emptied = last_closed.keys() - set(ledger.desks[ledger.security[rows]])
        rows = np.append(rows, [last_closed[desk] for desk in sorted(emptied)]).astype(np.int64)
        quantity = np.concatenate(
            [ledger.quantity[opening], traded[listed], np.zeros(len(emptied))]
        )
        yield _Held(rows, np.full(len(rows), date), quantity)


def _as_held(traded: Securities, held: Securities) -> Securities:
    """Give a trade in something that is held the terms that the book completed or solved for it.

    It is held if one security, on whichever desks, agrees with all that the trade says. Unless the
    trade gives the id, it must give every term that names the position.
    """
    columns = {name: traded.term(name).copy() for name in {*traded.columns, *held.columns}}
    for row in np.flatnonzero(traded.type != Stock.name):
        same = (held.type == traded.type[row]) & (
            (held.id == traded.id[row]) | (not traded.id[row])
        )
        for name, column in columns.items():
            unit = TERMS[name].unit
            if not unit.blanks(column[row]):
                spellings = [
                    x for x, word in unit.words.items() if word == unit.words.get(column[row])
                ]
                same &= np.isin(held.term(name), spellings or [column[row]])
            elif TERMS[name].in_label and not traded.id[row]:
                same &= unit.blanks(held.term(name))
        if len(set(identities(held[same], TEXT.array(same.sum())))) == 1:
            for name, column in columns.items():
                column[row] = held.term(name)[same.argmax()]
    return traded.with_terms(**columns)


def _on_held_terms(trades: Ledger, held: Ledger, typed: Container[str]) -> Ledger:
    """Fill in each blank on which the book's holdings of that symbol agree.

    A trade that gives only its symbol is of the type and multiplier that the book holds it in,
    and one that names no desk is on the only desk that holds it.
    """
    written = _as_held(trades.securities, held.securities)
    types = written.type.copy()
    ours = {name: written.term(name).copy() for name in _INHERITED}
    ours |= {"id": written.id.copy(), "desk": trades.desks.copy()}
    theirs = {name: held.securities.term(name) for name in _INHERITED}
    theirs |= {"id": held.securities.id, "desk": held.desks}
    has_volatility = ~np.isnan(written.term("fixed_volatility"))
    for row, symbol in enumerate(written.symbol):
        same = held.securities.symbol == symbol
        if trades.desks[row] and (on_desk := same & (held.desks == trades.desks[row])).any():
            same = on_desk
        held_as = set(held.securities.type[same])
        if types[row] == Stock.name and held_as == {Future.name} and symbol not in typed:
            types[row] = Future.name
        same &= held.securities.type == types[row]
        for name, column in ours.items():
            is_blank = column[row] == "" or pd.isna(column[row])
            given = not is_blank or (name == "volatility" and has_volatility[row])
            if not given and len(choices := set(theirs[name][same])) == 1:
                column[row] = choices.pop()
    desks = ours.pop("desk")
    securities = replace(written, id=ours.pop("id"), type=types).with_terms(**ours)
    return replace(trades, securities=securities, desks=desks)


def _named_as_traded(held: Ledger, trades: Ledger) -> Ledger:
    """Give a holding the id or currency that only its trades state, so that the two are netted."""
    ours, theirs = (_columns(each, {"symbol", "currency"}) for each in (held, trades))
    for name in ("id", "currency"):
        for row in np.flatnonzero((ours[name] == "") & np.isin(ours["symbol"], theirs["symbol"])):
            same = theirs["symbol"] == ours["symbol"][row]
            same &= trades.securities.type == held.securities.type[row]
            if len(stated := set(theirs[name][same])) == 1:
                ours[name][row] = stated.pop()
    securities = replace(held.securities, id=ours["id"]).with_terms(currency=ours["currency"])
    return replace(held, securities=securities)


def _columns(ledger: Ledger, terms: set[str]) -> dict[str, np.ndarray]:
    columns = {name: ledger.securities.term(name).copy() for name in terms}
    return columns | {"id": ledger.securities.id.copy(), "desk": ledger.desks.copy()}
