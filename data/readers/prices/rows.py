"""Which day each record of a price table belongs to."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from varflow.data.config.sources import PriceOptions
from varflow.data.market.bars import NO_DATE, Bars, Problem
from varflow.data.readers.prices.columns import Columns
from varflow.data.readers.tabular.date_column import Stamps
from varflow.data.readers.tabular.table import Table
from varflow.riskmodels.core.numerics import Bools
from varflow.riskmodels.core.remedies import advice, option

_SNAPSHOT = re.compile(r"(?i)snap")
_SHIFTED = "that a snapshot at midnight is the close of the day before"
_UTC_MIDNIGHT = re.compile(r".*[ T]00:00(:00(\.0+)?)? ?(UTC|Z|\+00:?00)")


def dated_rows(table: Table, groups: Sequence[Columns], options: PriceOptions) -> dict[int, Stamps]:
    """Each date column's stamps. Rows that are of no day of the series leave the table."""
    column = groups[0].fields["date"]
    if "symbol" not in groups[0].fields:
        _drop_later_tables(table, table.dates(column))
    shift = options.shift_days
    if _SNAPSHOT.search(table.headers[column]) and shift in (None, -1):
        midnight = _at_midnight(table, column)
        if midnight.mean() > 0.5:
            shift = -1
            table.infer(_SHIFTED)
            table.ignore(~midnight)  # the price at the time of the download
    stamps = {group.fields["date"]: table.stamps(group.fields["date"]) for group in groups}
    if shift:
        return {key: each._replace(days=each.days + shift) for key, each in stamps.items()}
    return stamps


def midnight_findings(
    table: Table, group: Columns, bars: Bars, options: PriceOptions
) -> Iterator[Problem]:
    """A lone price at midnight, in a market that never closes, may be of either day."""
    date, close = group.fields["date"], group.fields.get("close")
    if options.shift_days is None and _SHIFTED in table.inferred:
        detail = "each price counts as the close of the day before its stamp (`shift_days`)"
        yield Problem(NO_DATE, "midnight_snapshot", "shifted", detail)
        return
    if options.shift_days is not None or close is None or "high" in group.fields:
        return
    if np.mean(~np.is_busday(bars.dates[-28:])) < 0.2:
        return
    if "close" not in table.headers[close].casefold() and _at_midnight(table, date).mean() > 0.9:
        remedy = advice(
            f"set {option('shift_days')} to -1, or else to 0",
            frames="move the dates back if they are",
        )
        detail = (
            "its prices are stamped at midnight UTC. If they are snapshots, each is the close of "
            f"the day before: {remedy}"
        )
        yield Problem(NO_DATE, "midnight_stamp", "kept", detail)


def _at_midnight(table: Table, column: int) -> Bools:
    codes, texts = table.coded(column)
    unix = [text.isdecimal() and len(text) > 8 and int(text) % 86_400 == 0 for text in texts]
    return (np.array([bool(_UTC_MIDNIGHT.fullmatch(text)) for text in texts]) | unix)[codes]


def _drop_later_tables(table: Table, days: np.ndarray) -> None:
    """Keep the first of several tables, where the dates start again below a caption."""
    if not table.ignored:
        return
    for record in np.flatnonzero(np.diff(table.rows) > 2)[:100] + 1:
        if record > 1 and days[record] == days[0]:
            table.infer(f"that its first table ends at row {table.rows[record - 1]}")
            table.ignored.append(f"rows {table.rows[record]} to {table.rows[-1]}: further tables")
            table.keep(np.arange(len(table)) < record)
            return
