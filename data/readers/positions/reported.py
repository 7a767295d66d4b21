"""The P&L that a desk reports for itself: actual, and its own hypothetical."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from varflow.data.config.sources import ReadOptions
from varflow.data.readers.positions.sizes import refuse_scaled
from varflow.data.readers.positions.tables import frame_sheet
from varflow.data.readers.positions.vocabulary import HEADERS
from varflow.data.readers.prices.vocabulary import normalised
from varflow.data.readers.tabular.formats import read_grid
from varflow.data.readers.tabular.table import Table
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.numerics import Dates

_COLUMNS = {
    "actual": ("actual", "actual_pnl", "actual_p&l", "apl"),
    "hypothetical": ("hypothetical", "hypothetical_pnl", "hypothetical_p&l", "hpl"),
}


def read_reported(name: str, content: bytes | pd.DataFrame, options: ReadOptions) -> pd.DataFrame:
    """Columns `date`, `desk`, `actual`, `hypothetical`, and `where` each row is written."""
    table, dates = dated_table(
        name, content, options, [x for each in _COLUMNS.values() for x in each]
    )
    places = {kind: table.find_with_unit(names) for kind, names in _COLUMNS.items()}
    if set(places.values()) == {None}:
        raise InputError(f"{table.name} has no `actual` or `hypothetical` column")
    for place in places.values():
        refuse_scaled(table, place)
    desk = table.find(HEADERS["desk"])
    return pd.DataFrame(
        {
            "date": dates,
            "desk": "" if desk is None else table.text(desk),
            **{kind: np.nan if at is None else table.numbers(at) for kind, at in places.items()},
            "where": [table.where(record) for record in range(len(table))],
        }
    )


def dated_table(
    name: str, content: bytes | pd.DataFrame, options: ReadOptions, headers: Sequence[str]
) -> tuple[Table, Dates]:
    """Return the table under the row with a date and some `headers`, and each record's date."""
    if isinstance(content, pd.DataFrame):
        table = frame_sheet(content, name).table
    else:
        grid = read_grid(content, name, options)
        words = {normalised(word) for word in (*HEADERS["date"], *headers)}
        row = max(
            range(len(grid.head)),
            key=lambda at: len(words.intersection(map(normalised, grid.head[at]))),
            default=0,
        )
        names, first = (grid.names[0], 0) if grid.names else (grid.head[row], row + 1)
        table = Table(grid, options, names, first)
    dates = table.dates(date := table.require(HEADERS["date"]))
    if np.isnat(dates).any():
        raise table.fault(date, int(np.isnat(dates).argmax()), "is not a date")
    return table, dates
