"""Reading a broker's list of transactions."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from varflow.data.config.portfolios import Portfolio
from varflow.data.config.sources import ReadOptions
from varflow.data.readers.positions.trade_lists import (
    action_column,
    first_column,
    says_what_was_done,
)
from varflow.data.readers.positions.trade_words import (
    CANCELLED,
    MONEY_FUND,
    OF_AN_OPTION,
    TRADE_HEADERS,
    UNFILLED,
    Kind,
    kind_of,
)
from varflow.data.readers.positions.vocabulary import HEADERS, TOTAL
from varflow.data.readers.prices.vocabulary import normalised, without_unit
from varflow.data.readers.tabular.formats import read_grid
from varflow.data.readers.tabular.grid import Grid, as_text, grid_of_rows
from varflow.data.readers.tabular.table import Table
from varflow.riskmodels.books.ledger import NEW_SHARES, TRADE, Ledger, joined
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.notice import Notice, note, warning
from varflow.riskmodels.core.numerics import Bools, Floats, Ints, Texts
from varflow.riskmodels.core.text import counted, listed
from varflow.riskmodels.instruments.registry import TERMS
from varflow.riskmodels.instruments.stock import Stock

_DESCRIBING = ("desk", "id", "name", "type", *(name for name in TERMS if name != "symbol"))
_FRAME = "<trades>"
_FRAME_ROW = re.compile(rf"{_FRAME}, row (\d+)")
_DIGIT = re.compile(r"\d")
_AS_OF = re.compile(r"(?i).* as of ")
_TIME = re.compile(r"[,;] ?\d\d:?\d\d:?\d\d$")
_DESCRIBED_OPTION = re.compile(r"([A-Z.]+) (\d\d?)/(\d\d?)/20(\d\d) (C|P)(?:all|ut) \$([\d,.]+)")


def read_transactions(
    portfolio: Portfolio,
    files: Sequence[tuple[str, bytes]],
    read_frame: Callable[[pd.DataFrame, str], Ledger],
) -> tuple[Ledger | None, list[Notice]]:
    """Return the trades in some files, or None if they have none, and what there is to say.

    `read_frame` reads a frame of positions, so that a trade's security is read as a position's is.
    """
    book = portfolio.name
    named = {"action" if x == "side" else x: name for x, name in (portfolio.columns or {}).items()}
    parts = []
    ignored: Counter[str] = Counter()
    for name, content in files:
        file = _TradeFile(read_grid(content, name, portfolio), portfolio, named)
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


def _places(row: Sequence[str], named: Mapping[str, str]) -> dict[str, int]:
    """Return the column of each field, if a row is taken for the header."""
    headers = list(map(_bare, row))
    found = {field: first_column(headers, names) for field, names in _names().items()}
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
        if named.get("action") not in header:
            self._find_action()
        table.keep(self._is_transaction())
        dates = table.dates(places["date"]) if len(table) else np.zeros(0, "datetime64[D]")
        if np.isnat(dates).any():
            raise table.fault(places["date"], int(np.isnat(dates).argmax()), "is not a date")
        words = self._text("action")
        kinds = np.array([kind_of(word) if word else Kind.SIGNED for word in words], dtype=object)
        quantity = self._numbers("quantity")
        is_sized = np.nan_to_num(quantity) != 0
        has_security = (self._text("symbol") != "") | (self._text("id") != "")
        is_trade = _among(kinds, Kind.BUY, Kind.SELL)
        is_kept = np.where(is_trade, is_sized | has_security, is_sized & has_security)
        is_kept &= (kinds != Kind.CASH) & ~(_among(kinds, Kind.REINVESTED) & ~is_sized)
        if not _bare(header[places["quantity"]]).startswith("filled"):
            is_kept &= ~_matching(UNFILLED, self._text("status"))
        is_kept &= (self._text("type") != "Forex") & ~_matching(MONEY_FUND, self._text("symbol"))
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
        symbols = self._symbols()
        terms = {field: self._text(field) for field in _DESCRIBING if field in self.places}
        frame = pd.DataFrame(terms).rename(columns={"id": "isin"}).assign(symbol=symbols)
        # The position reader sees one unit of each security, and the trades' figures come after.
        distinct = frame.drop_duplicates()
        try:
            held = read_frame(distinct.assign(quantity=1.0), _FRAME)
        except InputError as error:
            lines = table.rows[distinct.index]
            text = _FRAME_ROW.sub(
                lambda row: f"{table.name}, row {lines[int(row[1]) - 1]}", str(error)
            )
            raise InputError(text.replace(_FRAME, table.name)) from None
        if len(lost := np.setdiff1d(np.arange(len(distinct)), held.line - 1)):
            raise InputError(f"{table.where(int(distinct.index[lost[0]]))}: it names no security")
        group = frame.groupby(list(frame), sort=False).ngroup().to_numpy()
        security = held.security[np.argsort(held.line)][group]
        is_option = _matching(OF_AN_OPTION, self.words + " | " + self._text("name"))
        if (unread := is_option & (held.securities.type == Stock.name)[security]).any():
            raise InputError(
                f"{table.where(int(unread.argmax()))}: it trades an option whose terms cannot be "
                "read; give its listed symbol, or the columns `right`, `strike` and `expiry`"
            )
        price = self._numbers("price", strict=False)
        return Ledger.of(
            held.securities,
            [table.name],
            desks=held.desks,
            security=security,
            date=self.dates,
            entry=np.where(self.kinds == Kind.NEW_SHARES, NEW_SHARES, TRADE),
            quantity=self._signed(symbols),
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
        for row in np.flatnonzero(is_split & (self.quantity < 0)).tolist():
            given = set(symbols[is_split & (self.quantity > 0) & (self.dates == self.dates[row])])
            if len(given) == 1 and (symbols == symbols[row]).sum() == 1 and len(symbols[row]) == 9:
                symbols[row] = given.pop()
        return symbols

    def _signed(self, symbols: Texts) -> Floats:
        kinds, size = self.kinds, np.abs(self.quantity)
        adds = _among(kinds, Kind.BUY, Kind.REINVESTED, Kind.RECEIVED)
        takes = _among(kinds, Kind.SELL, Kind.DELIVERED)
        takes |= (kinds == Kind.NEW_SHARES) & ["close" in word.lower() for word in self.words]
        quantity = np.select([adds, takes], [size, -size], self.quantity)
        quantity[(adds | takes) & _matching(CANCELLED, self.words)] *= -1
        for row in np.flatnonzero(kinds == Kind.ENDED):
            earlier = (
                (symbols == symbols[row]) & (self.dates <= self.dates[row]) & (kinds != Kind.ENDED)
            )
            if net := quantity[earlier].sum():
                quantity[row] = -np.sign(net) * size[row]
        return quantity

    def _find_action(self) -> None:
        """Its words tell the column under any header, lest a sale pass for a purchase."""
        table, places = self.table, self.places
        headers = list(map(_bare, table.headers))
        action = action_column(table, headers)
        if action is None:
            unused = (at for at in range(len(headers)) if at not in places.values())
            action = next((at for at in unused if says_what_was_done(table, at)), None)
        if action is not None:
            places["action"] = action
        if "type" in places and places["type"] == places.get("action"):
            del places["action" if action is None else "type"]

    def _is_transaction(self) -> Bools:
        """Return the rows that are no title, total or footer."""
        date, symbol = self._text("date"), self._text("symbol")
        named = (symbol != "") | (self._text("id") != "")
        sized = _matching(_DIGIT, self._text("quantity"))
        is_dated = _matching(_DIGIT, date) & (named | sized | (self._text("action") != ""))
        return is_dated | (named & sized & ~_matching(TOTAL, date) & ~_matching(TOTAL, symbol))

    def _text(self, field: str) -> Texts:
        if field not in self.places or not len(self.table):
            return np.full(len(self.table), "", dtype=object)
        return self.table.text(self.places[field])

    def _numbers(self, field: str, *, strict: bool = True) -> Floats:
        if field not in self.places or not len(self.table):
            return np.full(len(self.table), np.nan)
        place = self.places[field]
        return self.table.numbers(place) if strict else self.table.numbers_or_faults(place)[0]


def _among(kinds: np.ndarray, *wanted: Kind) -> Bools:
    return np.array([kind in wanted for kind in kinds], dtype=bool)


def _matching(pattern: re.Pattern[str], texts: Texts) -> Bools:
    return np.array([bool(pattern.search(text)) for text in texts], dtype=bool)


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
