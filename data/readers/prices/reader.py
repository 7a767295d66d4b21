"""Reading a file or frame of daily prices, as its vendor wrote it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePath

import numpy as np
import pandas as pd

from varflow.data.config.sources import RATE_KINDS, Kind, PriceOptions
from varflow.data.market.bars import ADJUSTED, CLOSE, VALUE_FIELDS, VOLUME, Bars, Problem, in_order
from varflow.data.readers.prices.cleaning import Records, clean
from varflow.data.readers.prices.layout import Columns, find_layout
from varflow.data.readers.tabular.date_column import Stamps
from varflow.data.readers.tabular.dates import is_date
from varflow.data.readers.tabular.formats import plain_price_grid, read_grid
from varflow.data.readers.tabular.grid import Grid, read_bytes
from varflow.data.readers.tabular.numbers import is_number
from varflow.data.readers.tabular.table import Table
from varflow.data.readers.tabular.typed import frame_grid
from varflow.riskmodels.core.errors import InputError

MOST_SERIES = 10_000
LONGEST_SYMBOL = 200

_NO_DATE = np.datetime64("NaT", "D")


@dataclass
class PriceFile:
    """A symbol is in `series`, or in `failures` with one message. `inferred` is in words."""

    series: dict[str, Bars] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)
    inferred: list[str] = field(default_factory=list)


def read_prices(path: Path, options: PriceOptions | None = None) -> PriceFile:
    return parse_prices(read_bytes(path), str(path), options or PriceOptions(), file_symbol(path))


def file_symbol(path: PurePath) -> str:
    """AAPL for AAPL.csv, and for AAPL.csv.gz."""
    return re.sub(r"(?i)\.(csv|tsv|txt)$", "", path.stem)


def parse_prices(
    content: bytes, name: str, options: PriceOptions, default_symbol: str
) -> PriceFile:
    return prices_from_grid(price_grid(content, name, options), options, default_symbol)


def price_grid(content: bytes, name: str, options: PriceOptions) -> Grid:
    return plain_price_grid(content, name, options) or read_grid(content, name, options)


def prices_from_frame(
    frame: pd.DataFrame | pd.Series, options: PriceOptions | None = None, name: str = "prices"
) -> PriceFile:
    if isinstance(frame, pd.Series):
        frame = frame.to_frame(frame.name or "close")
    return prices_from_grid(frame_grid(frame, name), options or PriceOptions(), name)


def prices_from_grid(grid: Grid, options: PriceOptions, default_symbol: str) -> PriceFile:
    """Every series in a grid. One that the grid does not name is called `default_symbol`."""
    table, groups = find_layout(grid, options)
    _drop_footers(table, groups[0].fields["date"])
    stamps = {date: table.stamps(date) for date in {group.fields["date"] for group in groups}}
    found = [
        (symbol or group.symbol, group, records, fault)
        for group in groups
        for symbol, records, fault in _by_symbol(
            table, group, stamps[group.fields["date"]], options
        )
    ]
    _check_symbols(table, [each[0] for each in found], options)

    result = PriceFile(inferred=table.inferred)
    for own_symbol, group, records, fault in found:
        if group.is_yield and own_symbol and own_symbol[0].isdigit():
            own_symbol = f"{default_symbol} {own_symbol}"  # a tenor alone names no series
        symbol = options.symbol or own_symbol or default_symbol
        try:
            if fault:
                raise fault
            bars = clean(records, symbol, _kind(table, group, options), table.name)
            ignored = [Problem(_NO_DATE, "not_a_record", "dropped", row) for row in table.ignored]
            result.series[symbol] = replace(bars, problems=in_order([*bars.problems, *ignored]))
        except InputError as error:
            result.failures[symbol] = str(error)
    if not result.series and len(result.failures) > 1:
        first = next(iter(result.failures.values()))
        if all("not daily" in message for message in result.failures.values()):
            raise InputError(first)
    return result


def _kind(table: Table, group: Columns, options: PriceOptions) -> Kind:
    if options.kind is None and group.is_yield:
        table.infer("yields, in percent")
    return options.kind or ("yield" if group.is_yield else "price")


def _drop_footers(table: Table, date: int) -> None:
    """Rows such as "Average,101.5" below the last date, and whatever follows a blank row there."""
    footer = np.zeros(len(table), dtype=bool)
    for record in range(len(table) - 1, max(len(table) - 20, 0), -1):
        text = table.cell(date, record)
        cells = (table.cell(column, record) for column in range(len(table.headers)))
        in_words = text[:1].isalpha() if text else not any(map(is_number, cells))
        if is_date(text, serials=True):
            break
        after_blank = table.rows[record] > table.rows[record - 1] + 1
        if in_words and (after_blank or footer[record + 1 :].all()):
            footer[record:] = True
    table.ignore(footer)


def _by_symbol(
    table: Table, group: Columns, stamps: Stamps, options: PriceOptions
) -> Iterator[tuple[str | None, Records, InputError | None]]:
    """Each symbol's records, with the first unreadable price among them."""
    fields = dict(group.fields)
    if "close" not in fields:  # an adjusted close alone is on another scale than the range
        fields = {name: fields[name] for name in fields.keys() - {"open", "high", "low"}}
        fields["close"] = fields["adj_close"]
    percent = (options.kind or ("yield" if group.is_yield else "price")) in (
        *RATE_KINDS,
        "volatility",
    )
    values = np.full((len(table), len(VALUE_FIELDS)), np.nan, order="F")
    unreadable = np.zeros(values.shape, dtype=bool, order="F")
    for place, name in enumerate(VALUE_FIELDS):
        if name in fields:
            values[:, place], unreadable[:, place] = _figures(table, fields[name], place, percent)
    # A row with no close, such as Yahoo's "0.24 Dividend", is dropped whatever else it says.
    unreadable[np.isnan(values[:, CLOSE]) & ~unreadable[:, CLOSE]] = False
    faulty = unreadable[:, : ADJUSTED + 1].any()
    records = Records(stamps.days, stamps.times, values, table.rows)

    for symbol, chosen in _symbol_rows(table, fields.get("symbol"), values):
        fault = None
        if faulty and len(faults := np.argwhere(unreadable[chosen, : ADJUSTED + 1])):
            record, place = faults[0]
            fault = table.fault(fields[VALUE_FIELDS[place]], chosen[record], "is not a number")
        yield symbol, records.take(chosen), fault


