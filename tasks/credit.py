"""The credit stage: read a book, and assess it by each of its methods."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from varflow.data.config.credit import CreditBook, CreditModel
from varflow.data.credit_books import LoadedBook, load_book
from varflow.riskmodels.credit.assessment import Assessor


@dataclass(frozen=True)
class CreditResult:
    tables: dict[str, pd.DataFrame]
    warnings: list[str]
    notes: list[str]


def credit_inputs(book: CreditBook) -> list[Path]:
    return [path for path in (book.path, book.ratings, book.correlation) if isinstance(path, Path)]


def assess_credit(book: CreditBook, seed: int, threads: int) -> CreditResult:
    loaded = load_book(book.path, book, book.ratings, book.correlation)
    return assess_loaded(book.name, loaded, book, seed, threads)


def assess_loaded(
    name: str, loaded: LoadedBook, model: CreditModel, seed: int, threads: int
) -> CreditResult:
    levels = tuple(sorted(model.levels))
    assessor = Assessor(loaded.book, levels, model.paths, seed, threads, model.threshold)
    tables = assessor.tables(model.methods, model.sweep)
    noted = tables["credit"].dropna(subset="note").drop_duplicates(["method", "note"])
    warnings = [f"{name}, {row.method}: {row.note}" for row in noted.itertuples()]
    named = {table: rows.assign(book=name) for table, rows in tables.items()}
    return CreditResult(named, loaded.warnings + warnings, loaded.notes)
