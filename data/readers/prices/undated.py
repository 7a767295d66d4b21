"""The rows of a price table that have no date: footers, captions, and slips of the keyboard."""

import numpy as np

from varflow.data.readers.prices.records import too_many_bad
from varflow.data.readers.tabular.dates import is_date
from varflow.data.readers.tabular.numbers import is_number
from varflow.data.readers.tabular.table import Table
from varflow.riskmodels.core.errors import InputError


def drop_undated(table: Table, date: int) -> None:
    """Each row that goes is listed in the table's `ignored`, or in `spoilt` if it had figures."""
    _drop_footers(table, date)
    try:
        table.stamps(date)
    except InputError:
        _drop_strays(table, date)


def _drop_footers(table: Table, date: int) -> None:
    """Rows such as "Average,101.5" below the last date, and whatever follows a blank row there."""
    footer = np.zeros(len(table), dtype=bool)
    for record in range(len(table) - 1, max(len(table) - 20, 0), -1):
        text = table.cell(date, record)
        cells = (table.cell(column, record) for column in range(len(table.headers)))
        in_words = text[:1].isalpha() if text else not any(map(is_number, cells))
        if is_date(text, serials=True):
            break
        after_blank = table.rows[record] > table.rows[record - 1] + 1
        if in_words and (after_blank or footer[record + 1 :].all()):
            footer[record:] = True
    table.ignore(footer)


def _drop_strays(table: Table, column: int) -> None:
    """Drop the captions and notes among the records, and a few records whose date is mistyped."""
    codes, texts = table.coded(column)
    if len(texts) > 100_000:
        return
    undated = ~np.array([is_date(text, serials=True) for text in texts])[codes]
    undated &= ~table.blanks(column)
    if undated.mean() > 0.8:
        return
    has_figures = np.zeros(len(table), dtype=bool)
    for record in np.flatnonzero(undated)[:10_000].tolist():
        cells = (table.cell(other, record) for other in range(len(table.headers)))
        has_figures[record] = any(map(is_number, cells))
    bad = [table.fault(column, int(row), "is not a date") for row in np.flatnonzero(has_figures)]
    if too_many_bad(len(bad), len(table)):
        raise bad[0]
    table.keep(~has_figures)
    table.ignore(undated[~has_figures])
    table.spoilt += map(str, bad)
