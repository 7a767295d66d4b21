"""Opening a configured book: its position files, its reported P&L, and what has gone stale."""

import hashlib
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from varflow.data.config.portfolios import Portfolio
from varflow.data.config.sources import Source
from varflow.data.readers.positions.reader import PositionReader
from varflow.data.readers.positions.reported import read_reported
from varflow.data.readers.tabular.grid import read_bytes
from varflow.data.sources.reading import matching_files
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.portfolio.book import Book
from varflow.riskmodels.portfolio.reported import with_reported
from varflow.riskmodels.portfolio.standing import standing
from varflow.tasks.books.opening import Markets
from varflow.tasks.books.staleness import with_stale
from varflow.tasks.runtime.workspace import Workspace


def read_book(
    work: Workspace, portfolio: Portfolio, markets: Markets, sources: Mapping[str, Source]
) -> Book:
    """The book as of the run's date. Its notices and the hashes of its files go to `work`."""
    assert portfolio.path is not None
    name, as_of = portfolio.name, work.request.as_of
    currency, notices = markets.home_currency(name, portfolio.currency)
    reader = PositionReader(name, currency, markets.symbols(), portfolio)
    ledger = reader.files(_contents(work, portfolio.path))
    if as_of is not None and ledger.is_dated:
        if ledger.date[0] > as_of:
            raise InputError(f"its first positions are of {ledger.date[0]}, after {as_of}")
        ledger = ledger.rows(ledger.date <= np.datetime64(as_of))
    shocked = {factor for scenario in work.config.scenarios for factor in scenario.shocks}
    book, said = markets.open(name, ledger, currency, portfolio.calendar, shocked)
    book = with_stale(
        book, markets, sources, as_of, {n.subject for n in work.notices if n.code == "stale"}
    )
    if portfolio.pnl is not None:
        book = _with_pnl(work, portfolio, portfolio.pnl, book)
    work.notices += [*notices, *reader.notices, *said, *standing(book, work.plan.settings.reach)]
    return book


def _contents(work: Workspace, pattern: Path) -> list[tuple[str, bytes]]:
    """Many daily files are one entry among the run's inputs."""
    paths = matching_files(pattern)
    if not paths and any(char in str(pattern) for char in "*?"):
        raise InputError(f"no file matches {pattern}")
    files = [(str(path), read_bytes(path)) for path in paths or [pattern]]
    digests = [hashlib.sha256(content).hexdigest() for _, content in files]
    if paths == [pattern]:
        work.inputs[str(pattern)] = digests[0]
    else:
        listing = "".join(
            f"{digest}  {path.name}\n" for digest, path in zip(digests, paths, strict=True)
        )
        work.inputs[str(pattern)] = hashlib.sha256(
            listing.encode(errors="surrogateescape")
        ).hexdigest()
    return files


def _with_pnl(work: Workspace, portfolio: Portfolio, pattern: Path, book: Book) -> Book:
    """A P&L file that cannot be read costs the book its tests of that P&L, and not its VaR."""
    try:
        frames = [
            read_reported(name, content, portfolio) for name, content in _contents(work, pattern)
        ]
        return with_reported(book, pd.concat(frames, ignore_index=True))
    except InputError as error:
        work.failures[str(pattern)] = f"portfolio {book.name!r}: its P&L was not tested: {error}"
        return book
