"""Which rows of a position table are positions, and not titles, totals or footers."""

import re
from collections.abc import Container
from typing import NamedTuple

import numpy as np

from varflow.data.readers.positions.columns import Columns
from varflow.data.readers.positions.sums import counted_lots, sums_of_others
from varflow.data.readers.positions.vocabulary import CASH, SHORTS, SIZES, TOTAL
from varflow.data.readers.tabular.dates import is_date
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.numerics import Bools, Floats, Ints

_ATTEMPT = re.compile(r"\S*\d\S*")
_TICKER = re.compile(r"[A-Z0-9]{1,5}([.=-][A-Z]{1,3})?")


class Aside(NamedTuple):
    """The `blank` rows, those with `text` that are no position, and the `totals` among those."""

    blank: Bools
    text: Bools
    totals: Bools


def set_aside(columns: Columns, file: Ints, known: Container[str]) -> Aside:
    """Return the rows that are no positions. `file` tells which file each row is from.

    A row that names a `known` symbol is a position, and so is any other with a size, unless it is
    a total or one of the lots under a summary.
    """
    table, symbol = columns.table, columns.text("symbol")
    doubtful = ~symbol.where(known.__contains__)
    lots = counted_lots(columns, file) | _watched(columns)
    if not doubtful.any():
        _refuse_overflow(columns, ~doubtful)
        return Aside(doubtful, lots, doubtful)
    filled = np.any([~table.blanks(place) for place in range(len(table.headers))], axis=0)
    sizes = np.array([columns.figures(field) for field in SIZES])
    sized, unnamed = ~np.isnan(sizes).all(axis=0), ~symbol.where(bool)

    labelled = symbol.where(TOTAL.search)
    for other in (
        columns.text("name"),
        columns.text("desk"),
        columns.text("type"),
        columns.text_at(0),
    ):
        labelled |= unnamed & other.where(TOTAL.search)
    # No total has a price, or a name beside its label: SUM is Summit Materials.
    has_name = columns.text("name").where(lambda name: name and not TOTAL.search(name))
    is_ticker = symbol.where(_TICKER.fullmatch)
    unpriced = ~(columns.figures("price") > 0)
    labelled &= unpriced & ~(is_ticker & has_name) & doubtful

    bare = unnamed & ~columns.text("name").where(bool) & ~columns.text("type").where(bool)
    no_units = np.isnan(columns.figures("quantity")) & ("quantity" in columns.found)
    is_cash = symbol.where(CASH.search) | columns.text("name").where(CASH.search)
    is_cash |= columns.text("type").where(CASH.search)
    suspects = bare | (no_units & unpriced & ~is_cash & columns.states_prices)
    suspects &= (doubtful & ~is_ticker) | bare | ("price" in columns.found)
    summed = sized & ~labelled & ~lots
    totals = labelled | sums_of_others(sizes, summed, suspects & summed, bare, file, ~sized)

    is_position = sized
    if (doubtful & ~sized & ~unnamed).any():
        is_position = sized | (~unnamed & _meant_as_position(columns, file, sized))
    aside = totals | (doubtful & ~is_position)
    _refuse_overflow(columns, ~aside)
    _refuse_unsigned_shorts(columns, aside & ~sized, ~aside & sized, file, sizes)
    return Aside(~filled, (aside | lots) & filled, totals)


def _watched(columns: Columns) -> Bools:
    """A list of quotes has rows for symbols that are only watched, with a price and no size."""
    if "time" not in columns.found or not columns.states_prices:
        return np.zeros(len(columns.table), dtype=bool)
    sized = np.any([columns.text(field).where(bool) for field in SIZES], axis=0)
    return ~sized & (columns.figures("price") > 0)


def _refuse_unsigned_shorts(
    columns: Columns, headings: Bools, positions: Bools, file: Ints, sizes: Floats
) -> None:
    """A heading does not show where its section ends, so it cannot give the rows their sign."""
    if "side" in columns.found:
        return
    labels = (columns.text("symbol"), columns.text("name"), columns.text_at(0))
    of_shorts = headings & np.any([label.where(SHORTS.search) for label in labels], axis=0)
    for heading in np.flatnonzero(of_shorts[:-1] & positions[1:] & (np.diff(file) == 0)).tolist():
        if not (sizes[:, heading + 1] < 0).any():
            raise InputError(
                f"{columns.table.where(heading + 1)}: it is listed among the shorts, and is not "
                "negative; give shorts a minus sign, or add a `side` column"
            )


def _meant_as_position(columns: Columns, file: Ints, sized: Bools) -> Bools:
    """Rows that have a date or an attempt at a size, or a ticker amid the positions."""
    meant = columns.text("date").where(is_date)
    for field in SIZES:
        meant |= columns.text(field).where(_ATTEMPT.fullmatch)
    last_sized = np.zeros(file.max() + 1, dtype=np.int64)
    last_sized[file[sized]] = np.flatnonzero(sized)
    amid = np.arange(len(file)) < last_sized[file]
    meant |= amid & columns.text("symbol").where(_TICKER.fullmatch)
    return meant & ~columns.dashes("quantity")


def _refuse_overflow(columns: Columns, records: Bools) -> None:
    """A cell beyond the header's last means that a separator has split a value."""
    table = columns.table
    last = max(place for place, header in enumerate(table.headers) if header)
    for place in range(last + 1, len(table.headers)):
        if (beyond := records & ~table.blanks(place)).any():
            raise InputError(
                f"{table.where(int(beyond.argmax()))}: it has more cells than the header; "
                "a number or name that contains the separator must be in quotes"
            )