def _figures(table: Table, column: int, place: int, percent: bool) -> tuple[np.ndarray, np.ndarray]:
    """No figure depends on the volume, so one that cannot be read is left empty, and said to be."""
    if place != VOLUME:
        return table.numbers_or_faults(column, percent=percent)
    try:
        values, unreadable = table.numbers_or_faults(column)
    except InputError:
        values, unreadable = np.full(len(table), np.nan), np.ones(len(table), dtype=bool)
    if unreadable.any():
        table.infer(f"{unreadable.sum():,} unreadable volumes left empty")
    return values, unreadable


def _symbol_rows(
    table: Table, column: int | None, values: np.ndarray
) -> Iterator[tuple[str | None, np.ndarray]]:
    codes, symbols = (np.zeros(0), [""]) if column is None else table.coded(column)
    if len(set(symbols) - {""}) <= 1:
        yield next(filter(None, symbols), None), np.arange(len(table))
        return
    if len(symbols) > MOST_SERIES:
        raise InputError(f"{table.name} has {len(symbols):,} symbols; the limit is {MOST_SERIES:,}")
    order = np.argsort(codes.astype(np.int16), kind="stable")
    ends = np.cumsum(np.bincount(codes))
    for symbol, chosen in zip(symbols, np.split(order, ends[:-1]), strict=True):
        if symbol:
            yield symbol, chosen
        elif (priced := ~np.isnan(values[chosen, CLOSE])).any():
            raise InputError(f"{table.where(chosen[priced.argmax()])}: the price has no symbol")


def _check_symbols(table: Table, symbols: list[str | None], options: PriceOptions) -> None:
    if len(symbols) > MOST_SERIES:
        raise InputError(f"{table.name} has {len(symbols):,} series; the limit is {MOST_SERIES:,}")
    if any(len(symbol or "") > LONGEST_SYMBOL for symbol in symbols):
        raise InputError(f"{table.name}: a symbol is longer than {LONGEST_SYMBOL} characters")
    if options.symbol and len(symbols) > 1:
        shown = ", ".join(map(str, symbols[:5]))
        raise InputError(f"{table.name} has several symbols ({shown}), so `symbol` cannot name it")
