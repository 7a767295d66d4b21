"""Telling a list of trades from a list of positions."""

from collections.abc import Iterable, Sequence

import numpy as np

from varflow.data.readers.positions.trade_words import (
    ONLY_OF_TRADES,
    TRADE_HEADERS,
    Kind,
    kind_of,
    says_traded,
)
from varflow.data.readers.positions.vocabulary import HEADERS
from varflow.data.readers.prices.vocabulary import normalised, without_unit
from varflow.data.readers.tabular.table import Table
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.remedies import advice


class TradesGiven(InputError):
    """A file that was given as positions is a list of trades."""


def refuse_trades(table: Table) -> None:
    """Raise TradesGiven for a table that would be misread as positions.

    Positions may say `buy` or `sell` for their side, so those words alone prove nothing.
    """
    headers = [without_unit(header) for header in table.headers]
    action = action_column(table, headers)
    date, symbol = (first_column(headers, HEADERS[field]) for field in ("date", "symbol"))
    why = ""
    if action is not None:
        words = table.coded(action)[1]
        kinds = {word: kind_of(word) for word in words if word}
        is_side = headers[action] in map(normalised, HEADERS["side"])
        odd = [word for word, kind in kinds.items() if kind and kind is not Kind.BUY]
        if is_side:
            odd = [word for word in odd if kinds[word] is not Kind.SELL]
        if odd:
            why = f"its column {table.headers[action]!r} says {odd[0]!r}"
    if not why and date is not None and symbol is not None:
        marks = [table.headers[at] for at, each in enumerate(headers) if each in ONLY_OF_TRADES]
        if marks or action is not None:
            standing = _share_standing(table, date, symbol)
            is_named = action is not None and headers[action] in ONLY_OF_TRADES
            if standing < 0.5 or (is_named and not standing >= 0.9):
                column = table.headers[action] if action is not None else marks[0]
                why = (
                    f"it has the column {column!r}, and no date repeats the book of the one before"
                )
    if why:
        raise TradesGiven(
            f"{table.name} is a list of trades, not of positions: {why}",
            remedy=advice(
                "give it as the portfolio's `trades` in place of `path`",
                frames="sum them to what is held on each date",
            ),
        )


def _share_standing(table: Table, date: int, symbol: int) -> float:
    """Return the share of each date's symbols that the next date has too, or NaN if unclear.

    It is unclear with one date, and with a symbol to a date, as in a column of the last quotes.
    """
    day, held = table.coded(date)[0].astype(np.int64), table.coded(symbol)[0]
    width = int(held.max(initial=0)) + 1
    pairs = np.unique(day * width + held)
    earlier = pairs[pairs // width < day.max(initial=0)]
    if not len(earlier) or width == 1 or len(pairs) == width:
        return np.nan
    return float(np.isin(earlier + width, pairs).mean())


def action_column(table: Table, headers: Sequence[str]) -> int | None:
    """Return the first column that may say what was done, and mostly does."""
    named = (at for name in TRADE_HEADERS["action"] for at, x in enumerate(headers) if x == name)
    return next((place for place in named if says_what_was_done(table, place)), None)


def says_what_was_done(table: Table, place: int) -> bool:
    words = list(filter(None, table.coded(place)[1]))
    known = sum(kind_of(word) is not None for word in words)
    return any(map(says_traded, words)) and 3 * known > len(words)


def first_column(headers: Sequence[str], names: Iterable[str]) -> int | None:
    return next((headers.index(each) for each in map(normalised, names) if each in headers), None)
