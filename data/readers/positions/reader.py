"""Reading a book's position files, or a frame, into a ledger."""

from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import PurePath
from types import SimpleNamespace
from typing import cast

import numpy as np
import pandas as pd

from varflow.data.config.sources import ReadOptions
from varflow.data.readers.positions.columns import Columns
from varflow.data.readers.positions.records import set_aside
from varflow.data.readers.positions.sizes import sizes_of
from varflow.data.readers.positions.tables import (
    Sheet,
    alike,
    file_sheet,
    frame_sheet,
    joined_sheet,
)
from varflow.data.readers.positions.terms import securities_of
from varflow.data.readers.positions.transactions import refuse_trades
from varflow.data.readers.tabular.dating import date_in_name, date_in_title, order_in_names
from varflow.data.readers.tabular.table import Table
from varflow.riskmodels.books.ledger import Ledger, joined
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.notice import Notice, note
from varflow.riskmodels.core.numerics import Dates, Ints

_MOST_ROWS_QUOTED = 5


@dataclass
class PositionReader:
    """Reads for the book `name`, kept in the currency `home`. `known` has the symbols that have
    market data: their rows are never taken for totals or cash. `notices` grow as it reads."""

    name: str
    home: str
    known: Container[str]
    options: ReadOptions = field(default_factory=ReadOptions)
    notices: list[Notice] = field(default_factory=list)

    def frame(self, frame: pd.DataFrame, name: str) -> Ledger:
        return joined([self._ledger(frame_sheet(frame, name), self.options)])

    def files(self, files: Sequence[tuple[str, bytes]]) -> Ledger:
        """Read files, each given by its name and content."""
        order = self.options.date_order or order_in_names([PurePath(n).name for n, _ in files])
        naming = self.options.model_copy(update={"date_order": order})
        return joined(list(self._ledgers(files, naming)))

    def trades(self, name: str, content: bytes) -> tuple[Ledger, set[str]]:
        """Read one file of trades, and return with it the symbols whose type it states."""
        sheet = file_sheet(name, content, self.options)
        ledger = self._ledger(sheet, self.options, are_trades=True)
        typed = Columns(sheet.table).text("type").where(bool)
        return ledger, set(ledger.securities.symbol[ledger.security[typed]])

    def _ledgers(self, files: Sequence[tuple[str, bytes]], naming: ReadOptions) -> Iterator[Ledger]:
        for run, header in alike(files, self.options):
            if len(run) > 1:
                try:
                    yield self._ledger(joined_sheet(run, header, self.options), naming)
                    continue
                except InputError:
                    pass  # read one by one, the fault is found with its own file and row
            for name, content in run:
                yield self._ledger(file_sheet(name, content, self.options), naming)

    def _ledger(self, sheet: Sheet, naming: ReadOptions, *, are_trades: bool = False) -> Ledger:
        if not are_trades:
            refuse_trades(sheet.table)
        table, columns = sheet.table, Columns(sheet.table)
        blank, aside = set_aside(columns, sheet.places()[0], self.known)
        ignored = _quoted(sheet, np.flatnonzero(aside))
        table.keep(~blank & ~aside)
        file, line = sheet.places()
        if len(empty := np.setdiff1d(np.arange(len(sheet.files)), file)):
            raise InputError(
                f"{sheet.files[empty[0]]} has no positions; for a book that holds nothing, give "
                "one row with a quantity of 0"
            )
        held = securities_of(columns, self.known, self.home)
        sizes = sizes_of(columns, held, self.home)
        dates = _dates(sheet, columns, file, naming)

        said = [*table.inferred, *ignored]
        if unused := columns.unused():
            said.append(f"columns not used: {', '.join(unused)}")
        if said and len(self.notices) < _MOST_ROWS_QUOTED:
            text = f"{self.name}: {sheet.files[-1]}: inferred {'; '.join(said)}"
            self.notices.append(note("inferred", self.name, text))
        return Ledger.of(
            held.securities,
            sheet.files,
            desks=held.desks,
            security=held.security,
            date=dates,
            price=columns.figures("price"),
            file=file,
            line=line,
            **sizes._asdict(),
        )


def _quoted(sheet: Sheet, records: Ints) -> list[str]:
    """The last few rows that are set aside, in words."""
    if not len(records):
        return []
    (file, line), table, rows = sheet.places(), sheet.table, []
    for record in records[-3:].tolist():
        text = " ".join(filter(None, (table.cell(c, record) for c in range(len(table.headers)))))
        rows.append(f"{PurePath(sheet.files[file[record]]).name}, row {line[record]} ({text[:40]})")
    more = f" and {len(records) - len(rows):,} more" if len(records) > len(rows) else ""
    return [f"not positions: {', '.join(rows)}{more}"]


def _dates(sheet: Sheet, columns: Columns, file: Ints, naming: ReadOptions) -> Dates:
    """Return each row's date: from the date column, or else each file's title, or else its name."""
    if (place := columns.found.get("date")) is not None:
        dates = sheet.table.dates(place)
        if np.isnat(dates).any():
            raise sheet.table.fault(place, int(np.isnat(dates).argmax()), "is not a date")
        return dates
    days = []
    for name, title in zip(sheet.files, sheet.titles, strict=True):
        titled = cast(Table, SimpleNamespace(name=name, title=title, options=naming))
        days.append(date_in_title(titled) or date_in_name(PurePath(name).name, naming.date_order))
    return np.array(days, dtype="datetime64[D]")[file]
