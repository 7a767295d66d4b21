"""Reading a loan book, its rating table and its sector correlations."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from varflow.data.config.credit import CreditModel
from varflow.data.config.sources import ReadOptions
from varflow.data.readers.sector_correlations import correlation_matrix
from varflow.data.readers.tabular.table import Table, read_table
from varflow.riskmodels.core.errors import InputError, unknown
from varflow.riskmodels.core.notice import Notice, note, warning
from varflow.riskmodels.core.numerics import Floats, Ints
from varflow.riskmodels.credit.book import MOST_OBLIGORS, Book

Ratings = Mapping[str, float] | Path | None
Correlation: TypeAlias = float | Path | pd.DataFrame | None

_HEADERS = {
    "obligor": (
        *("obligor", "obligor_id", "borrower", "borrower_id", "counterparty", "counterparty_id"),
        *("customer", "customer_id", "client", "client_id", "debtor", "issuer"),
        *("cp_number", "cp_name", "name", "id", "number"),
    ),
    "ead": ("ead", "exposure", "exposure_at_default"),
    "pd": ("pd", "probability_of_default", "default_probability"),
    "lgd": ("lgd", "loss_given_default"),
    "r": ("r", "rho", "asset_correlation", "correlation"),
    "sector": ("sector", "industry", "business"),
    "rating": ("rating", "grade"),
}
_BASIS_POINTS = re.compile(r"(?i)(?<![a-z])(bps?|basis points?)(?![a-z])")


@dataclass(frozen=True)
class LoadedBook:
    book: Book
    notices: list[Notice]


def load_book(
    source: Path | pd.DataFrame, model: CreditModel, ratings: Ratings, correlation: Correlation
) -> LoadedBook:
    expected = [*model.columns.values(), *(name for names in _HEADERS.values() for name in names)]
    loans = _Loans(read_table(source, model, expected, "the book"), model)
    table, notices = loans.table, []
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
    book = Book(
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
        if len(table) > MOST_OBLIGORS:
            raise InputError(
                f"{table.name} has {len(table):,} loans; the limit is {MOST_OBLIGORS:,}"
            )

    def column(self, field: str) -> int | None:
        if field in self.model.columns:
            return self.table.require([self.model.columns[field]])
        column = self.table.find_with_unit(_HEADERS[field])
        if column is not None and self.table.headers[column].casefold() != field:
            self.table.infer(f"{field} from {self.table.headers[column]}")
        return column

    def required(self, field: str) -> int:
        if (column := self.column(field)) is None:
            raise InputError(
                f"{self.table.name} has no {field} column among "
                f"{', '.join(self.table.headers[:30])}; "
                f'name it with columns = {{ {field} = "…" }}'
            )
        return column

    def exposures(self) -> Floats:
        column = self.required("ead")
        ead = self.table.numbers(column)
        _refuse(self.table, column, np.isnan(ead), "is missing")
        _refuse(self.table, column, ead < 0, "is a negative exposure")
        if not ead.any():
            raise InputError(f"{self.table.name}: every exposure is 0")
        return ead

    def fractions(self, field: str, default: float | None = None) -> Floats:
        column = self.required(field)
        values = _fractions(self.table, column, default)
        if field == "r":
            _refuse(self.table, column, values == 1, "must be below 1")
        return values

    def pds(self, ratings: Ratings) -> Floats:
        """A loan's own PD if it has one, else its rating's."""
        if ratings is None:
            if self.column("pd") is None and self.column("rating") is not None:
                raise InputError(f"{self.table.name} has ratings and no PDs; set `ratings`")
            return self.fractions("pd")
        by_rating, column = _rating_table(ratings), self.required("rating")
        values = np.full(len(self.table), np.nan)
        if (own := self.column("pd")) is not None:
            values = _fractions(self.table, own, np.nan)
            self.table.infer("a loan's own PD, where it has one, before its rating's")
        codes, names = self.table.coded(column)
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
        return self._labels(column)

    def sectors(self, correlation: Correlation) -> tuple[Ints, tuple[str, ...], Floats | None]:
        if self.model.sector_columns:
            codes, names = self._flagged_sectors()
        elif correlation is None and self.column("sector") is None:
            return np.zeros(len(self.table), dtype=np.int64), (), None
        else:
            codes, names = self._labels(self.required("sector"))
        if correlation is None:
            self.table.infer("one factor for all sectors, since `correlation` is not set")
            return codes, tuple(names), None
        sectors, matrix = correlation_matrix(correlation, tuple(names))
        for code, name in enumerate(names):
            if name not in sectors:
                place = self.table.where(int((codes == code).argmax()))
                raise InputError(f"{place}: {unknown('sector', name, sectors)}")
        return np.array([sectors.index(name) for name in names])[codes], sectors, matrix

    def _labels(self, column: int) -> tuple[Ints, list[str]]:
        codes, names = self.table.coded(column)
        if "" in names:
            _refuse(self.table, column, codes == names.index(""), "is missing")
        return codes.astype(np.int64), names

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


def _refuse(table: Table, column: int, faulty: np.ndarray, cause: str) -> None:
    if faulty.any():
        raise table.fault(column, int(faulty.argmax()), cause)


def _fractions(table: Table, column: int, default: float | None = None) -> Floats:
    header = table.headers[column]
    whole = 100 if "%" in header else 10_000 if _BASIS_POINTS.search(header) else 1
    values = table.numbers(column, percent=whole == 100) / whole
    if default is None:
        _refuse(table, column, np.isnan(values), "is missing")
    else:
        values = np.where(np.isnan(values), default, values)
    percent = "; it looks like percent, so divide the column by 100 or write it as 45%"
    hint = percent if (values > 1).any() and not (values > 100).any() else ""
    _refuse(table, column, (values < 0) | (values > 1), f"is outside 0–1{hint}")
    return values


def _basel_correlation(pds: Floats) -> Floats:
    weight = np.expm1(-50 * pds) / np.expm1(-50)
    return 0.12 * weight + 0.24 * (1 - weight)


def _rating_table(ratings: Mapping[str, float] | Path) -> dict[str, float]:
    source = (
        ratings
        if isinstance(ratings, Path)
        else pd.DataFrame(ratings.items(), columns=["rating", "pd"])
    )
    table = read_table(source, ReadOptions(), [*_HEADERS["rating"], *_HEADERS["pd"]], "ratings")
    column = table.require(_HEADERS["rating"])
    names = table.text(column)
    _refuse(table, column, pd.Index(names).duplicated(), "is listed twice")
    pds = table.find_with_unit(_HEADERS["pd"])
    values = _fractions(table, table.require(_HEADERS["pd"]) if pds is None else pds)
    return dict(zip(names, values.tolist(), strict=True))
