"""The P&L that a desk reports for itself: actual, and its own hypothetical."""

from pathlib import Path

import numpy as np
import pandas as pd

from varflow.data.config.sources import ReadOptions
from varflow.data.readers.positions.vocabulary import HEADERS
from varflow.data.readers.tabular.table import read_table
from varflow.riskmodels.core.errors import InputError

_COLUMNS = {
    "actual": ("actual", "actual_pnl", "actual_p&l", "apl"),
    "hypothetical": ("hypothetical", "hypothetical_pnl", "hypothetical_p&l", "hpl"),
}


def read_reported(source: Path | pd.DataFrame, options: ReadOptions, name: str = "pnl") -> pd.DataFrame:
    """Columns `date`, `desk`, `actual`, `hypothetical`, and `where` each row is written."""
    table = read_table(source, options, ["date", "desk", *_COLUMNS], name)
    places = {kind: table.find_with_unit(names) for kind, names in _COLUMNS.items()}
    if set(places.values()) == {None}:
        raise InputError(f"{table.name} has no `actual` or `hypothetical` column")
    dates = table.dates(date := table.require(HEADERS["date"]))
    if np.isnat(dates).any():
        raise table.fault(date, int(np.isnat(dates).argmax()), "is not a date")
    desk = table.find(HEADERS["desk"])
    return pd.DataFrame(
        {
            "date": dates,
            "desk": "" if desk is None else table.text(desk),
            **{kind: np.nan if at is None else table.numbers(at) for kind, at in places.items()},
            "where": [table.where(record) for record in range(len(table))],
        }
    )
