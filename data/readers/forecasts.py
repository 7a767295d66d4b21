"""Reading P&L, VaR and ES that came from another system."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from varflow.data.readers import forecast_headers as headers
from varflow.data.readers.forecast_options import LEAVE_OUT, SIGNS, ForecastOptions
from varflow.data.readers.tabular.dating import find_date_column
from varflow.data.readers.tabular.table import DATE_HEADERS, Table, read_table
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.numerics import Dates, Floats, Ints

_LEVEL_COLUMNS = ("level", "confidence", "confidence_level", "var_level")
_HORIZON_COLUMNS = ("horizon", "holding_period", "horizon_days", "holding_days")
_DATE_WORD = re.compile(r"(?i)(?<![a-z])date|\bcob\b")


class Statement(NamedTuple):
    """What a header, a title or a column of the file says that a figure's terms are."""

    role: str
    place: str
    level: float | None
    horizon: int | None


@dataclass(frozen=True, eq=False)
class Forecasts:
    """Oldest first, in varflow's signs, each forecast beside its own P&L, and NaN for a blank.

    `actual` is the second P&L, if the file has two. `rows` are the rows' numbers in the file, and
    `names` the headers by role.
    """

    source: str
    dates: Dates
    pnl: Floats
    actual: Floats | None
    var: Floats
    es: Floats
    rows: Ints
    names: dict[str, str]
    statements: list[Statement]
    notes: list[str]

    @property
    def dated(self) -> bool:
        return not np.isnat(self.dates[0])


def read_forecasts(data: str | PathLike[str] | pd.DataFrame, options: ForecastOptions) -> Forecasts:
    if not isinstance(data, str | PathLike | pd.DataFrame):
        raise InputError(f"data must be a path or a pandas frame, not {type(data).__name__}")
    expected = [*filter(None, options.columns.values()), *DATE_HEADERS]
    expected += [name for names in headers.NAMES.values() for name in names]
    source = data if isinstance(data, pd.DataFrame) else Path(data)
    table = read_table(source, options.reading, expected)
    found = _figure_columns(table, options)
    dates, order = _chronology(table, options, set(found.values()))
    figures = {role: table.numbers(column)[order] for role, column in found.items()}
    gain = -1 if options.losses else 1

    def forecast(role: str) -> Floats:
        values = SIGNS[options.sign] * figures.get(role, np.full(len(table), np.nan))
        return pd.Series(values).shift(int(options.lag)).to_numpy()

    names = {role: table.headers[column] for role, column in found.items()}
    return Forecasts(
        table.name,
        dates,
        gain * figures["pnl"],
        gain * figures["actual"] if "actual" in figures else None,
        forecast("var"),
        forecast("es"),
        rows=table.rows[order],
        names=names,
        statements=list(_statements(table, names)),
        notes=[*(f"inferred {each}" for each in table.inferred), *_untested(table, names, options)],
    )


def _untested(table: Table, names: dict[str, str], options: ForecastOptions) -> Iterator[str]:
    if "es" not in names and options.columns["es"] is None:
        for header in table.headers:
            if headers.role_of(header) == "es":
                remedy = options.spelled("es", header)
                yield f"{header!r} is not tested: if it is the ES, pass {remedy}"


def _figure_columns(table: Table, options: ForecastOptions) -> dict[str, int]:
    given = {role: name for role, name in options.columns.items() if name and role != "date"}
    left_out = {role for role in ("actual", "es") if given.get(role) == LEAVE_OUT}
    found = {role: table.require([name]) for role, name in given.items() if role not in left_out}
    if "pnl" not in found and (both := _both_outcomes(table, found.get("actual"))):
        found["pnl"], found["actual"] = both
    for role in ("var", "es", "pnl"):
        if role not in found and role not in left_out:
            column = _usual_column(table, role, options)
            if column is not None:
                found[role] = column
    found = {role: column for role, column in found.items() if role not in left_out}
    if len(set(found.values())) < len(found):
        raise InputError(f"{table.name}: each P&L, VaR and ES must be a different column")
    return found


