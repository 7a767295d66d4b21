"""Reading a book's position files, or a frame, into a ledger."""

from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import PurePath

import numpy as np
import pandas as pd

from varflow.data.config.sources import ReadOptions
from varflow.data.readers.positions.choice import holding_tables, without_repeats
from varflow.data.readers.positions.columns import Columns
from varflow.data.readers.positions.dates import row_dates
from varflow.data.readers.positions.records import Aside, set_aside
from varflow.data.readers.positions.sizes import sizes_of
from varflow.data.readers.positions.sums import unlisted_values
from varflow.data.readers.positions.tables import (
    Sheet,
    alike,
    file_sheet,
    file_sheets,
    frame_sheet,
    holdings_sheet,
    joined_sheet,
)
from varflow.data.readers.positions.terms import securities_of
from varflow.data.readers.positions.trade_lists import refuse_trades
from varflow.data.readers.positions.trade_words import TRADE_HEADERS
from varflow.data.readers.positions.vocabulary import HEADERS
from varflow.data.readers.securities.master import SecurityMaster
from varflow.data.readers.tabular.dating import order_in_names
from varflow.riskmodels.books.ledger import Ledger, joined
from varflow.riskmodels.core.errors import InputError, unknown
from varflow.riskmodels.core.notice import Notice, note
from varflow.riskmodels.core.numerics import Ints
from varflow.riskmodels.core.text import listed
from varflow.riskmodels.instruments.securities import WRITTEN, Securities

_MOST_ROWS_QUOTED = 5
_LONGEST_FOOTER = 10


