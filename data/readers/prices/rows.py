"""Which rows of a price table are dated records, and which day each one belongs to."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from varflow.data.config.sources import PriceOptions
from varflow.data.market.bars import NO_DATE, Bars, Problem
from varflow.data.readers.prices.layout import Columns
from varflow.data.readers.prices.records import too_many_bad
from varflow.data.readers.tabular.date_column import Stamps
from varflow.data.readers.tabular.dates import is_date
from varflow.data.readers.tabular.numbers import is_number
from varflow.data.readers.tabular.table import Table
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.numerics import Bools

_SNAPSHOT = re.compile(r"(?i)snap")
_UTC_MIDNIGHT = re.compile(r".*[ T]00:00(:00(\.0+)?)? ?(UTC|Z|\+00:?00)")


def dated_rows(
    table: Table, groups: Sequence[Columns], options: PriceOptions
) -> tuple[dict[int, Stamps], list[Problem]]:
    """Leave only records in the table. Returns each date column's stamps, and the bad rows."""
    column, problems = groups[0].fields["date"], []
    _drop_footers(table, column)
    try:
        stamps = {column: table.stamps(column)}
    except InputError:
        problems += _drop_undated(table, column)
        stamps = {column: table.stamps(column)}
    if "symbol" not in groups[0].fields and _drop_later_tables(table, stamps[column].days):
        stamps = {column: table.stamps(column)}

    shift = options.shift_days
    if _SNAPSHOT.search(table.headers[column]) and shift in (None, -1):
        midnight = _at_midnight(table, column)
        if midnight.mean() > 0.5:
            shift = -1
            table.infer("that a snapshot at midnight is the close of the day before")
            table.ignore(~midnight)  # the price at the time of the download
            stamps = {column: table.stamps(column)}
    others = {group.fields["date"] for group in groups} - {column}
    stamps |= {other: table.stamps(other) for other in others}
    if shift:
        stamps = {key: each._replace(days=each.days + shift) for key, each in stamps.items()}
    return stamps, problems


def midnight_findings(
    table: Table, group: Columns, bars: Bars, options: PriceOptions
) -> Iterator[Problem]:
    """A lone price at midnight, in a market that never closes, may be of either day."""
    date, close = group.fields["date"], group.fields.get("close")
    if options.shift_days is not None or close is None or "high" in group.fields:
        return
    if np.mean(~np.is_busday(bars.dates[-28:])) < 0.2 or _SNAPSHOT.search(table.headers[date]):
        return
    if "close" not in table.headers[close].casefold() and _at_midnight(table, date).mean() > 0.9:
        detail = (
            "its prices are stamped at midnight UTC. If they are snapshots, each is the close of "
            "the day before: set `shift_days` (--shift-days) to -1, or else to 0"
        )
        yield Problem(NO_DATE, "midnight_stamp", "kept", detail)


def _at_midnight(table: Table, column: int) -> Bools:
    codes, texts = table.coded(column)
    unix = [text.isdecimal() and len(text) > 8 and int(text) % 86_400 == 0 for text in texts]
    return (np.array([bool(_UTC_MIDNIGHT.fullmatch(text)) for text in texts]) | unix)[codes]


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


def _drop_undated(table: Table, column: int) -> list[Problem]:
    """Drop the captions and notes among the records, and a few records whose date is mistyped."""
    codes, texts = table.coded(column)
    if len(texts) > 100_000:
        return []
    undated = ~np.array([is_date(text, serials=True) for text in texts])[codes]
    undated &= ~table.blanks(column)
    if undated.mean() > 0.8:
        return []
    has_figures = np.zeros(len(table), dtype=bool)
    for record in np.flatnonzero(undated)[:10_000].tolist():
        cells = (table.cell(other, record) for other in range(len(table.headers)))
        has_figures[record] = any(map(is_number, cells))
    bad = [table.fault(column, int(row), "is not a date") for row in np.flatnonzero(has_figures)]
    if too_many_bad(len(bad), len(table)):
        raise bad[0]
    table.keep(~has_figures)
    table.ignore(undated[~has_figures])
    return [Problem(NO_DATE, "bad_row", "dropped", str(error)) for error in bad]


def _drop_later_tables(table: Table, days: np.ndarray) -> bool:
    """Keep the first of several tables, where the dates start again below a caption."""
    if not table.ignored:
        return False
    for record in np.flatnonzero(np.diff(table.rows) > 2)[:100] + 1:
        if record > 1 and days[record] == days[0]:
            table.infer(f"that its first table ends at row {table.rows[record - 1]}")
            table.ignored.append(f"rows {table.rows[record]} to {table.rows[-1]}: further tables")
            table.keep(np.arange(len(table)) < record)
            return True
    return False
