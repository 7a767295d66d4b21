"""Which rows of a position table are positions, and not titles, totals or footers."""

import re
from collections.abc import Container

import numpy as np

from varflow.data.readers.positions.columns import Columns
from varflow.data.readers.positions.vocabulary import SIZES, TOTAL
from varflow.data.readers.tabular.dates import is_date
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.numerics import Bools, Ints

_ATTEMPT = re.compile(r"\S*\d\S*")
_TICKER = re.compile(r"[A-Z0-9]{1,5}([.=-][A-Z]{1,3})?")


def set_aside(columns: Columns, file: Ints, known: Container[str]) -> tuple[Bools, Bools]:
    """The rows that are blank, and those that have text but are no position.

    A row that names a `known` symbol is always a position, and so is any other with a size, unless
    it is a total. `file` tells which file each row is from.
    """
    table, symbol = columns.table, columns.text("symbol")
    doubtful = ~symbol.where(known.__contains__)
    if not doubtful.any():
        _refuse_overflow(columns, ~doubtful)
        return doubtful, doubtful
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
    bare = unnamed & sized & ~columns.text("name").where(bool) & ~columns.text("type").where(bool)
    for record in np.flatnonzero(bare & ~labelled):
        above = np.flatnonzero((file[:record] == file[record]) & ~(labelled & doubtful)[:record])
        sums = np.nansum(sizes[:, above], axis=1)
        labelled[record] = np.isclose(sums, sizes[:, record], rtol=1e-4, atol=0).any()

    is_position = sized
    if (doubtful & ~sized & ~unnamed).any():
        is_position = sized | (~unnamed & _meant_as_position(columns, file, sized))
    aside = doubtful & (labelled | ~is_position)
    _refuse_overflow(columns, ~aside)
    return ~filled, aside & filled


def _meant_as_position(columns: Columns, file: Ints, sized: Bools) -> Bools:
    """Rows that have a date or an attempt at a size, or a ticker amid the positions."""
    meant = columns.text("date").where(is_date)
    for field in SIZES:
        meant |= columns.text(field).where(_ATTEMPT.fullmatch)
    last_sized = np.zeros(file.max() + 1, dtype=np.int64)
    last_sized[file[sized]] = np.flatnonzero(sized)
    amid = np.arange(len(file)) < last_sized[file]
    return meant | (amid & columns.text("symbol").where(_TICKER.fullmatch))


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
