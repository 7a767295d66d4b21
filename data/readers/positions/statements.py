"""Interactive Brokers' activity statement: many tables in one file, each row led by its table's
name and by `Header`, `Data` or `Total`."""

import re
from collections.abc import Iterator

from varflow.data.readers.tabular.grid import Grid, as_text, grid_of_rows
from varflow.riskmodels.core.errors import InputError

_HEADERS = (
    "DataDiscriminator",
    "Asset Category",
    "Currency",
    "Symbol",
    "Quantity",
    "Mult",
    "Close Price",
    "Value",
)
_BASE = "Base Currency Summary"

Record = tuple[int, dict[str, str]]
"""A row's number, and its cells by header."""


def is_statement(grid: Grid) -> bool:
    return len(grid.columns) > 2 and grid.head[:1] != [] and grid.head[0][1] == "Header"


def positions_grid(statement: Grid) -> Grid:
    """The open positions and closing cash as one table, under a title with the period's end."""
    held = [*_records(statement, "Open Positions"), *_cash(statement)]
    if not held:
        raise InputError(f"{statement.name} is a statement with no Open Positions or Cash Report")
    period = _field(statement, "Statement", "Period")
    cells = [[re.split(" - | to ", period)[-1]], list(_HEADERS)]
    cells += [[record.get(header, "") for header in _HEADERS] for _, record in held]
    grid = grid_of_rows(statement.name, cells, [0, 0, *(row for row, _ in held)])
    grid.inferred.append("that it is an Interactive Brokers statement")
    return grid


def _records(statement: Grid, table: str) -> Iterator[Record]:
    """Of the tables whose names end in `table`. Each may change its headers part of the way."""
    headers: tuple[str, ...] = ()
    columns = (as_text(column).to_pylist() for column in statement.columns)
    for row, cells in zip(statement.rows.tolist(), zip(*columns, strict=True), strict=True):
        if cells[0].endswith(table) and cells[1] == "Header":
            headers = cells
        elif cells[0].endswith(table) and cells[1] == "Data":
            yield row, dict(zip(headers, cells, strict=False))


def _field(statement: Grid, table: str, name: str) -> str:
    records = (record for _, record in _records(statement, table))
    return next((each["Field Value"] for each in records if each.get("Field Name") == name), "")


def _cash(statement: Grid) -> Iterator[Record]:
    """The summary in the base currency is a total, unless the account has no other currency."""
    closing = [
        (row, record.get("Currency", ""), record.get("Total", ""))
        for row, record in _records(statement, "Cash Report")
        if record.get("Currency Summary") == "Ending Cash"
    ]
    base = _field(statement, "Account Information", "Base Currency") or "Cash"
    for row, currency, total in [each for each in closing if each[1] != _BASE] or closing:
        symbol = base if currency == _BASE else currency
        yield row, {"Asset Category": "cash", "Symbol": symbol, "Quantity": total}
