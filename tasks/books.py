"""The stages that assess a whole book on the as-of date: portfolios and credit."""

from functools import partial

from varflow.data.config.credit import CreditBook
from varflow.data.config.portfolios import Portfolio
from varflow.data.files import file_hash
from varflow.data.store.draft import Draft
from varflow.data.store.manifest import Unit
from varflow.riskmodels.block import Settings
from varflow.riskmodels.history import History
from varflow.tasks.credit import assess_credit, credit_inputs
from varflow.tasks.fingerprints import fingerprint, history_fingerprint, versions
from varflow.tasks.jobs import Job, Outcome
from varflow.tasks.portfolios import analyse_portfolio
from varflow.tasks.workspace import Workspace


def portfolio_jobs(work: Workspace) -> list[Job]:
    jobs = []
    for portfolio in work.config.portfolios:
        name, settings = portfolio.name, work.menu.settings
        if (history := work.histories.get(name)) is None:
            continue
        inputs = fingerprint(versions(), history_fingerprint(history), portfolio, settings)
        if not work.reuse(f"portfolio/{name}", inputs):
            analyse = partial(_analyse, portfolio, history, settings, inputs, work.draft)
            jobs.append(Job(f"Analyse portfolio {name}", name, analyse))
    return jobs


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


def _analyse(
    portfolio: Portfolio, history: History, settings: Settings, inputs: str, draft: Draft
) -> Outcome:
    result = analyse_portfolio(portfolio, history, settings)
    unit = Unit(
        subject=portfolio.name, fingerprint=inputs, warnings=result.warnings, notes=result.notes
    )
    hashes = draft.write_tables(result.tables, portfolio.name)
    return Outcome().add(f"portfolio/{portfolio.name}", unit, hashes)


def _assess(book: CreditBook, seed: int, threads: int, inputs: str, draft: Draft) -> Outcome:
    result = assess_credit(book, seed, threads)
    unit = Unit(subject=book.name, fingerprint=inputs, warnings=result.warnings, notes=result.notes)
    return Outcome().add(f"credit/{book.name}", unit, draft.write_tables(result.tables, book.name))
