"""Where a price file keeps its dates, its symbols and each symbol's fields."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from varflow.data.config.sources import PriceOptions
from varflow.data.readers.dates import is_date
from varflow.data.readers.grid import Grid
from varflow.data.readers.numbers import is_number
from varflow.data.readers.table import Table
from varflow.data.readers.vocabulary import field_of, lists_tickers, names_a_yield, normalised
from varflow.riskmodels.errors import InputError

_PRICE_FIELDS = ("open", "high", "low", "close", "adj_close", "volume")
_BLOOMBERG_TICKER = re.compile(r"\S.* (Index|Equity|Curncy|Comdty|Govt|Corp)")
_TUPLE = re.compile(r"\('(.*)', '(.*)'\)")
_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d)?|0{4,6}")
_CLOSES = ("close", "pxlast")
_DECOYS = ("prev", "previous", "prior", "last", "log", "change", "return", "pre")


@dataclass(frozen=True)
class Columns:
    """The columns of one symbol, or of all those that the `symbol` field lists."""

    fields: dict[str, int]
    symbol: str | None = None
    is_yield: bool = False


def find_layout(grid: Grid, options: PriceOptions) -> tuple[Table, list[Columns]]:
    first, date = _first_record(grid, options)
    above = grid.names or [row for row in grid.head[:first] if any(row)]
    header = _header_row(above, options)
    table = Table(grid, options, header or [""] * len(grid.columns), first)
    if not len(table):
        raise InputError(f"{grid.name} has no rows below its header")
    if header is None:
        return table, [_by_position(table, date, _title_symbol(above))]

    if lists_tickers(header) and not options.columns and options.column is None:
        return table, _value_columns(table, {"date": date}, options, None)
    fields = _named_fields(table, header, options) | {"date": date}
    if "date" in options.columns:
        fields["date"] = table.require([options.columns["date"]])
    chosen = options.column is not None or "close" in options.columns
    if not chosen and (wide := _wide(table, above, header, date)):
        return table, wide
    if options.column is not None or not fields.keys() & set(_PRICE_FIELDS):
        return table, _value_columns(table, fields, options, _title_symbol(above))
    if "close" not in fields and "adj_close" not in fields:
        raise InputError(
            f"{table.name} has no close column among {', '.join(filter(None, header))}; "
            "name it with `column` (--column)"
        )
    quoted = header[fields["close"]] if "close" in fields else ""
    return table, [Columns(fields, _title_symbol(above), names_a_yield(quoted))]


def _first_record(grid: Grid, options: PriceOptions) -> tuple[int, int]:
    """The first row below the header, and the column of the dates."""
    header_rows = grid.names or grid.head
    named = [
        (i, found) for i, row in enumerate(header_rows) if (found := _date_headers(row, options))
    ]
    # A title may have a "Date" of its own, so prefer a row that also names prices.
    named.sort(key=lambda each: (-_price_words(header_rows[each[0]]), -(each[0] < 30), each[0]))
    for header, columns in named:
        first = 0 if grid.names else _below_header(grid.head, header, columns)
        sample = grid.head[first : first + 20]
        for column in columns:
            cells = [row[column] for row in sample if row[column]]
            if sum(is_date(cell, serials=True) for cell in cells) > len(cells) / 2:
                return first, column
    for index, row in enumerate(grid.head):
        dated = [column for column, cell in enumerate(row) if is_date(cell)]
        # A title may hold a date, but no figure beside it.
        if dated and any(is_number(cell) for i, cell in enumerate(row) if i not in dated):
            while index and (grid.names or is_date(grid.head[index - 1][dated[0]])):
                index -= 1
            return index, dated[0]
    if named:  # reading the column will name the row that is no date
        return (0 if grid.names else named[0][0] + 1), named[0][1][0]
    raise InputError(f'{grid.name} has no column of dates; name it with columns = {{ date = "…" }}')


def _date_headers(row: Sequence[str], options: PriceOptions) -> list[int]:
    if "date" in options.columns:
        wanted = normalised(options.columns["date"])
        return [column for column, cell in enumerate(row) if normalised(cell) == wanted]
    if sum(map(is_number, row[:8])) and any(map(is_date, row[:8])):
        return []
    found = {column: field_of(_TUPLE.sub(r"\1", cell)) for column, cell in enumerate(row) if cell}
    ranks = {column: each[1] for column, each in found.items() if each and each[0] == "date"}
    return sorted(ranks, key=lambda column: ranks[column])


def _below_header(head: Sequence[Sequence[str]], header: int, dates: Sequence[int]) -> int:
    """Further header rows have no digit where the date is: tickers, units, descriptions."""
    first = header + 1
    while first < min(len(head), header + 8) and not any(
        re.search(r"\d", head[first][column]) for column in dates
    ):
        first += 1
    return first


def _price_words(row: Sequence[str]) -> int:
    return sum((field_of(cell) or ("",))[0] in _PRICE_FIELDS for cell in row if cell)


def _header_row(above: Sequence[list[str]], options: PriceOptions) -> list[str] | None:
    def fitness(index: int) -> tuple[int, ...]:
        row = above[index]
        filled, undated = sum(map(bool, row[1:])), not any(map(is_date, row[:3]))
        named = _price_words(row[1:]), bool(_date_headers(row, options))
        return bool(filled), undated, *named, filled, -index

    header = above[max(range(len(above)), key=fitness)] if above else None
    return header if header and (any(header[1:]) or len(header) == 1) else None


def _named_fields(table: Table, header: Sequence[str], options: PriceOptions) -> dict[str, int]:
    candidates = defaultdict(list)
    for column, cell in enumerate(header):
        if found := field_of(cell):
            candidates[found[0]].append((found[1], column))
    fields = {name: min(ranked)[1] for name, ranked in candidates.items()}
    return fields | {name: table.require([given]) for name, given in options.columns.items()}


def _title_symbol(above: Sequence[Sequence[str]]) -> str | None:
    for row in above:
        cells = list(filter(None, row))
        if len(cells) == 2 and normalised(cells[0]) in ("ticker", "symbol", "security"):
            return None if field_of(cells[1]) else cells[1]
        if len(cells) == 1 and _BLOOMBERG_TICKER.fullmatch(cells[0]):
            return cells[0]
    return None


def _wide(table: Table, above: Sequence[list[str]], header: list[str], date: int) -> list[Columns]:
    """Symbols side by side: named in a header row of their own, or within each field's header."""
    named = {column: found for column, cell in enumerate(header) if (found := field_of(cell))}
    prices = {c: found for c, found in named.items() if found[0] in _PRICE_FIELDS and c != date}
    closes = sorted((f, c) for c, f in prices.items() if f[0] in ("close", "adj_close"))
    repeated = [column for found, column in closes if found == closes[0][0]]
    tickers = _ticker_row(above, header, repeated) if closes else None
    if tickers is not None:
        owners = [(tickers[column], *found, column) for column, found in prices.items()]
    elif closes:
        table.check_single(repeated)
        return []
    else:
        owners = list(_affixed(header))

    by_symbol: dict[str, dict[str, int]] = defaultdict(dict)
    for symbol, name, _, column in sorted(owners, key=lambda owner: owner[2:]):
        by_symbol[symbol].setdefault(name, column)
    dates = [column for column, cell in enumerate(header) if cell and cell == header[date]]
    return [
        Columns(fields | {"date": _own_date(dates, fields, date)}, symbol)
        for symbol, fields in sorted(by_symbol.items(), key=lambda each: min(each[1].values()))
        if symbol and fields.keys() & {"close", "adj_close"}
    ]


