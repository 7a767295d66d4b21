"""Columns of returns: telling them from prices, and their units from their size."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from varflow.data.config.sources import PriceOptions, Units
from varflow.data.readers.prices.columns import Columns
from varflow.data.readers.prices.plausibility import (
    look_like_gross_returns,
    look_like_returns,
)
from varflow.data.readers.prices.vocabulary import names_a_return
from varflow.data.readers.tabular.table import Table
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.numerics import Bools, Floats
from varflow.riskmodels.core.remedies import option

# Kenneth French's marks for a missing return, and CRSP's.
_MISSING = (-99.99, -999.0, -66.0, -77.0, -88.0, -99.0)
_MISSING_LETTERS = ("A", "B", "C", "D", "E", "S", "T", "P")
# Of a day's mean absolute return: a market that moves by 4% is as rare as one that moves by 0.12%.
_LARGEST_DECIMAL, _SMALLEST_PERCENT = 0.04, 0.12
_FEWEST_FOR_UNITS = 5
_PERCENT = re.compile(r"(?i)%|percent|prozent|涨跌幅|騰落率")
_LOG = re.compile(r"(?i)(?<![a-z])(log|ln)|continuous")
_WORDING: dict[Units, str] = {
    "decimal": "returns, in decimals",
    "percent": "returns, in percent",
    "log": "log returns",
    "log_percent": "log returns, in percent",
    "gross": "gross returns, 1 + r",
}


def as_return_columns(table: Table, groups: list[Columns], options: PriceOptions) -> list[Columns]:
    """The groups, with `units` on those that hold returns.

    Without `kind`, the header or the title must say so, and the figures must look like it.
    """
    if options.kind not in (None, "return"):
        return groups
    columns = [group.fields.get("close", group.fields.get("adj_close", 0)) for group in groups]
    titled = any(map(names_a_return, table.title))
    said = [titled or names_a_return(table.headers[column]) for column in columns]
    if options.kind is None and not any(said):
        return groups
    figures = {column: _figures(table, column)[0] for column in columns}
    two_sided = [
        c for c, f in figures.items() if look_like_returns(f) or look_like_gross_returns(f)
    ]
    if options.kind == "return":
        chosen = [c for c in columns if c in two_sided or not _is_level(figures[c])]
        if not chosen:
            raise InputError(
                f"{table.name}: {table.headers[columns[0]] or 'its column'} holds levels, and "
                "not returns; leave out `kind` and `units` to read prices"
            )
    else:
        chosen = [c for c, says in zip(columns, said, strict=True) if says and c in two_sided]
        if not chosen:
            return groups
        if not any(_is_level(figures[column]) for column in columns if column not in two_sided):
            chosen = two_sided  # beside "Mkt-RF", "SMB" is a return too
    prices = [
        c for c in columns if options.kind is None and c not in chosen and _is_level(figures[c])
    ]
    if len(columns) > 1:  # a bill's return has no risk to measure
        chosen = [column for column in chosen if table.headers[column].casefold() != "rf"]
    try:
        units = _units(table, {column: figures[column] for column in chosen}, options.units)
    except InputError:
        if not prices:
            raise
        units = {}
    if left := [table.headers[c] for c in columns if c not in (*units, *prices)]:
        table.infer(f"that these are read only if chosen with `column`: {', '.join(left)}")
    return [
        replace(group, units=units[column], is_yield=False, fields=group.fields | {"close": column})
        if column in units
        else group
        for group, column in zip(groups, columns, strict=True)
        if column in (*units, *prices)
    ]


def gross_returns(table: Table, column: int, units: Units) -> tuple[Floats, Bools]:
    """1 + r for each record, and the records that cannot be read."""
    figures, unreadable = _figures(table, column)
    if units in ("percent", "log_percent"):
        figures = figures / 100
    if units in ("log", "log_percent"):
        return np.exp(np.minimum(figures, 100)), unreadable
    return figures if units == "gross" else 1 + figures, unreadable


def _figures(table: Table, column: int) -> tuple[Floats, Bools]:
    figures, unreadable = table.numbers_or_faults(column, percent=True)
    if unreadable.any():
        unreadable = unreadable & ~np.isin(table.text(column), _MISSING_LETTERS)
    return np.where(np.isin(figures, _MISSING), np.nan, figures), unreadable


def _is_level(figures: Floats) -> bool:
    known = figures[np.isfinite(figures)]
    return len(known) >= 10 and bool(known.min() > 0 and np.median(known) > 0.5)


def _units(table: Table, figures: dict[int, Floats], given: Units | None) -> dict[int, Units]:
    evident = {column: _evident_scale(table, column, each) for column, each in figures.items()}
    if given is not None:
        for column, scale in evident.items():
            _check_given(table, column, given, scale)
        return dict.fromkeys(figures, given)
    scales = {scale: column for column, scale in evident.items() if scale}
    if len(scales) != 1:
        raise _undecided(table, list(scales.values()) or list(figures)[:1], figures)
    units: dict[int, Units] = dict.fromkeys(figures, next(iter(scales)))
    for column, scale in units.items():
        if _LOG.search(table.headers[column]) and scale != "gross":
            units[column] = "log" if scale == "decimal" else "log_percent"
        table.infer(_WORDING[units[column]])
    return units


def _evident_scale(table: Table, column: int, figures: Floats) -> Units | None:
    if _has_percent_signs(table, column):
        return "percent"
    size = _size(figures)
    if look_like_gross_returns(figures):
        return "gross"
    if _PERCENT.search(table.headers[column]):
        # pandas' pct_change() gives decimals, under whatever header.
        return "percent" if size > _LARGEST_DECIMAL else None
    if np.isfinite(figures).sum() < _FEWEST_FOR_UNITS or not look_like_returns(figures):
        return None
    return "decimal" if size < _LARGEST_DECIMAL else "percent" if size > _SMALLEST_PERCENT else None


def _has_percent_signs(table: Table, column: int) -> bool:
    return any("%" in cell for cell in table.sample(column, 20))


def _size(figures: Floats) -> float:
    """The mean absolute figure, of the days with a move, and without the largest few."""
    sizes = np.sort(np.abs(figures[np.isfinite(figures) & (figures != 0)]))
    return float(sizes[: len(sizes) - len(sizes) // 50].mean()) if len(sizes) else 0.0


def _check_given(table: Table, column: int, given: Units, evident: Units | None) -> None:
    """Small figures may be a quiet series in percent, but large ones are no daily decimals."""
    too_large = evident == "percent" and given in ("decimal", "log")
    if too_large or (evident is not None and (evident == "gross") != (given == "gross")):
        right = "log_percent" if too_large and given == "log" else evident
        raise InputError(
            f"{table.name}: the figures of {table.headers[column] or 'its column'} cannot be "
            f"{_WORDING[given]}",
            remedy=f"set {option('units')} to {right}",
        )


def _undecided(table: Table, columns: Sequence[int], figures: dict[int, Floats]) -> InputError:
    sizes = " and ".join(
        f"{table.headers[column] or 'its column'} is about {_size(figures[column]):.2g} a day"
        for column in columns
    )
    fix = f"set {option('units')} to decimal, percent or log"
    if len(columns) > 1:
        fix += " if they share one, or else read each with `column`"
    cause = f"{table.name}: the figures do not settle the units of its returns, as {sizes}"
    return InputError(cause, remedy=fix)
