"""The portfolio stage: each book's and desk's tables for its last day."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TypeGuard

import numpy as np
import pandas as pd
import pyarrow as pa

from varflow.data.config.scenarios import Scenario
from varflow.data.schemas.base import as_frame
from varflow.data.schemas.catalogue import TABLES
from varflow.data.store.checkpoints import Checkpoints
from varflow.data.store.draft import Draft
from varflow.data.store.manifest import Partition
from varflow.data.store.run import read_parquet
from varflow.riskmodels.analysis.common import HeadlineRows
from varflow.riskmodels.books.book import Book
from varflow.riskmodels.books.constant import ConstantPortfolio
from varflow.riskmodels.books.desk import Desk
from varflow.riskmodels.core.history import History
from varflow.tasks.books.stress import stress_and_capital
from varflow.tasks.books.tables import (
    PortfolioResult,
    analyse_desk,
    analyse_portfolio,
    first_forecast_day,
    write_by_series,
)
from varflow.tasks.runtime.fingerprints import code_key, fingerprint, history_fingerprint
from varflow.tasks.runtime.jobs import Job, Outcome
from varflow.tasks.runtime.workspace import Workspace

Analysis = Callable[[HeadlineRows], PortfolioResult]


def portfolio_jobs(work: Workspace) -> list[Job]:
    """Link the tables that have not changed, and return a job for each book or desk that has."""
    jobs = []
    for history, analysis, terms in _analyses(work):
        name, tested = history.name, work.partitions[f"backtests/{history.name}"]
        inputs = fingerprint(code_key(), history_fingerprint(history), tested.fingerprint, terms)
        if not work.reuse(f"portfolio/{name}", inputs):
            newest = work.partitions[f"forecasts/{name}/{history.dates[-1].item().year}"]
            files = [*tested.files, *newest.files]
            analyse = partial(_analyse, history, analysis, files, inputs, work.draft)
            jobs.append(Job(f"Analyse portfolio {name}", name, analyse))
    for book in (each.book for each in work.histories.values() if _is_whole_book(each)):
        jobs += _stress_jobs(work, book)
    for book in (each for each in work.inline_books if each.name in work.histories):
        jobs += _stress_jobs(work, book)
    return jobs


def _is_whole_book(history: History) -> TypeGuard[Desk]:
    return isinstance(history, Desk) and history.name == history.book.name


def _stress_jobs(work: Workspace, book: Book) -> list[Job]:
    scenarios, first = work.config.scenarios, first_forecast_day(book, work.plan)
    reported = [each for name, both in book.reported.items() for each in (name, *both)]
    market = (
        book.factor_history.factors.all,
        book.factor_history.moves,
        book.factor_history.levels[-1],
    )
    inputs = fingerprint(
        code_key(),
        book.checksums,
        *market,
        scenarios,
        book.risk_classes,
        first,
        *reported,
    )
    if work.reuse(f"stress/{book.name}", inputs):
        return []
    test = partial(_stress, book, scenarios, first, inputs, work.draft, work.checkpoints)
    return [Job(f"Stress portfolio {book.name}", book.name, test)]


def _stress(
    book: Book,
    scenarios: Sequence[Scenario],
    first: int,
    inputs: str,
    draft: Draft,
    checkpoints: Checkpoints,
) -> Outcome:
    made_by = np.frombuffer(fingerprint(code_key(), book.risk_classes).encode(), np.uint8)
    memory = checkpoints.load(book.name, "capital")
    if not np.array_equal(memory.pop("made_by", ()), made_by):
        memory = {}
    tables, notices = stress_and_capital(book, scenarios, first, memory)
    checkpoints.save(book.name, "capital", memory | {"made_by": made_by})
    partition = Partition(subject=book.name, fingerprint=inputs, notices=notices)
    return Outcome().add(f"stress/{book.name}", partition, write_by_series(draft, tables))


def _analyses(work: Workspace) -> Iterator[tuple[History, Analysis, object]]:
    """Each with whatever its tables depend on besides its history and forecasts."""
    for portfolio in work.config.portfolios:
        if isinstance(history := work.histories.get(portfolio.name), ConstantPortfolio):
            yield history, partial(analyse_portfolio, portfolio, history, work.plan), portfolio
    for desk in work.histories.values():
        if isinstance(desk, Desk):
            # A position's name depends on what the other desks hold.
            names = fingerprint(desk.book.checksums, desk.book.securities.labels)
            yield desk, partial(analyse_desk, desk, work.plan), names


def _analyse(
    history: History, analysis: Analysis, files: list[str], inputs: str, draft: Draft
) -> Outcome:
    def read(table: str) -> pd.DataFrame:
        parts = [read_parquet(draft.path / name) for name in files if name.startswith(f"{table}/")]
        rows = as_frame(pa.concat_tables(parts or [TABLES[table].schema.empty_table()]))
        return rows.sort_values("date", kind="stable")

    forecasts = read("forecasts")
    result = analysis(
        HeadlineRows(read("traffic_lights"), forecasts[forecasts["date"] == history.dates[-1]])
    )
    partition = Partition(subject=history.name, fingerprint=inputs, notices=result.notices)
    hashes = draft.write_tables(result.tables, history.name)
    return Outcome().add(f"portfolio/{history.name}", partition, hashes)
