"""Interactive Brokers' activity statements and Flex queries, which hold many tables in one file."""

import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element

import numpy as np

from varflow.data.readers.tabular.grid import Grid, as_text, grid_of_rows
from varflow.data.readers.tabular.markup import grid_of_records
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
BASE_SUMMARY = "BASE_SUMMARY"
_BASE = "Base Currency Summary"

Record = tuple[int, dict[str, str]]
"""A row's number, and its cells by header."""


def is_brokers(grid: Grid) -> bool:
    """Whether a file is a statement, or a Flex query that marks its sections."""
    return len(grid.columns) > 2 and any(x[1] == "Header" or x[0] == "BOF" for x in grid.head[:1])


def brokers_grid(grid: Grid) -> Grid:
    """Return the tables that have holdings in them. Any other file comes back as it is."""
    if not is_brokers(grid):
        return grid
    return _flex_sections(grid) if grid.head[0][0] == "BOF" else _positions_grid(grid)


def flex_grid(root: Element, name: str) -> Grid | None:
    """Return the open positions and ending cash of a Flex query in XML, if it has any."""
    records = []
    for statement in root.iter("FlexStatement"):
        dated = {"reportDate": statement.get("toDate", "")}
        records += [dated | each.attrib for each in statement.iter("OpenPosition")]
        balances = [each.attrib for each in statement.iter("CashReportCurrency")]
        for each in [x for x in balances if x.get("currency") != BASE_SUMMARY] or balances:
            symbol = each.get("currency", "").replace(BASE_SUMMARY, "Cash")
            cash = {
                "assetCategory": "cash",
                "symbol": symbol,
                "position": each.get("endingCash", ""),
            }
            records.append(dated | cash | {"positionValue": cash["position"]})
    return grid_of_records(name, records, "a Flex query") if records else None


def _flex_sections(grid: Grid) -> Grid:
    """Each section starts with a row `BOS` that has its code, and ends with a row `EOS`."""
    marks, codes = (as_text(column).to_pylist() for column in grid.columns[:2])
    kept = np.zeros(len(marks), dtype=bool)
    section = ""
    for row, (mark, code) in enumerate(zip(marks, codes, strict=True)):
        kept[row] = section in ("POST", "CRTT") and mark != "EOS"
        section = code if mark == "BOS" else "" if mark == "EOS" else section
    if not kept.any():
        raise InputError(f"{grid.name} is a Flex query with no Open Positions; add that section")
    return Grid(grid.name, [column.filter(kept) for column in grid.columns], grid.rows[kept])


def _positions_grid(statement: Grid) -> Grid:
    """Return a statement's open positions and closing cash, under a title with the period's end.

    Each row of a statement is led by its table's name, and by `Header`, `Data` or `Total`.
    """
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
