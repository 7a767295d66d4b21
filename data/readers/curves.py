"""Reading a yield curve: a row for each day and a column for each tenor, in percent.

Each tenor becomes a series of its own, such as "UST 10Y", which holds the days on which it was
quoted. So a curve is archived, corrected and restated as any price is.
"""

import re
import unicodedata
from dataclasses import replace

import numpy as np

from varflow.data.config.sources import PriceOptions
from varflow.data.market.bars import CLOSE, VALUE_FIELDS, Bars, Problem, in_order
from varflow.data.readers.prices.cleaning import clean
from varflow.data.readers.prices.price_file import PriceFile
from varflow.data.readers.prices.records import Records
from varflow.data.readers.tabular.grid import Grid
from varflow.data.readers.tabular.table import DATE_HEADERS, Table
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.numerics import Bools, Dates, Floats
from varflow.riskmodels.factors.rate import RATE
from varflow.riskmodels.factors.registry import BY_SOURCE_KIND

_MONTHS_IN = {
    r"y|yrs?|years?|年|jahre?|ans?": 12.0,
    r"m|mos?|mths?|months?|[ヶヵかカケ]月|monate?|mois": 1.0,
    r"w|wks?|weeks?|週間?": 7 * 12 / 365,
    r"d|days?": 12 / 365,
}
# The prefixes are those of FRED's series and of the Treasury's own feed.
_TENOR = re.compile(
    r"(?P<prefix>dgs|dfii|bc_)?(?P<count>\d{1,3}(?:\.\d+)?)[ _-]?(?P<unit>[^\W\d_]*)(?: ?\(?%\)?)?"
)
_LONGEST_MONTHS = 1200


def curve_from_grid(grid: Grid, options: PriceOptions, default_symbol: str) -> PriceFile:
    """A series for each tenor. One fault fails them all, as half a curve would be a wrong one."""
    curve = options.symbol or default_symbol
    kind = BY_SOURCE_KIND[options.kind or RATE.source_kind]
    table = _table(grid, options)
    tenors = _tenor_columns(table)
    date = table.find(DATE_HEADERS) or 0
    if date in tenors:
        raise InputError(f"{table.name} has no column of dates; name it Date, or put it first")
    others = [name for i, name in enumerate(table.headers) if name and i not in (date, *tenors)]
    if others:
        table.infer(f"that these columns are not tenors: {', '.join(others)}")
    stamps = table.stamps(date)
    quotes = np.column_stack([table.numbers(column, percent=True) for column in tenors])
    blanked = _filled_with_zeros(quotes)

    series = {}
    for months, rates in sorted(zip(tenors.values(), quotes.T, strict=True), key=lambda x: x[0]):
        if len(quoted := np.flatnonzero(~np.isnan(rates) & ~blanked)):
            values = np.full((len(table), len(VALUE_FIELDS)), np.nan)
            values[:, CLOSE] = rates
            records = Records(stamps.days, stamps.times, values, table.rows).take(quoted)
            bars = clean(records, kind.label(curve, (months / 12,)), kind.source_kind, table.name)
            dropped = _dropped(stamps.days[blanked & ~np.isnan(rates)])
            series[bars.symbol] = replace(bars, problems=in_order([*bars.problems, *dropped]))
    if not series:
        raise InputError(f"{table.name}: {curve} has no rate on any row")
    return PriceFile(series=series, inferred=table.inferred)


def curve_of(bars: Bars) -> str:
    """Return the name of the curve that a tenor's series belongs to."""
    return BY_SOURCE_KIND[bars.kind].locate(bars.symbol)[0]


def tenor_months(header: str) -> float | None:
    """The tenor that a header such as "3 Mo", "10Y", "10年" or "DGS10" names, if it does."""
    found = _TENOR.fullmatch(unicodedata.normalize("NFKC", header).strip().casefold())
    if found is None:
        return None
    unit = found["unit"] or ("y" if found["prefix"] else "")
    for names, months in _MONTHS_IN.items():
        if re.fullmatch(names, unit) and 0 < float(found["count"]) * months <= _LONGEST_MONTHS:
            return round(float(found["count"]) * months, 3)
    return None


def _table(grid: Grid, options: PriceOptions) -> Table:
    """Under the first row that names the most tenors."""
    if grid.names is not None:
        return Table(grid, options, grid.names[0], 0)
    counts = [sum(tenor_months(cell) is not None for cell in row) for row in grid.head]
    header = counts.index(max(counts))
    return Table(grid, options, grid.head[header], header + 1)


def _tenor_columns(table: Table) -> dict[int, float]:
    tenors: dict[int, float] = {}
    for column, header in enumerate(table.headers):
        if (months := tenor_months(header)) in tenors.values():
            first = next(table.headers[each] for each in tenors if tenors[each] == months)
            raise InputError(f"{table.name}: the columns {first!r} and {header!r} are one tenor")
        if months is not None:
            tenors[column] = months
    if not tenors:
        raise InputError(
            f"{table.name} is no yield curve: no column is named as a tenor with its unit, "
            'such as "3 Mo", "6M" or "10Y"'
        )
    return tenors


def _filled_with_zeros(quotes: Floats) -> Bools:
    """The rows on which an export wrote 0 for every tenor, as some do on a holiday."""
    rows = ((quotes == 0).sum(axis=1) > 2) & ~(np.abs(quotes) > 0).any(axis=1)
    return rows & (rows.mean() < 0.5)  # a curve that is flat at zero throughout is meant


def _dropped(dates: Dates) -> list[Problem]:
    return [Problem(date, "missing_close", "dropped", "every tenor is zero") for date in dates]
