"""Where a price file keeps its dates, its symbols and each symbol's fields."""

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from varflow.data.config.sources import PriceOptions
from varflow.data.market.bars import VALUE_FIELDS
from varflow.data.readers.prices.action_columns import ACTIONS, action_of
from varflow.data.readers.prices.columns import Columns
from varflow.data.readers.prices.header import first_record, header_row, with_whole_dates
from varflow.data.readers.prices.named_day import with_named_day
from varflow.data.readers.prices.undated import drop_undated
from varflow.data.readers.prices.unnamed import fields_by_position, fields_by_shape
from varflow.data.readers.prices.vocabulary import (
    field_name,
    field_of,
    lists_tickers,
    names_a_change,
    names_a_return,
    names_a_yield,
    normalised,
)
from varflow.data.readers.prices.wide import side_by_side
from varflow.data.readers.tabular.grid import Grid
from varflow.data.readers.tabular.numbers import is_number
from varflow.data.readers.tabular.table import Table
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.remedies import advice, option

_BLOOMBERG_TICKER = re.compile(r"\S.* (Index|Equity|Curncy|Comdty|Govt|Corp)")


def find_layout(grid: Grid, options: PriceOptions) -> tuple[Table, list[Columns]]:
    grid = with_named_day(with_whole_dates(grid), options)
    first, date = first_record(grid, options)
    above = grid.names or [row for row in grid.head[:first] if any(row)]
    filled = [i for row in grid.head[first : first + 20] for i, cell in enumerate(row) if cell]
    width = len(grid.columns)
    if grid.widths is not None and filled:
        width = int(np.median(grid.widths[first:]))
    header = header_row(above, width, options)
    if header and date == 0 and _lacks_row_names(header, max(filled, default=0)):
        header = ["", *header[:-1]]
    table = Table(grid, options, header or [""] * len(grid.columns), first, forgiving=True)
    if not len(table):
        raise InputError(f"{grid.name} has no rows below its header")
    drop_undated(table, date)
    if header is None:
        return table, [Columns(fields_by_position(table, date), _title_symbol(above))]

    if lists_tickers(header) and not options.columns and options.column is None:
        return table, _value_columns(table, {"date": date}, options, None)
    fields = _named_fields(table, header, date, options)
    chosen = options.column is not None or "close" in options.columns
    if not chosen and (returns := _return_column(table, fields, options)) is not None:
        keys = {name: fields[name] for name in fields.keys() & {"date", "symbol", "volume"}}
        return table, [Columns(keys | {"close": returns}, _title_symbol(above))]
    if not chosen and (wide := side_by_side(table, above, header, date)):
        return table, wide
    if options.column is not None or not fields.keys() & set(VALUE_FIELDS):
        return table, _value_columns(table, fields, options, _title_symbol(above))
    if not fields.keys() & {"close", "adj_close"}:
        bar = fields_by_shape(table, fields, _numeric_columns(table, fields))
        if all(fields.get(name, column) == column for name, column in bar.items()):
            fields |= bar
    if not fields.keys() & {"close", "adj_close"}:
        raise InputError(
            f"{table.name} has no close column among {', '.join(filter(None, header))}",
            remedy=advice(
                f"name it with {option('column')}", frames='rename that column to "close"'
            ),
        )
    quoted = header[fields["close"]] if "close" in fields else ""
    return table, [Columns(fields, _title_symbol(above), names_a_yield(quoted))]


def _lacks_row_names(header: Sequence[str], last: int) -> bool:
    """R and aligned text have no header cell above the dates, so a series' name stands there, and
    none above the `last` column with figures."""
    field = field_name(header[0].rpartition(".")[2])
    is_name = field in ("open", "close") or names_a_return(header[0])
    return is_name and last > 0 and all(header[:last]) and not any(header[last:])


