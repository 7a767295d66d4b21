"""The credit stage: read a book, and assess it by each of its methods."""

from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path

import pandas as pd

from varflow.data.config.credit import CreditBook, CreditModel
from varflow.data.config.locations import Location
from varflow.data.readers.file_content import FileContent
from varflow.data.readers.loans import LoadedBook, load_book
from varflow.data.sources.origins.registry import origin_at
from varflow.data.store.draft import Draft
from varflow.data.store.manifest import Partition
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.notice import Notice, warning
from varflow.riskmodels.credit.assessment import Assessor
from varflow.tasks.runtime.fingerprints import code_key, fingerprint
from varflow.tasks.runtime.jobs import Job, Outcome
from varflow.tasks.runtime.workspace import Workspace


@dataclass(frozen=True)
class CreditResult:
    """One credit book's tables by name, and what its reader must be told."""

    tables: dict[str, pd.DataFrame]
    notices: list[Notice]


def assess_loaded(
    name: str, loaded: LoadedBook, model: CreditModel, seed: int, threads: int
) -> CreditResult:
    """Assess a book that has been read, by each of the model's methods."""
    levels = tuple(sorted(model.levels))
    assessor = Assessor(loaded.book, levels, model.paths, seed, threads, model.threshold)
    tables = assessor.tables(model.methods, model.sweep)
    noted = tables["credit"].dropna(subset="note").drop_duplicates(["method", "note"])
    warnings = [
        warning("credit_method", name, f"{name}, {row.method}: {row.note}")
        for row in noted.itertuples()
    ]
    named = {table: rows.assign(book=name) for table, rows in tables.items()}
    return CreditResult(named, loaded.notices + warnings)


def credit_jobs(work: Workspace) -> list[Job]:
    """A job for each book that has changed. It parses the very bytes that were hashed."""
    jobs = []
    for book in work.config.credit:
        if not work.request.wants(book.name):
            continue
        try:
            files = read_credit_files(book, work.request.as_of)
        except InputError as error:
            work.fail(book.name, str(error))
            continue
        hashes = {file.name: file.sha256 for file in files.values()}
        work.inputs |= hashes
        inputs = fingerprint(code_key(), hashes, book, work.config.seed)
        if not work.reuse(f"credit/{book.name}", inputs):
            assess = partial(
                _assess, book, files, work.config.seed, work.threads, inputs, work.draft
            )
            jobs.append(Job(f"Assess credit book {book.name}", book.name, assess))
    return jobs


def read_credit_files(book: CreditBook, as_of: date | None) -> dict[Location, FileContent]:
    """Return the book's loans, and its ratings and correlations where those are files."""
    origin = origin_at(book.path, book, as_of)
    name, *others = origin.list()
    if others:
        raise InputError(f"{origin.name} matches {len(others) + 1:,} files, and a book is one")
    tables = [each for each in (book.ratings, book.correlation) if isinstance(each, Path)]
    return {
        book.path: FileContent(name, origin.read(name).data),
        **{path: FileContent.read(path) for path in tables},
    }


def load_files(book: CreditBook, files: dict[Location, FileContent]) -> LoadedBook:
    ratings = files[book.ratings] if isinstance(book.ratings, Path) else book.ratings
    given = book.correlation
    correlation = files[given] if isinstance(given, Path) else given
    return load_book(files[book.path], book, ratings, correlation)


def _assess(
    book: CreditBook,
    files: dict[Location, FileContent],
    seed: int,
    threads: int,
    inputs: str,
    draft: Draft,
) -> Outcome:
    loaded = load_files(book, files)
    result = assess_loaded(book.name, loaded, book, seed, threads)
    partition = Partition(subject=book.name, fingerprint=inputs, notices=result.notices)
    return Outcome().add(
        f"credit/{book.name}", partition, draft.write_tables(result.tables, book.name)
    )
