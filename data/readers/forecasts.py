"""Reading P&L, VaR and ES that came from another system."""

import re
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from varflow.data.config.sources import ReadOptions
from varflow.data.readers.prices.vocabulary import normalised, without_unit
from varflow.data.readers.tabular.dates import is_date
from varflow.data.readers.tabular.table import DATE_HEADERS, Table, read_table
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.numerics import Dates, Floats

LEAVE_OUT = "none"

_LOSSES = ("loss", "losses", "actual_loss", "realized_loss", "realised_loss")
_NAMES = {
    "pnl": (
        *("pnl", "p&l", "profit_and_loss", "profit_loss", "realized", "realised", "actual"),
        *("actual_pnl", "hypothetical_pnl", "return", "returns", "ret", "損益", *_LOSSES, "r"),
    ),
    "var": ("var", "value_at_risk", "quantile", "q"),
    "es": ("es", "expected_shortfall", "cvar", "etl", "e"),
}
_PREFIXES = {"pnl": ("pnl",), "var": ("var",), "es": ("es", "cvar")}
_LEVEL = re.compile(r"(?<!\d)(9[05-9])[.,_]?(\d\d?)?(?!\d)")


@dataclass(frozen=True, eq=False)
class Forecasts:
    """Oldest first, with NaN for a blank. `places` are the rows' numbers in the file, in words."""

    source: str
    dates: Dates
    pnl: Floats
    var: Floats
    es: Floats
    places: list[str]
    names: dict[str, str]
    names_losses: bool
    notes: list[str]

    def stated_level(self, role: str) -> float | None:
        """The level in a header such as "VaR 99%", "es_975" or "VaR (0.95)"."""
        found = _LEVEL.search(self.names.get(role, ""))
        return None if found is None else float(f"0.{found[1]}{found[2] or ''}")


def read_forecasts(
    data: str | PathLike[str] | pd.DataFrame, given: dict[str, str | None], options: ReadOptions
) -> Forecasts:
    """`given` has the user's names, or None, for the pnl, var, es and date columns."""
    expected = [*filter(None, given.values()), *DATE_HEADERS, *sum(_NAMES.values(), ())]
    table = read_table(data if isinstance(data, pd.DataFrame) else Path(data), options, expected)
    columns = {role: _column(table, role, given[role]) for role in _NAMES}
    found = {role: column for role, column in columns.items() if column is not None}
    if len(set(found.values())) < len(found):
        raise InputError(f"{table.name}: P&L, VaR and ES must be different columns")
    dates, order = _chronology(table, given["date"])
    figures = {role: table.numbers(column)[order] for role, column in found.items()}
    return Forecasts(
        table.name,
        dates,
        figures["pnl"],
        figures["var"],
        figures.get("es", np.full(len(table), np.nan)),
        places=[f"row {row}" for row in table.rows[order]],
        names={role: table.headers[column] for role, column in found.items()},
        names_losses=without_unit(table.headers[found["pnl"]]) in map(normalised, _LOSSES),
        notes=[f"inferred {each}" for each in table.inferred],
    )


def _column(table: Table, role: str, given: str | None) -> int | None:
    if given is not None:
        return None if (role, given) == ("es", LEAVE_OUT) else table.require([given])
    if (column := table.find(_NAMES[role])) is not None:
        return column
    # "VaR 99%" and "es_975" name a figure; "variance" and "estimator" do not.
    alike = [
        column
        for column, header in enumerate(table.headers)
        for prefix in _PREFIXES[role]
        if normalised(header).startswith(prefix) and not header[len(prefix) :][:1].isalpha()
    ]
    if not alike and (column := table.find_with_unit(_NAMES[role])) is not None:
        return column
    if len(alike) == 1 or (role == "es" and not alike):
        return next(iter(alike), None)
    listed = ", ".join(table.headers[column] for column in alike or range(len(table.headers)))
    problem = f"several {role} columns" if alike else f"no {role} column among"
    raise InputError(f"{table.name} has {problem}: {listed[:300]}; name one with --{role}")


def _chronology(table: Table, given: str | None) -> tuple[Dates, np.ndarray]:
    """The dates in order, all NaT if there are none, and the rows in that order."""
    if given is None:
        column = table.find(DATE_HEADERS)
        if column is None and not table.headers[0] and is_date(table.cell(0, 0)):
            column = 0  # a saved index
    else:
        column = None if given == LEAVE_OUT else table.require([given])
    if column is None:
        return np.full(len(table), np.datetime64("NaT", "D")), np.arange(len(table))
    dates = table.dates(column)
    if np.isnat(dates).any():
        raise table.fault(column, int(np.isnat(dates).argmax()), "is missing")
    if (again := pd.Index(dates).duplicated()).any():
        cause = "is there twice; the file must hold one series, with one row a day"
        raise table.fault(column, int(again.argmax()), cause)
    order = np.argsort(dates)
    return dates[order], order
