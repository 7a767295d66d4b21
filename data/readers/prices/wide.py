"""A file with several symbols side by side, each with columns of its own."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

from varflow.data.market.bars import VALUE_FIELDS
from varflow.data.readers.prices.action_columns import action_of
from varflow.data.readers.prices.columns import Columns
from varflow.data.readers.prices.vocabulary import (
    TUPLE,
    field_of,
    normalised,
)
from varflow.data.readers.tabular.table import Table

_CLOSES = ("close", "pxlast")
_DECOYS = ("prev", "previous", "prior", "last", "log", "change", "return", "pre")


def side_by_side(
    table: Table, above: Sequence[list[str]], header: list[str], date: int
) -> list[Columns]:
    """The symbols named in a header row of their own, or within each field's header."""
    named = {column: found for column, cell in enumerate(header) if (found := field_of(cell))}
    prices = {c: found for c, found in named.items() if found[0] in VALUE_FIELDS and c != date}
    closes = sorted((f, c) for c, f in prices.items() if f[0] in ("close", "adj_close"))
    repeated = [column for found, column in closes if found == closes[0][0]]
    tickers = _ticker_row(above, header, repeated) if closes else None
    if tickers is not None:
        prices |= {
            column: found for column, cell in enumerate(header) if (found := action_of(cell))
        }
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
        cell = TUPLE.sub(r"\1_\2", cell)
        cuts = [(cell[: cut.start()], cell[cut.end() :]) for cut in re.finditer(r"[._ :|]+", cell)]
        for symbol, word in sorted(cuts + [(b, a) for a, b in cuts], key=lambda c: -len(c[1])):
            found = field_of(word)
            if found is None or len(word) < 3 or normalised(symbol) in _DECOYS:
                continue
            if found[0] in VALUE_FIELDS and (found[0] != "close" or normalised(word) in _CLOSES):
                yield symbol, *found, column
                break
