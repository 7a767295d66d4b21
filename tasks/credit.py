"""The credit stage: read a book, and assess it by each of its methods."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pandas as pd

from varflow.data.config.credit import CreditBook, CreditModel
from varflow.data.readers.loans import LoadedBook, load_book
from varflow.data.store.draft import Draft
from varflow.data.store.files import file_hash
from varflow.data.store.manifest import Partition
from varflow.riskmodels.core.notice import Notice, warning
from varflow.riskmodels.credit.assessment import Assessor
from varflow.tasks.runtime.fingerprints import fingerprint, versions
from varflow.tasks.runtime.jobs import Job, Outcome
from varflow.tasks.runtime.workspace import Workspace


@dataclass(frozen=True)
class CreditResult:
    tables: dict[str, pd.DataFrame]
    notices: list[Notice]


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
    warnings = [
        warning("credit_method", name, f"{name}, {row.method}: {row.note}")
        for row in noted.itertuples()
    ]
    named = {table: rows.assign(book=name) for table, rows in tables.items()}
    return CreditResult(named, loaded.notices + warnings)


def credit_jobs(work: Workspace) -> list[Job]:
    jobs = []
    for book in work.config.credit:
        if not work.request.wants(book.name):
            continue
        # A missing file is left to the reader, which words the error.
        files = {str(path): file_hash(path) for path in credit_inputs(book) if path.is_file()}
        work.inputs |= files
        inputs = fingerprint(versions(), files, book, work.config.seed)
        if not work.reuse(f"credit/{book.name}", inputs):
            assess = partial(_assess, book, work.config.seed, work.threads, inputs, work.draft)
            jobs.append(Job(f"Assess credit book {book.name}", book.name, assess))
    return jobs


def _assess(book: CreditBook, seed: int, threads: int, inputs: str, draft: Draft) -> Outcome:
    result = assess_credit(book, seed, threads)
    partition = Partition(subject=book.name, fingerprint=inputs, notices=result.notices)
    return Outcome().add(
        f"credit/{book.name}", partition, draft.write_tables(result.tables, book.name)
    )