def _named_fields(
    table: Table, header: Sequence[str], date: int, options: PriceOptions
) -> dict[str, int]:
    candidates = defaultdict(list)
    for column, cell in enumerate(header):
        if column != date and (found := field_of(cell) or action_of(cell)):
            candidates[found[0]].append((found[1], column))
    fields = {name: min(ranked)[1] for name, ranked in candidates.items()} | {"date": date}
    return fields | {name: table.require([given]) for name, given in options.columns.items()}


def _return_column(table: Table, fields: dict[str, int], options: PriceOptions) -> int | None:
    """The returns of a file that has other figures beside them, if they are what is wanted."""
    priced = bool(fields.keys() & {"close", "adj_close"})
    if options.kind != "return" and (priced or options.kind is not None):
        return None
    crowded = priced or "volume" in fields
    if "return" in fields and (crowded or "symbol" in fields or "return" in options.columns):
        return fields["return"]
    named = [column for column, header in enumerate(table.headers) if names_a_return(header)]
    return named[0] if crowded and len(named) == 1 else None


def _title_symbol(above: Sequence[Sequence[str]]) -> str | None:
    for row in above:
        cells = list(filter(None, row))
        if len(cells) == 2 and normalised(cells[0]) in ("ticker", "symbol", "security"):
            return None if field_of(cells[1]) else cells[1]
        if len(cells) == 1 and _BLOOMBERG_TICKER.fullmatch(cells[0]):
            return cells[0]
    return None


def _value_columns(
    table: Table, fields: dict[str, int], options: PriceOptions, title: str | None
) -> list[Columns]:
    """Closes or yields alone, in columns named after their series."""
    keys = {name: column for name, column in fields.items() if name in ("date", "symbol")}
    values = _numeric_columns(table, keys)
    if options.column is None:
        if bar := fields_by_shape(table, keys, values):
            return [Columns(keys | bar, title)]
        actions = {name: column for name, column in fields.items() if name in ACTIONS[1:]}
        if len(others := [column for column in values if column not in actions.values()]) == 1:
            keys, values = keys | actions, others
        if options.kind != "return":
            values = _without_changes(table, values)
    headers = [table.headers[column] for column in values]
    if options.column is not None:
        chosen = table.require([options.column])
        header = table.headers[chosen]
        if field_of(header) or fields.keys() & {"open", "high", "low", "symbol"}:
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
            f"{table.name} has several series ({', '.join(headers[:20])})",
            remedy=advice(
                f"choose one with {option('column')}", frames="pass one of those columns alone"
            ),
        )
    for column in values:
        table.find([table.headers[column]])  # refuses two columns of one name
    return [
        Columns(
            keys | {"close": column}, table.headers[column], names_a_yield(table.headers[column])
        )
        for column in values
    ]


def _numeric_columns(table: Table, fields: dict[str, int]) -> list[int]:
    return [
        column
        for column, header in enumerate(table.headers)
        if header
        and column not in (fields["date"], fields.get("symbol"))
        and field_of(header) != ("date", 0)
        and any(
            is_number(table.cell(column, record))
            for record in np.flatnonzero(~table.blanks(column))[:5].tolist()
        )
    ]


def _without_changes(table: Table, columns: list[int]) -> list[int]:
    levels = [column for column in columns if not names_a_change(table.headers[column])]
    if not levels:
        return columns
    for column in sorted({*columns} - {*levels}):
        table.infer(f"that {table.headers[column]!r} is no price")
    return levels


def _with_close(fields: dict[str, int], chosen: int) -> dict[str, int]:
    """The chosen column gives the returns. The range belongs to it only if it is the close."""
    if fields.get("adj_close") == chosen:
        return fields
    is_close = fields.get("close", chosen) == chosen
    # Choosing the close over an adjusted one asks for its own returns.
    unwanted = {"adj_close", *ACTIONS} if "adj_close" in fields else set()
    kept = fields.keys() - unwanted if is_close else fields.keys() & {"date", "symbol"}
    return {name: fields[name] for name in kept} | {"close": chosen}