def _own_date(dates: Sequence[int], fields: dict[str, int], shared: int) -> int:
    """Bloomberg gives each symbol a date column of its own, to its left."""
    return max((column for column in dates if column < min(fields.values())), default=shared)


def _ticker_row(
    above: Sequence[list[str]], header: list[str], closes: Sequence[int]
) -> list[str] | None:
    for row in reversed(above):
        labelled = normalised(row[0]) in ("ticker", "tickers", "symbol", "symbols")
        spread = ["" if labelled else row[0]]
        for cell in row[1:]:
            spread.append(cell or spread[-1])  # a merged cell stands over all its columns
        symbols = {spread[column] for column in closes}
        # One symbol over one close is told from a title by standing over every column.
        plain = len(closes) > 1 or labelled or (len(row) > 2 and set(row[1:]) == symbols)
        if row is not header and plain and len(symbols - {""}) == len(closes):
            return spread
    return None


def _affixed(header: Sequence[str]) -> Iterator[tuple[str, str, int, int]]:
    """Headers such as "BVSP.Close", "Close_AAPL" and "('Close', 'AAPL')"."""
    for column, cell in enumerate(header):
        cell = _TUPLE.sub(r"\1_\2", cell)
        cuts = [(cell[: cut.start()], cell[cut.end() :]) for cut in re.finditer(r"[._ :|]+", cell)]
        for symbol, word in sorted(cuts + [(b, a) for a, b in cuts], key=lambda c: -len(c[1])):
            found = field_of(word)
            if found is None or len(word) < 3 or normalised(symbol) in _DECOYS:
                continue
            if found[0] in _PRICE_FIELDS and (found[0] != "close" or normalised(word) in _CLOSES):
                yield symbol, *found, column
                break


