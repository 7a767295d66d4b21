"""Reading the trades to try, with what they leave unsaid taken from the book."""

from collections.abc import Container
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from varflow.data.config.portfolios import Portfolio
from varflow.data.readers.positions.reader import PositionReader
from varflow.data.readers.tabular.grid import read_bytes
from varflow.riskmodels.books.identity import identities
from varflow.riskmodels.books.ledger import Ledger
from varflow.riskmodels.core.notice import Notice
from varflow.riskmodels.instruments.future import Future
from varflow.riskmodels.instruments.registry import TERMS
from varflow.riskmodels.instruments.securities import Securities
from varflow.riskmodels.instruments.stock import Stock
from varflow.riskmodels.instruments.terms import TEXT
from varflow.tasks.books.series import SourceSeries

_INHERITED = ("multiplier", "proxy", "currency", "volatility")


def read_trades(
    path: Path,
    portfolio: Portfolio,
    currency: str,
    markets: SourceSeries,
    date: np.datetime64,
    held: Ledger | None = None,
) -> tuple[Ledger, list[Notice]]:
    """Return the trades as done at the last close, whatever their dates and prices."""
    reader = PositionReader(portfolio.name, currency, markets.symbols(), portfolio)
    trades, typed = reader.trades(str(path), read_bytes(path))
    if held is not None:
        trades = _on_held_terms(trades, held, typed)
    blank = np.full(len(trades.date), np.nan)
    dated = replace(trades, date=np.full(len(blank), date), price=blank, market_value=blank)
    return dated, reader.notices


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
