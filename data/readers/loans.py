"""Reading a loan book, its rating table and its sector correlations."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias, TypeVar

import numpy as np

from varflow.data.config.credit import CreditModel
from varflow.data.config.sources import ReadOptions
from varflow.data.readers import spellings
from varflow.data.readers.file_content import Rows, table_of
from varflow.data.readers.loan_fields import HEADERS, rating_table, read_fractions, refuse
from varflow.data.readers.sector_correlations import correlation_matrix
from varflow.data.readers.tabular.table import Table
from varflow.riskmodels.core.errors import InputError, unknown
from varflow.riskmodels.core.notice import Notice, note, warning
from varflow.riskmodels.core.numerics import Floats, Ints
from varflow.riskmodels.credit.book import MOST_OBLIGORS, LoanBook

Ratings: TypeAlias = Mapping[str, float] | Rows | None
Correlation: TypeAlias = float | Rows | None
Content = TypeVar("Content")


@dataclass(frozen=True)
class LoadedBook:
    book: LoanBook
    notices: list[Notice]


def load_book(
    source: Rows, model: CreditModel, ratings: Ratings, correlation: Correlation
) -> LoadedBook:
    expected = [*model.columns.values(), *(name for names in HEADERS.values() for name in names)]
    loans = _Loans(table_of(source, model, expected, "the book"), model)
    table, notices = loans.table, loans.notices
    ead, lgd, pds = loans.exposures(), loans.fractions("lgd"), loans.pds(ratings)
    if loans.column("r") is not None:
        r = loans.fractions("r", model.r)
    elif model.r is not None:
        r = np.full(len(table), model.r)
    else:
        r = _basel_correlation(pds)
        text = f"{table.name} has no r, and `r` is not set: Basel's corporate formula is used"
        notices.append(warning("basel_correlation", table.name, text))
    sector, sectors, matrix = loans.sectors(correlation)

    obligor, names = loans.obligors()
    first = np.unique(obligor, return_index=True)[1]
    for field, values in (("PD", pds), ("r", r), ("sector", sector)):
        if (differs := values != values[first][obligor]).any():
            loan = int(differs.argmax())
            raise InputError(
                f"{table.where(loan)}: obligor {names[obligor[loan]]!r} has another {field} on row "
                f"{table.rows[first[obligor[loan]]]}; its loans default together, so they share one"
            )
    book = LoanBook(
        np.array(names, dtype=object),
        np.bincount(obligor, ead).astype(float),
        np.bincount(obligor, ead * lgd).astype(float),
        *(pds[first], r[first], sector[first], sectors, matrix),
    )
    if len(book) < len(table):
        table.infer(f"{len(table):,} loans to {len(book):,} obligors")
    if table.inferred:
        text = f"{table.name}: inferred {'; '.join(table.inferred)}"
        notices.append(note("inferred", table.name, text))
    return LoadedBook(book, notices)


class _Loans:
    def __init__(self, table: Table, model: CreditModel) -> None:
        self.table, self.model = table, model
        self.notices: list[Notice] = []
        if len(table) > MOST_OBLIGORS:
            raise InputError(
                f"{table.name} has {len(table):,} loans; the limit is {MOST_OBLIGORS:,}"
            )

    def column(self, field: str) -> int | None:
        if field in self.model.columns:
            return self.table.require([self.model.columns[field]])
        column = self.table.find_with_unit(HEADERS[field])
        if column is not None and self.table.headers[column].casefold() != field:
            self.table.infer(f"{field} from {self.table.headers[column]}")
        return column

    def required(self, field: str) -> int:
        if (column := self.column(field)) is None:
            raise InputError(
                f"{self.table.name} has no {field} column among "
                f"{', '.join(self.table.headers[:30])}; "
                f"give its header in `columns`, under the key {field}"
            )
        return column

    def exposures(self) -> Floats:
        column = self.required("ead")
        ead = self.table.numbers(column)
        refuse(self.table, column, np.isnan(ead), "is missing")
        refuse(self.table, column, ead < 0, "is a negative exposure")
        if not ead.any():
            raise InputError(f"{self.table.name}: every exposure is 0")
        return ead

    def fractions(self, field: str, default: float | None = None) -> Floats:
        column = self.required(field)
        values = read_fractions(self.table, column, default)
        if field == "r":
            refuse(self.table, column, values == 1, "must be below 1")
        return values

    def pds(self, ratings: Ratings) -> Floats:
        """A loan's own PD if it has one, else its rating's."""
        if ratings is None:
            if self.column("pd") is None and self.column("rating") is not None:
                raise InputError(f"{self.table.name} has ratings and no PDs; set `ratings`")
            return self.fractions("pd")
        by_rating, column = self._beside(partial(rating_table, ratings)), self.required("rating")
        values = np.full(len(self.table), np.nan)
        if (own := self.column("pd")) is not None:
            values = read_fractions(self.table, own, np.nan)
            self.table.infer("a loan's own PD, where it has one, before its rating's")
        codes, names = self.table.coded(column)
        names = self._respelled("ratings", names, list(by_rating))
        rated = np.array([by_rating.get(name, np.nan) for name in names])[codes]
        values = np.where(np.isnan(values), rated, values)
        if np.isnan(values).any():
            loan = int(np.isnan(values).argmax())
            cause = unknown("rating", names[codes[loan]], by_rating)
            raise InputError(f"{self.table.where(loan)}: {cause}")
        return values

    def obligors(self) -> tuple[Ints, list[str]]:
        if (column := self.column("obligor")) is None:
            self.table.infer("no obligor column, so each row is an obligor")
            return np.arange(len(self.table)), [f"row {row}" for row in self.table.rows]
        return self._spelled_once("obligor", *self._labels(column))

    def sectors(self, correlation: Correlation) -> tuple[Ints, tuple[str, ...], Floats | None]:
        if self.model.sector_columns:
            codes, names = self._flagged_sectors()
        elif correlation is None and self.column("sector") is None:
            return np.zeros(len(self.table), dtype=np.int64), (), None
        else:
            codes, names = self._labels(self.required("sector"))
            if not isinstance(correlation, Rows):
                codes, names = self._spelled_once("sector", codes, names)
        if correlation is None:
            self.table.infer("one factor for all sectors, since `correlation` is not set")
            return codes, tuple(names), None
        sectors, matrix = self._beside(partial(correlation_matrix, correlation, tuple(names)))
        names = self._respelled("sectors", names, list(sectors))
        for code, name in enumerate(names):
            if name not in sectors:
                place = self.table.where(int((codes == code).argmax()))
                raise InputError(f"{place}: {unknown('sector', name, sectors)}")
        return np.array([sectors.index(name) for name in names])[codes], sectors, matrix

    def _beside(self, read: Callable[[ReadOptions], Content]) -> Content:
        """A table beside the book may be in another format, so the book's options come second."""
        try:
            return read(ReadOptions())
        except InputError:
            return read(self.model)

    def _respelled(self, what: str, names: list[str], known: list[str]) -> list[str]:
        """A table of ratings or sectors says which exist, so its spellings can be relied on."""
        respelled = spellings.in_known_spelling(names, known)
        changes = [f"{a!r} as {b!r}" for a, b in zip(names, respelled, strict=True) if a != b]
        if changes:
            self.table.infer(f"the {what} {', '.join(changes[:10])}")
        return respelled

    def _spelled_once(self, field: str, codes: Ints, names: list[str]) -> tuple[Ints, list[str]]:
        """Two names may really differ by a dot, so they are merged only on request."""
        first = spellings.first_spellings(names)
        kept, merged = np.unique(first, return_inverse=True)
        if len(kept) == len(names):
            return codes, names
        alike = spellings.listed(names, first)
        if self.model.merge_spellings:
            self.table.infer(f"one {field} for each of {alike}")
            return merged[codes], [names[position] for position in kept]
        text = (
            f"{self.table.name}: these look like one {field} but count as several, which can "
            f"understate the risk: {alike}. Spell them alike, or turn on `merge_spellings`"
        )
        self.notices.append(warning(f"{field}_spellings", self.table.name, text))
        return codes, names

    def _labels(self, column: int) -> tuple[Ints, list[str]]:
        codes, names = self.table.coded(column)
        if "" in names:
            refuse(self.table, column, codes == names.index(""), "is missing")
        same, names = spellings.as_seen(names)
        return same[codes], names

    def _flagged_sectors(self) -> tuple[Ints, list[str]]:
        names = list(self.model.sector_columns)
        flags = np.column_stack([self.table.numbers(self.table.require([name])) for name in names])
        flags = np.nan_to_num(flags)
        if (mixed := ((flags == 1).sum(axis=1) != 1) | ((flags != 0).sum(axis=1) != 1)).any():
            raise InputError(
                f"{self.table.where(int(mixed.argmax()))}: exactly one of {', '.join(names)} must "
                "be 1 and the others 0, since an obligor has one sector"
            )
        return flags.argmax(axis=1), names


def _basel_correlation(pds: Floats) -> Floats:
    weight = np.expm1(-50 * pds) / np.expm1(-50)
    return 0.12 * weight + 0.24 * (1 - weight)