def _value_columns(
    table: Table, fields: dict[str, int], options: PriceOptions, title: str | None
) -> list[Columns]:
    """Closes or yields alone, in columns named after their series."""
    keys = {name: column for name, column in fields.items() if name in ("date", "symbol")}
    values = [
        column
        for column, header in enumerate(table.headers)
        if header
        and column not in keys.values()
        and field_of(header) != ("date", 0)
        and any(is_number(table.cell(column, record)) for record in _spread(table, column))
    ]
    headers = [table.headers[column] for column in values]
    if options.column is not None:
        chosen = table.require([options.column])
        header = table.headers[chosen]
        if field_of(header) or fields.keys() & {"open", "high", "low"}:
            return [Columns(_with_close(fields, chosen), title, names_a_yield(header))]
        values = [chosen]
    elif not values:
        raise InputError(f"{table.name} has no column of prices beside its dates")
    elif len(values) > 1 and (
        options.symbol
        or options.kind == "yield"
        or "symbol" in keys
        or any(map(names_a_yield, headers))
    ):
        raise InputError(
            f"{table.name} has several series ({', '.join(headers[:20])}); "
            "choose one with `column` (--column)"
        )
    for column in values:
        table.find([table.headers[column]])  # refuses two columns of one name
    return [
        Columns(
            keys | {"close": column}, table.headers[column], names_a_yield(table.headers[column])
        )
        for column in values
    ]


def _spread(table: Table, column: int) -> list[int]:
    """The first few records in which a column is not blank."""
    return np.flatnonzero(~table.blanks(column))[:5].tolist()


def _with_close(fields: dict[str, int], chosen: int) -> dict[str, int]:
    """The chosen column gives the returns. The range belongs to it only if it is the close."""
    if fields.get("adj_close") == chosen:
        return fields
    is_close = fields.get("close", chosen) == chosen
    kept = fields.keys() - {"adj_close"} if is_close else fields.keys() & {"date", "symbol"}
    return {name: fields[name] for name in kept} | {"close": chosen}


def _by_position(table: Table, date: int, title: str | None) -> Columns:
    """With no header: a date and a close, or open, high, low, close and perhaps volume."""
    fields = {"date": date}
    if date and not is_number(table.cell(0, 0)):
        fields["symbol"] = 0
    figures = [
        column
        for column in range(date + 1, len(table.headers))
        if _spread(table, column) and not _CLOCK.fullmatch(table.cell(column, 0))
    ]
    if len(figures) == 1:
        return Columns(fields | {"close": figures[0]}, title)
    if 4 <= len(figures) <= 7:
        open_, high, low, close = (table.numbers(column) for column in figures[:4])
        outside = (np.maximum(open_, close) > high) | (np.minimum(open_, close) < low)
        # Open and close both lie within the range: only the next bar tells them apart.
        order = np.argsort(table.dates(date), kind="stable")
        overnight = np.nansum(np.abs(open_[order][1:] - close[order][:-1]))
        reversed_ = np.nansum(np.abs(close[order][1:] - open_[order][:-1]))
        if outside.mean() < 0.1 and overnight <= reversed_:
            names = ["open", "high", "low", "close", "volume"]
            if len(figures) > 5:  # Yahoo puts the adjusted close before the volume
                fifth = table.numbers(figures[4])
                if np.nanstd(np.diff(np.log(np.maximum(fifth, 1e-9) / close))) < 0.05:
                    names.insert(4, "adj_close")
            table.infer(f"no header: the columns are {', '.join(names[: len(figures)])}")
            return Columns(fields | dict(zip(names, figures, strict=False)), title)
    raise InputError(
        f"{table.name} has no header, and its columns are neither a close alone nor open, high, "
        "low and close; add a header row"
    )