def _both_outcomes(table: Table, given_actual: int | None) -> tuple[int, int] | None:
    """The hypothetical and the actual P&L. Beside either, a plain "P&L" is the other."""
    outcomes = [
        column
        for column, header in enumerate(table.headers)
        if headers.role_of(header) == "pnl" and column != given_actual
    ]
    hypothetical = [each for each in outcomes if headers.is_hypothetical(table.headers[each])]
    actual = [each for each in outcomes if headers.is_actual(table.headers[each])]
    if given_actual is not None:
        actual = [given_actual]
    plain = [
        each
        for each in outcomes
        if each not in hypothetical + actual and headers.is_plain_pnl(table.headers[each])
    ]
    first, second = hypothetical or plain, actual or plain
    return (first[0], second[0]) if len(first) == len(second) == 1 and first != second else None


def _usual_column(table: Table, role: str, options: ForecastOptions) -> int | None:
    """A usual name; else the one header with the figure's word in it. Only ES may be absent."""
    if (column := table.find(headers.NAMES[role])) is not None:
        return column
    alike = [i for i, header in enumerate(table.headers) if headers.role_of(header) == role]
    if role == "es":  # it is optional, so a doubtful column must not stop the VaR's backtest
        alike = [column for column in alike if headers.leads_with_es(table.headers[column])]
    alike = [i for i in alike if not headers.is_secondary(table.headers[i])] or alike
    if not alike and (column := table.find_with_unit(headers.NAMES[role])) is not None:
        return column
    if len(alike) == 1 or (role == "es" and not alike):
        return next(iter(alike), None)
    listed = [table.headers[column] for column in alike or range(len(table.headers))]
    problem = f"several {role} columns" if alike else f"no {role} column among"
    suited = [
        name
        for name in listed
        if headers.stated_level(name) == options.level
        and headers.stated_horizon(name) in (None, options.horizon)
    ]
    remedy = options.spelled(role, suited[0] if alike and len(suited) == 1 else "NAME")
    raise InputError(f"{table.name} has {problem}: {', '.join(listed)[:300]}; name one: {remedy}")


def _statements(table: Table, names: dict[str, str]) -> Iterator[Statement]:
    for role, header in names.items():
        level = headers.stated_level(header) if role in ("var", "es") else None
        yield Statement(role, f"the header {header!r}", level, headers.stated_horizon(header))
    # A title or a column speaks for the whole file, so a header that is more exact overrules it.
    level, horizon = headers.stated_level(names["var"]), headers.stated_horizon(names["var"])
    for place, its_level, its_horizon in _general_statements(table):
        yield Statement(
            "var", place, None if level else its_level, None if horizon else its_horizon
        )


def _general_statements(table: Table) -> Iterator[tuple[str, float | None, int | None]]:
    for title in table.title:
        if headers.role_of(title) == "var":
            level = headers.stated_level(title, bare=False)
            yield f"the title {title[:80]!r}", level, headers.stated_horizon(title, bare=False)
    for is_level, names in ((True, _LEVEL_COLUMNS), (False, _HORIZON_COLUMNS)):
        column = table.find(names)
        if column is None or len(cells := table.coded(column)[1]) != 1:
            continue
        place = f"the column {table.headers[column]!r}"
        if is_level:
            yield place, headers.stated_level(cells[0]), None
        else:
            days = re.fullmatch(r"(\d+)(\.0)?", cells[0])
            yield place, None, int(days[1]) if days else headers.stated_horizon(cells[0])


def _chronology(table: Table, options: ForecastOptions, figures: set[int]) -> tuple[Dates, Ints]:
    """The dates in order, all NaT if there are none, and the rows in that order."""
    given = options.columns["date"]
    if given is None:
        column = _date_column(table, figures)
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


def _date_column(table: Table, figures: set[int]) -> int | None:
    """The column of dates, by content. One that only repeats the day of the report is passed over.

    Failing that, a column that is called a date is taken, so that reading it names its fault.
    """
    columns = range(len(table.headers))
    constant = {column for column in columns if len(table.coded(column)[1]) == 1 < len(table)}
    if (column := find_date_column(table, figures | constant)) is not None:
        return column
    called = (i for i in columns if i not in figures and _DATE_WORD.search(table.headers[i]))
    return next(called, table.find(DATE_HEADERS))
