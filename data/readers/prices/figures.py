"""From a group of columns to its records' figures."""

from itertools import repeat

import numpy as np

from varflow.data.config.sources import QUOTE_RULES, Kind
from varflow.data.market.bars import ADJUSTED, CLOSE, HIGH, LOW, VALUE_FIELDS, VOLUME
from varflow.data.readers.prices.action_columns import ACTIONS, stated_figures
from varflow.data.readers.prices.columns import Columns
from varflow.data.readers.prices.records import Records
from varflow.data.readers.prices.returns import gross_returns
from varflow.data.readers.prices.vocabulary import normalised
from varflow.data.readers.tabular.date_column import Stamps
from varflow.data.readers.tabular.table import OVERFLOW, Table
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.numerics import Bools, Floats

_CRSP_PRICES = ("prc", "dlyprc")


def records_of(table: Table, group: Columns, stamps: Stamps, kind: Kind) -> Records:
    """Every record of the table. One with a price that cannot be read is marked as a bad row."""
    fields = dict(group.fields)
    if "close" not in fields:  # an adjusted close alone is on another scale than the range
        fields = {name: fields[name] for name in fields.keys() - {"open", "high", "low", *ACTIONS}}
        fields["close"] = fields["adj_close"]
    percent = QUOTE_RULES[kind].percent
    values = np.empty((len(table), len(VALUE_FIELDS)), order="F")
    unreadable = np.zeros(values.shape, dtype=bool, order="F")
    for place, name in enumerate(VALUE_FIELDS):
        if name == "close" and group.units:
            values[:, place], unreadable[:, place] = gross_returns(table, fields[name], group.units)
        elif name in fields:
            values[:, place], unreadable[:, place] = _figures(table, fields[name], place, percent)
        else:
            values[:, place] = np.nan
    actions = [name for name in ACTIONS if name in fields and kind == "price"]
    stated = {name: stated_figures(table, name, fields[name]) for name in actions}
    records = Records(stamps.days, stamps.times, values, table.rows, stated)

    if normalised(table.headers[fields["close"]]) in _CRSP_PRICES:
        detail = "CRSP's minus sign marks the midpoint of bid and ask, on a day without a trade"
        records = records.marked(values[:, CLOSE] < 0, "midpoint", "made positive", repeat(detail))
        values[:, [HIGH, LOW, CLOSE]] = np.abs(values[:, [HIGH, LOW, CLOSE]])
    # A row with no close, such as Yahoo's "0.24 Dividend", is dropped whatever else it says.
    unreadable[:, ADJUSTED] &= ~np.isnan(values[:, CLOSE])
    unreadable[:, :CLOSE] = False  # the close is still good, and the range is recorded as missing
    return _with_bad_rows(records, table, fields, unreadable[:, : ADJUSTED + 1])


def _figures(table: Table, column: int, place: int, percent: bool) -> tuple[Floats, Bools]:
    """No figure depends on the volume, so one that cannot be read is left empty, and said to be."""
    if place != VOLUME:
        return table.numbers_or_faults(column, percent=percent)
    try:
        values, unreadable = table.numbers_or_faults(column)
    except InputError:
        values, unreadable = np.full(len(table), np.nan), np.ones(len(table), dtype=bool)
    if unreadable.any():
        table.infer(f"{unreadable.sum():,} unreadable volumes left empty")
    return values, unreadable


def _with_bad_rows(
    records: Records, table: Table, fields: dict[str, int], unreadable: Bools
) -> Records:
    if unreadable.any():
        bad = unreadable.sum(axis=1) > 0
        columns = [fields.get(name, 0) for name in VALUE_FIELDS]
        causes = (
            str(table.fault(columns[unreadable[record].argmax()], int(record), "is not a number"))
            for record in np.flatnonzero(bad)
        )
        records = records.marked(bad, "bad_row", "dropped", causes)
    beyond = table.overflowing()
    causes = (f"{table.where(int(record))}: {OVERFLOW}" for record in np.flatnonzero(beyond))
    records = records.marked(beyond, "bad_row", "dropped", causes)
    if any(
        table.last_is_cut_short(fields[name]) for name in fields.keys() & {"close", "adj_close"}
    ):
        cause = f"{table.where(len(table) - 1)}: the file ends in the middle of the row"
        last = np.arange(len(table)) == len(table) - 1
        records = records.marked(last, "bad_row", "dropped", [cause])
    return records
