"""Which instrument each record belongs to."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from varflow.data.config.sources import PriceOptions
from varflow.data.market.bars import CLOSE
from varflow.data.readers.prices.columns import Columns
from varflow.data.readers.prices.records import Records
from varflow.data.readers.prices.vocabulary import names_no_instrument, normalised
from varflow.data.readers.tabular.date_column import Stamps
from varflow.data.readers.tabular.dates import is_date
from varflow.data.readers.tabular.numbers import is_number
from varflow.data.readers.tabular.table import Table
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.numerics import Dates

MOST_SERIES = 10_000
LONGEST_SYMBOL = 200

_KEPT_AS_TEXT = re.compile(r"^'(?=\d)|^=\"(.*)\"$")  # by a spreadsheet
# The segments in which India's exchanges list a company's ordinary shares, the usual one first.
_SHARE_SERIES = ("EQ", "BE", "BZ", "SM", "ST")


def own_name(group: Columns, series: int) -> str | None:
    """The name in the header, unless it is a lone series' and only says what the figures are."""
    return None if series == 1 and names_no_instrument(group.symbol or "") else group.symbol


def inferred_symbol_column(table: Table, group: Columns, stamps: Stamps) -> Columns:
    """Where dates repeat, the symbols are in a column of words that tells those rows apart."""
    days = stamps.days.view(np.int64)
    if "symbol" in group.fields or len(table) < 2 or len(pd.unique(days)) > 0.7 * len(table):
        return group
    for column in sorted(set(range(len(table.headers))) - set(group.fields.values())):
        cells = table.sample(column, 20)
        if cells and not any(is_number(cell) or is_date(cell) or ":" in cell[:3] for cell in cells):
            codes, names = table.coded(column)
            if len(pd.unique(days * len(names) + codes)) > 0.98 * len(table):
                table.infer(f"that {table.headers[column] or 'a column'!r} holds the symbols")
                return replace(group, fields=group.fields | {"symbol": column})
    return group


def symbol_codes(
    table: Table, group: Columns, records: Records
) -> tuple[Records, np.ndarray, list[str]]:
    """The records, each one's index into the symbols, and the symbols. A blank one is unnamed."""
    column = group.fields.get("symbol")
    codes, symbols = np.zeros(len(table), np.int32), [""]
    if column is not None:
        codes, symbols = _by_permno(table, column, records.dates) or table.coded(column)
        symbols = [_KEPT_AS_TEXT.sub(lambda found: found[1] or "", each) for each in symbols]
        if len(set(symbols) - {""}) <= 1:
            name = next(filter(None, symbols), "")
            # A vendor's own number for a coin, in a column meant for words.
            numbered = name.isdecimal() and normalised(table.headers[column]) == "name"
            codes, symbols = np.zeros(len(table), np.int32), ["" if numbered else name]
    if len(symbols) > MOST_SERIES:
        raise InputError(f"{table.name} has {len(symbols):,} symbols; the limit is {MOST_SERIES:,}")
    if len(symbols) > 1 and "" in symbols:
        nameless = (codes == symbols.index("")) & ~np.isnan(records.values[:, CLOSE])
        if nameless.sum() > len(table) / 50:
            raise InputError(f"{table.where(int(nameless.argmax()))}: the price has no symbol")
        table.spoilt += [f"row {row}: the price has no symbol" for row in table.rows[nameless][:20]]
    records, codes, symbols = _shares_only(table, column, records, codes, symbols)
    merged, distinct = pd.factorize(np.array(symbols, dtype=object))
    return records, merged[codes] if len(distinct) < len(symbols) else codes, list(distinct)


def symbol_rows(codes: np.ndarray, symbols: list[str]) -> Iterator[tuple[str | None, np.ndarray]]:
    if len(symbols) == 1:
        yield symbols[0] or None, np.arange(len(codes))
        return
    order = np.argsort(codes.astype(np.int16), kind="stable")
    ends = np.cumsum(np.bincount(codes, minlength=len(symbols)))
    for symbol, rows in zip(symbols, np.split(order, ends[:-1]), strict=True):
        if symbol and len(rows):
            yield symbol, rows


def _by_permno(table: Table, tickers: int, dates: Dates) -> tuple[np.ndarray, list[str]] | None:
    """In CRSP a ticker changes and is reused, so each PERMNO is named by its last one."""
    column = table.find(["permno"])
    if column is None or column == tickers:
        return None
    codes, permnos = table.coded(column)
    texts, named = table.text(tickers), np.flatnonzero(~table.blanks(tickers))
    named = named[np.argsort(dates[named], kind="stable")]
    last = dict(zip(codes[named].tolist(), texts[named], strict=True))
    uses = Counter(last.values())
    names = [last.get(code, "") for code in range(len(permnos))]
    return codes, [
        name if uses[name] == 1 else f"{name} {permno}".strip()
        for name, permno in zip(names, permnos, strict=True)
    ]


def _shares_only(
    table: Table, symbol_column: int | None, records: Records, codes: np.ndarray, symbols: list[str]
) -> tuple[Records, np.ndarray, list[str]]:
    """India's exchanges list a company's bonds and block deals under the symbol of its shares."""
    headers = list(map(normalised, table.headers))
    column = next((i for i, word in enumerate(headers) if word in ("series", "sctysrs")), None)
    if column is None or column == symbol_column:
        return records, codes, symbols
    series = table.text(column)
    rank = pd.Index(_SHARE_SERIES).get_indexer(pd.Index(series))
    if not (rank >= 0).any():
        return records, codes, symbols
    rank[rank < 0] = len(_SHARE_SERIES)
    has_shares = np.isin(codes, codes[rank < len(_SHARE_SERIES)])
    best = pd.Series(rank).groupby([codes, records.dates.view(np.int64)]).transform("min")
    other = has_shares & ((rank > best.to_numpy()) | (rank == len(_SHARE_SERIES)))
    details = (f"a row of series {each}, beside the shares" for each in series[other])
    records = records.marked(other, "other_series", "dropped", details)
    # On a day when the shares are not traded, a bond must not pass for them.
    codes, symbols = codes.copy(), list(symbols)
    for record in np.flatnonzero(~has_shares):
        if not series[record].isalpha() or series[record][0] in "NYZ" or series[record] == "BL":
            symbols.append(f"{symbols[codes[record]]} {series[record]}".strip())
            codes[record] = len(symbols) - 1
    return records, codes, symbols


def check_symbols(table: Table, symbols: list[str | None], options: PriceOptions) -> None:
    if len(symbols) > MOST_SERIES:
        raise InputError(f"{table.name} has {len(symbols):,} series; the limit is {MOST_SERIES:,}")
    if any(len(symbol or "") > LONGEST_SYMBOL for symbol in symbols):
        raise InputError(f"{table.name}: a symbol is longer than {LONGEST_SYMBOL} characters")
    if options.symbol and len(symbols) > 1:
        shown = ", ".join(map(str, symbols[:5]))
        raise InputError(f"{table.name} has several symbols ({shown}), so `symbol` cannot name it")