@dataclass
class PositionReader:
    """Reads for the book `name`, kept in the currency `home`.

    `known` has the symbols that have market data: their rows are never taken for totals or cash.
    `options` may be the book's whole configuration, and `notices` grow as it reads.
    """

    name: str
    home: str
    known: Container[str]
    options: ReadOptions = field(default_factory=ReadOptions)
    master: SecurityMaster | None = None
    notices: list[Notice] = field(default_factory=list)

    @property
    def chosen(self) -> Mapping[str, str]:
        """The header that the configuration gives for each of some fields."""
        chosen = getattr(self.options, "columns", None) or {}
        for name in chosen.keys() - HEADERS.keys() - TRADE_HEADERS.keys():
            raise InputError(f"`columns` has an {unknown('field', name, HEADERS)}")
        return {name: header for name, header in chosen.items() if name in HEADERS}

    def frame(self, frame: pd.DataFrame, name: str) -> Ledger:
        return joined([self._ledger(self._columns(frame_sheet(frame, name), {}), self.options)])

    def files(self, files: Sequence[tuple[str, bytes]]) -> Ledger:
        """Read files, each given by its name and content."""
        order = self.options.date_order or order_in_names([PurePath(n).name for n, _ in files])
        naming = self.options.model_copy(update={"date_order": order})
        return joined(list(self._ledgers(files, naming)))

    def trades(self, name: str, content: bytes) -> tuple[Ledger, set[str]]:
        """Read one file of trades, and return with it the symbols whose type it states."""
        sheet = file_sheet(name, content, self.options)
        # The book's `columns` describe its own files, and hold only where this one is like them.
        chosen = {field: x for field, x in self.chosen.items() if x in sheet.table.headers}
        columns = Columns(sheet.table, chosen, self.known)
        ledger = self._ledger((sheet, columns), self.options)
        typed = columns.text("type").where(bool)
        return ledger, set(ledger.securities.symbol[ledger.security[typed]])

    def _columns(self, sheet: Sheet, chosen: Mapping[str, str]) -> tuple[Sheet, Columns]:
        refuse_trades(sheet.table)
        return sheet, Columns(sheet.table, chosen, self.known)

    def _ledgers(self, files: Sequence[tuple[str, bytes]], naming: ReadOptions) -> Iterator[Ledger]:
        for run, header in alike(files, self.options):
            if len(run) > 1:
                try:
                    yield self._ledger(
                        self._columns(joined_sheet(run, header, self.options), self.chosen), naming
                    )
                    continue
                except InputError:
                    pass  # read one by one, the fault is found with its own file and row
            for name, content in run:
                yield self._file(name, content, naming)

    def _file(self, name: str, content: bytes, naming: ReadOptions) -> Ledger:
        def tables_in(options: ReadOptions) -> tuple[list[tuple[Sheet, Columns]], list[str]]:
            sheets = file_sheets(name, content, options, self.chosen.values())
            return holding_tables(sheets, self.chosen, self.known)

        try:
            tables, said = tables_in(self.options)
        except InputError:
            if self.options.sheet or not (sheet := holdings_sheet(content)):
                raise
            tables, said = tables_in(self.options.model_copy(update={"sheet": sheet}))
            said.append(f"sheet {sheet}")
        if len(tables) == 1:
            ledgers = [self._ledger(tables[0], naming)]
        else:
            read = [(each[0], self._ledger(each, naming, may_be_empty=True)) for each in tables]
            ledgers, repeats = without_repeats([each for each in read if len(each[1].date)])
            said += repeats
        self._say(name, said)
        if not ledgers:
            raise _no_positions(name)
        if len(ledgers) == 1:
            return ledgers[0]
        whole = joined(ledgers, trades=True)  # two accounts may hold the same thing
        return replace(whole, files=[name], file=np.zeros_like(whole.file))

    def _ledger(
        self, found: tuple[Sheet, Columns], naming: ReadOptions, *, may_be_empty: bool = False
    ) -> Ledger:
        sheet, columns = found
        table = sheet.table
        aside = set_aside(columns, sheet.places()[0], self.known)
        kept = ~aside.blank & ~aside.text
        ignored = _quoted(sheet, np.flatnonzero(aside.text))
        footers = _footers(sheet, aside)
        unlisted = unlisted_values(columns, sheet.places()[0], kept, aside.totals)
        table.keep(kept)
        file, line = sheet.places()
        if may_be_empty and not len(table):
            return Ledger.of(Securities.of(symbol=[]), sheet.files)
        if len(empty := np.setdiff1d(np.arange(len(sheet.files)), file)):
            raise _no_positions(sheet.files[empty[0]])
        dates = row_dates(sheet, columns, file, naming, footers)
        held = securities_of(columns, self.known, self.home, self.master)
        sizes = sizes_of(columns, held, self.home)

        said = [*table.inferred, *ignored]
        if len(cash := held.securities.label(WRITTEN)[held.cash_lines]):
            said.append(f"as cash: {listed(cash)}")
        if unused := columns.unused():
            said.append(f"columns not used: {', '.join(unused)}")
        self._say(sheet.files[-1], said)
        return Ledger.of(
            held.securities,
            sheet.files,
            desks=held.desks,
            security=held.security,
            date=dates,
            price=columns.figures("price"),
            weight=columns.figures("weight"),
            unlisted=unlisted[kept],
            file=file,
            line=line,
            **sizes._asdict(),
        )

    def _say(self, file: str, said: Sequence[str]) -> None:
        if said and len(self.notices) < _MOST_ROWS_QUOTED:
            text = f"{self.name}: {file}: inferred {'; '.join(said)}"
            self.notices.append(note("inferred", self.name, text))


def _no_positions(name: str) -> InputError:
    return InputError(
        f"{name} has no positions; for a book that holds nothing, give one row with a quantity of 0"
    )


def _text(sheet: Sheet, record: int) -> str:
    table = sheet.table
    return " ".join(filter(None, (table.cell(c, record) for c in range(len(table.headers)))))


def _quoted(sheet: Sheet, records: Ints) -> list[str]:
    """The last few rows that are set aside, in words."""
    if not len(records):
        return []
    file, line = sheet.places()
    rows = [
        f"{PurePath(sheet.files[file[each]]).name}, row {line[each]} ({_text(sheet, each)[:40]})"
        for each in records[-3:].tolist()
    ]
    more = f" and {len(records) - len(rows):,} more" if len(records) > len(rows) else ""
    return [f"not positions: {', '.join(rows)}{more}"]


def _footers(sheet: Sheet, aside: Aside) -> list[list[str]]:
    """Return the last few lines of each file that are neither positions nor totals."""
    file = sheet.places()[0]
    footers: list[list[str]] = [[] for _ in sheet.files]
    for record in np.flatnonzero(aside.text & ~aside.totals)[::-1].tolist():
        if len(footers[file[record]]) < _LONGEST_FOOTER:
            footers[file[record]].append(_text(sheet, record))
    return footers
