"""Reading a file or frame of daily prices or returns, as its vendor wrote it."""

import re
import unicodedata
from pathlib import Path, PurePath

import numpy as np
import pandas as pd

from varflow.data.config.sources import Kind, PriceOptions
from varflow.data.market.bars import NO_DATE, Problem
from varflow.data.readers.prices.action_columns import unused_columns, yahoo_adjusted
from varflow.data.readers.prices.cleaning import NotDaily, clean
from varflow.data.readers.prices.columns import Columns
from varflow.data.readers.prices.figures import records_of
from varflow.data.readers.prices.layout import find_layout
from varflow.data.readers.prices.price_file import OneDay, PriceFile
from varflow.data.readers.prices.records import Records
from varflow.data.readers.prices.returns import as_return_columns
from varflow.data.readers.prices.rows import dated_rows, midnight_findings
from varflow.data.readers.prices.symbols import (
    check_symbols,
    inferred_symbol_column,
    own_name,
    symbol_codes,
    symbol_rows,
)
from varflow.data.readers.tabular.formats import plain_price_grid, read_grid
from varflow.data.readers.tabular.grid import Grid, read_bytes
from varflow.data.readers.tabular.typed import frame_grid
from varflow.riskmodels.core.errors import InputError


def read_prices(path: Path, options: PriceOptions | None = None) -> PriceFile:
    return parse_prices(read_bytes(path), str(path), options or PriceOptions(), file_symbol(path))


def file_symbol(path: PurePath) -> str:
    """AAPL for AAPL.csv, and for AAPL.csv.gz."""
    return unicodedata.normalize("NFC", re.sub(r"(?i)\.(csv|tsv|txt|json)$", "", path.stem))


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
    if options.units is not None:
        options = options.model_copy(update={"kind": "return"})
    table, groups = find_layout(grid, options)
    stamps = dated_rows(table, groups, options)
    if len(groups) == 1:
        groups = [inferred_symbol_column(table, groups[0], stamps[groups[0].fields["date"]])]
    groups = as_return_columns(table, groups, options)

    found: list[tuple[str | None, Columns, Records]] = []
    for group in groups:
        records = records_of(table, group, stamps[group.fields["date"]], _kind(group, options))
        records, codes, symbols = symbol_codes(table, group, records)
        is_one_day = len(symbols) > 1 and (records.dates == records.dates[0]).all()
        if grid.joins_others and is_one_day and len(groups) == 1 and not options.symbol:
            named = np.flatnonzero(np.array(symbols, dtype=object)[codes] != "")
            names = [symbols[code] for code in codes[named]]
            day = OneDay(table.name, _kind(group, options), names, records.take(named))
            return PriceFile(inferred=table.inferred, day=day)
        found += [
            (symbol or own_name(group, len(groups)), group, records.take(rows))
            for symbol, rows in symbol_rows(codes, symbols)
        ]
    check_symbols(table, [each[0] for each in found], options)

    result, errors = PriceFile(inferred=table.inferred), []
    about_rows = [Problem(NO_DATE, "bad_row", "dropped", cause) for cause in table.spoilt]
    about_rows += [Problem(NO_DATE, "not_a_record", "dropped", row) for row in table.ignored]
    about_columns = list(unused_columns(table, [group.fields for group in groups]))
    for own_symbol, group, records in found:
        if group.is_yield and own_symbol and own_symbol[0].isdigit():
            own_symbol = f"{default_symbol} {own_symbol}"  # a tenor alone names no series
        symbol, kind = options.symbol or own_symbol or default_symbol, _kind(group, options)
        if options.kind is None and group.is_yield:
            table.infer("yields, in percent")
        try:
            bars = clean(
                records,
                symbol,
                kind,
                table.name,
                kind_stated=options.kind is not None,
                adjusted_already=yahoo_adjusted(table),
            )
        except InputError as error:
            result.failures[symbol] = str(error)
            errors.append(error)
            continue
        midnight = midnight_findings(table, group, bars, options)
        about = [*about_rows, *midnight, *(about_columns if kind == "price" else [])]
        result.series[symbol] = bars.noting(about) if about else bars
    if not result.series and len(errors) > 1 and all(isinstance(e, NotDaily) for e in errors):
        raise errors[0]
    return result


def _kind(group: Columns, options: PriceOptions) -> Kind:
    return options.kind or ("return" if group.units else "yield" if group.is_yield else "price")
