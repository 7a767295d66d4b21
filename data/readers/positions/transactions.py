"""Reading a broker's list of transactions, and telling one from a list of positions."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from varflow.data.config.portfolios import Portfolio
from varflow.data.config.sources import ReadOptions
from varflow.data.readers.positions.trade_words import (
    CANCELLED,
    OF_AN_OPTION,
    ONLY_OF_TRADES,
    TRADE_HEADERS,
    UNFILLED,
    Kind,
    kind_of,
    says_traded,
)
from varflow.data.readers.positions.vocabulary import HEADERS
from varflow.data.readers.prices.vocabulary import normalised, without_unit
from varflow.data.readers.tabular.formats import read_grid
from varflow.data.readers.tabular.grid import Grid, as_text, grid_of_rows
from varflow.data.readers.tabular.table import Table
from varflow.riskmodels.books.ledger import NEW_SHARES, TRADE, Ledger, joined
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.notice import Notice, note, warning
from varflow.riskmodels.core.numerics import Floats, Ints, Texts
from varflow.riskmodels.core.remedies import advice
from varflow.riskmodels.core.text import counted, listed
from varflow.riskmodels.instruments.registry import TERMS
from varflow.riskmodels.instruments.stock import Stock

_DESCRIBING = ("desk", "id", "name", "type", *(name for name in TERMS if name != "symbol"))
_AS_OF = re.compile(r"(?i).* as of ")
_TIME = re.compile(r"[,;] ?\d\d:?\d\d:?\d\d$")
_DESCRIBED_OPTION = re.compile(r"([A-Z.]+) (\d\d?)/(\d\d?)/20(\d\d) (C|P)(?:all|ut) \$([\d,.]+)")


class TradesGiven(InputError):
    """A file that was given as positions is a list of trades."""


def read_transactions(
    portfolio: Portfolio,
    files: Sequence[tuple[str, bytes]],
    read_frame: Callable[[pd.DataFrame, str], Ledger],
) -> tuple[Ledger | None, list[Notice]]:
    """Return the trades in some files, or None if they have none, and what there is to say.

    `read_frame` reads a frame of positions, so that a trade's security is read as a position's is.
    """
    book = portfolio.name
    parts = []
    ignored: Counter[str] = Counter()
    for name, content in files:
        file = _TradeFile(read_grid(content, name, portfolio), portfolio, portfolio.columns or {})
        ignored += file.ignored
        if len(file.table):
            parts.append(file.ledger(read_frame))
    text = (
        f"{book}: {counted(sum(len(each.date) for each in parts), 'trade')} read; none moves cash"
    )
    if ignored:
        kinds = [f"{word} ({count:,})" for word, count in ignored.most_common()]
        text += f". These rows change no holding: {listed(kinds)}"
    notices = [note("trades", book, text)]
    if not parts:
        return None, notices
    trades = joined(parts, trades=True)
    repeated = _repeated(trades)
    if repeated.any():
        text = (
            f"{book}: {counted(int(repeated.sum()), 'trade')} in two files counted once, as in "
            f"exports that overlap; the first is {trades.where(int(repeated.argmax()))}"
        )
        notices.append(warning("trades_repeated", book, text))
    return trades.rows(~repeated), notices


def refuse_trades(table: Table) -> None:
    """Raise TradesGiven for a table that would be misread as positions.

    Positions may say `buy` or `sell` for their side, so those words alone prove nothing.
    """
    headers = [without_unit(header) for header in table.headers]
    action = _action_column(table, headers)
    date, symbol = (_first(headers, HEADERS[field]) for field in ("date", "symbol"))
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


def _action_column(table: Table, headers: Sequence[str]) -> int | None:
    """Return the first column that may say what was done, and mostly does."""
    for name in TRADE_HEADERS["action"]:
        for place in (at for at, header in enumerate(headers) if header == name):
            words = list(filter(None, table.coded(place)[1]))
            known = sum(kind_of(word) is not None for word in words)
            if any(map(says_traded, words)) and 3 * known > len(words):
                return place
    return None


def _first(headers: Sequence[str], names: Iterable[str]) -> int | None:
    return next((headers.index(each) for each in map(normalised, names) if each in headers), None)


def _places(row: Sequence[str], named: Mapping[str, str]) -> dict[str, int]:
    """Return the column of each field, if a row is taken for the header."""
    headers = list(map(_bare, row))
    found = {field: _first(headers, names) for field, names in _names().items()}
    found |= {field: row.index(header) for field, header in named.items() if header in row}
    return {field: place for field, place in found.items() if place is not None}


_bare = cache(without_unit)


@cache
def _names() -> dict[str, tuple[str, ...]]:
    fields = dict.fromkeys(("symbol", "quantity", "price", "date", *_DESCRIBING, *TRADE_HEADERS))
    return {each: (*TRADE_HEADERS.get(each, ()), *HEADERS.get(each, ())) for each in fields}


class _TradeFile:
    """The rows of one file that change a holding, in a `table`, with the `kinds` that they are.

    `ignored` counts the others by what they say.
    """

    def __init__(self, grid: Grid, options: ReadOptions, named: Mapping[str, str]) -> None:
        header, cells, lines = _section(grid, named)
        self.places = places = _places(header, named)
        for field in ("date", "quantity"):
            for row in cells:
                row[places[field]] = _tidied(field, row[places[field]])
        tidy = grid_of_rows(grid.name, [header, *cells], [0, *lines])
        tidy = replace(tidy, names=[header], likely_decimal=grid.likely_decimal or ".")
        self.table = table = Table(tidy, options, header, 1)
        action = _action_column(table, list(map(_bare, header)))
        if named.get("action") not in header and action is not None:
            places["action"] = action
        if places.get("type") == places.get("action"):
            places.pop("type", None)
        if action is None and _bare(header[places.get("action", 0)]) == "type":
            places["type"] = places.pop("action")

        table.keep(
            np.array([bool(re.search(r"\d", x)) for x in self._text("date")], dtype=bool)
            & self._is_row()
        )
        dates = table.dates(places["date"]) if len(table) else np.zeros(0, "datetime64[D]")
        words = self._text("action")
        kinds = np.array([kind_of(word) if word else Kind.SIGNED for word in words], dtype=object)
        quantity = self._numbers("quantity")
        is_sized = np.nan_to_num(quantity) != 0
        has_security = (self._text("symbol") != "") | (self._text("id") != "")
        is_trade = np.isin(kinds, [Kind.BUY, Kind.SELL])
        is_kept = np.where(is_trade, is_sized | has_security, is_sized & has_security)
        is_kept &= (kinds != Kind.CASH) & ~(np.isin(kinds, [Kind.REINVESTED]) & ~is_sized)
        is_kept &= [not UNFILLED.search(text) for text in self._text("status")]
        is_kept &= [text.lower() != "forex" for text in self._text("type")]
        if (odd := is_kept & pd.isna(kinds)).any():
            cause = "is no kind of trade that varflow knows; write buy or sell, or remove the row"
            raise table.fault(places["action"], int(odd.argmax()), cause)
        if (odd := is_kept & np.isnan(quantity)).any():
            raise table.fault(places["quantity"], int(odd.argmax()), "gives the trade no quantity")
        is_kept &= is_sized
        self.ignored = Counter(" ".join(w.split()[:2]) or "no quantity" for w in words[~is_kept])
        self.dates, self.kinds, self.words = dates[is_kept], kinds[is_kept], words[is_kept]
        self.quantity = quantity[is_kept]
        table.keep(is_kept)

    def ledger(self, read_frame: Callable[[pd.DataFrame, str], Ledger]) -> Ledger:
        table = self.table
        frame = pd.DataFrame(
            {field: self._text(field) for field in _DESCRIBING if field in self.places}
        )
        frame = frame.rename(columns={"id": "isin"})
        symbols = self._symbols()
        quantity = self._signed(symbols)
        # The position reader sees each row as one unit, and the trades' own figures come after.
        described = frame.assign(symbol=symbols).drop_duplicates()
        held = read_frame(described.assign(quantity=1.0), table.name)
        if len(held.line) != len(described):
            lost = np.setdiff1d(np.arange(len(described)), held.line - 1)[0]
            raise InputError(f"{table.where(int(described.index[lost]))}: it names no security")
        group = (
            frame.assign(symbol=symbols).groupby(list(described), sort=False).ngroup().to_numpy()
        )
        security = held.security[np.argsort(held.line)][group]
        is_share = (held.securities.type == Stock.name)[security]
        for row in np.flatnonzero(
            is_share
            & [
                bool(OF_AN_OPTION.search(f"{w} | {n}"))
                for w, n in zip(self.words, self._text("name"), strict=True)
            ]
        ):
            raise InputError(
                f"{table.where(int(row))}: it trades an option, and its terms cannot be read; give "
                "its listed symbol, or the columns `right`, `strike` and `expiry`"
            )
        price = self._numbers("price", strict=False)
        return Ledger.of(
            held.securities,
            [table.name],
            desks=held.desks,
            security=security,
            date=self.dates,
            entry=np.where(self.kinds == Kind.NEW_SHARES, NEW_SHARES, TRADE),
            quantity=quantity,
            price=np.where((price > 0) & (self.kinds != Kind.NEW_SHARES), price, np.nan),
            line=table.rows,
        )

    def _symbols(self) -> Texts:
        symbols = self._text("symbol")
        symbols = np.where(symbols == "", self._text("id"), symbols)
        for row, name in enumerate(self._text("name")):
            if found := _DESCRIBED_OPTION.search(name):
                root, month, day, year, right, strike = found.groups()
                thousandths = round(1000 * float(strike.replace(",", "")))
                symbols[row] = f"{root}{year}{month:0>2}{day:0>2}{right}{thousandths:08d}"
        # The old shares of a reverse split may be taken away under their CUSIP.
        is_split = self.kinds == Kind.NEW_SHARES
        for row in np.flatnonzero(is_split & (self.quantity < 0)):
            given = set(symbols[is_split & (self.quantity > 0) & (self.dates == self.dates[row])])
            if len(given) == 1 and (symbols == symbols[row]).sum() == 1 and len(symbols[row]) == 9:
                symbols[row] = given.pop()
        return symbols

    def _signed(self, symbols: Texts) -> Floats:
        kinds, size = self.kinds, np.abs(self.quantity)
        adds = np.isin(kinds, [Kind.BUY, Kind.REINVESTED, Kind.RECEIVED])
        takes = np.isin(kinds, [Kind.SELL, Kind.DELIVERED])
        takes |= (kinds == Kind.NEW_SHARES) & ["close" in word.lower() for word in self.words]
        quantity = np.select([adds, takes], [size, -size], self.quantity)
        quantity[(adds | takes) & [bool(CANCELLED.search(word)) for word in self.words]] *= -1
        for row in np.flatnonzero(kinds == Kind.ENDED):
            earlier = (
                (symbols == symbols[row]) & (self.dates <= self.dates[row]) & (kinds != Kind.ENDED)
            )
            if net := quantity[earlier].sum():
                quantity[row] = -np.sign(net) * size[row]
        return quantity

    def _is_row(self) -> np.ndarray:
        """Return the rows that are no footer: a line of text has nothing beside it."""
        others = [self._text(field) != "" for field in ("symbol", "id", "quantity", "action")]
        return np.asarray(np.any(others, axis=0))

    def _text(self, field: str) -> Texts:
        if field not in self.places or not len(self.table):
            return np.full(len(self.table), "", dtype=object)
        return self.table.text(self.places[field])

    def _numbers(self, field: str, *, strict: bool = True) -> Floats:
        if field not in self.places or not len(self.table):
            return np.full(len(self.table), np.nan)
        place = self.places[field]
        return self.table.numbers(place) if strict else self.table.numbers_or_faults(place)[0]


def _section(grid: Grid, named: Mapping[str, str]) -> tuple[list[str], list[list[str]], Ints]:
    """Return the header, cells and line numbers of the trades, which may follow other tables."""
    columns = (as_text(column).to_pylist() for column in grid.columns)
    cells = [*(grid.names or [])[:1], *map(list, zip(*columns, strict=True))]
    lines = grid.rows if grid.names is None else np.append(0, grid.rows)
    sizes = {*map(normalised, _names()["quantity"]), normalised(named.get("quantity", "quantity"))}
    for start, header in enumerate(cells):
        if not any(not cell[:1].isdigit() and _bare(cell) in sizes for cell in header):
            continue
        found = _places(header, named)
        is_statement = header[1:2] == ["Header"]
        if {"date", "quantity"} <= found.keys() and found.keys() & {"symbol", "id"}:
            if is_statement and header[0] != "Trades":
                continue
            kept = [
                at
                for at in range(start + 1, len(cells))
                if cells[at] != header
                and (not is_statement or cells[at][:3] == ["Trades", "Data", "Order"])
            ]
            return header, [cells[at] for at in kept], lines[kept]
    raise InputError(
        f"{grid.name} has no table of trades, which needs a `date`, a `symbol` and a `quantity`; "
        "name any other header in the portfolio's `columns`"
    )


def _tidied(field: str, cell: str) -> str:
    """Return a date without its time or the day it was booked, and `10S` as minus ten shares."""
    if field == "date":
        return _TIME.sub("", _AS_OF.sub("", cell))
    return f"-{cell[:-1]}" if re.fullmatch(r"[\d.]+S", cell) else cell


def _repeated(trades: Ledger) -> np.ndarray:
    """Return the trades that an earlier file has too."""
    fields = ("date", "security", "quantity", "price")
    rows = pd.DataFrame({name: getattr(trades, name) for name in (*fields, "file")})
    rows["turn"] = rows.groupby([*fields, "file"], dropna=False).cumcount()
    return rows.duplicated([*fields, "turn"]).to_numpy()
