"""Which holdings a published forecast was made for, so that its outcome is theirs too."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from varflow.data.config.portfolios import Portfolio
from varflow.data.store.archive import PriceArchive
from varflow.data.store.records import UNREADABLE
from varflow.data.store.run import Run
from varflow.riskmodels.books.book import Book
from varflow.riskmodels.books.desk import Desk, desks
from varflow.tasks.books.constant import portfolio_history
from varflow.tasks.books.stored import as_published
from varflow.tasks.ingest import ingest_stored
from varflow.tasks.monitoring.partial_input import traded_books
from varflow.tasks.monitoring.record import Outcomes, with_outcomes
from varflow.tasks.monitoring.units import as_rescaled, factors_of, needed_factors, unit_changes
from varflow.tasks.runtime.fingerprints import fingerprint
from varflow.tasks.runtime.workspace import Workspace


def holdings_keys(run: Run) -> dict[str, str]:
    """A hash of each portfolio's constant amounts. Editing them restates all of its history."""
    return {
        book["name"]: fingerprint(
            [(each["symbol"], each["amount"], each["maturity"]) for each in book["positions"]]
        )
        for book in run.manifest.configuration["portfolios"]
        if book.get("positions")
    }


def outcomes_by_holdings(
    work: Workspace, run: Run, record: pd.DataFrame
) -> tuple[dict[str, list[Outcomes]], pd.DataFrame]:
    """Return each series' outcomes, and the record with `rescaled` brought up to date.

    A portfolio that was edited also has the outcomes of what it held when a row went out.
    """
    keys = holdings_keys(run)
    outcomes = {
        name: [Outcomes(each, _daily_keys(each) if isinstance(each, Desk) else keys.get(name))]
        for name, each in work.histories.items()
    }
    latest = work.latest
    books = traded_books(work)
    changes: dict[str, float] = {}
    if latest is not None:
        with suppress(*UNREADABLE):  # damage is reported elsewhere
            changes = unit_changes(latest, run) if books else {}
        for each in latest.manifest.configuration["portfolios"]:
            name = each["name"]
            if each.get("positions") and name in outcomes and name in latest.manifest.series:
                with suppress(*UNREADABLE):  # the row keeps no outcome, and a notice says so
                    outcomes[name] += _earlier_amounts(work, latest, run, each)

    record = record.copy()
    for book in books:
        rows = record[of_book(record, book.name)]
        own = _still_held(rows, outcomes)
        if changes or rows["rescaled"].notna().any():
            miss = partial(_miss, own, work)
            factors, restored = needed_factors(book, factors_of(rows), changes, miss)
            record.loc[rows.index, "rescaled"] = as_rescaled(factors, rows["date"])
            for desk in desks(restored):
                if desk.name in outcomes:
                    outcomes[desk.name][0] = replace(outcomes[desk.name][0], history=desk)
        for found in _earlier_positions(work, run, book, rows.drop(own.index)):
            outcomes.setdefault(found.history.name, []).append(found)
    return outcomes, record


def of_book(record: pd.DataFrame, name: str) -> pd.Series:
    """Return which rows are of a book or its desks."""
    return (record["series"] + "/").str.startswith(f"{name}/")


def _daily_keys(desk: Desk) -> np.ndarray:
    distinct, place = np.unique(desk.written(), return_inverse=True)
    return np.array([f"{digest:016x}" for digest in distinct.tolist()], dtype=object)[place]


def _earlier_amounts(
    work: Workspace, latest: Run, run: Run, book: dict[str, Any]
) -> Iterator[Outcomes]:
    name, key = book["name"], holdings_keys(latest)[book["name"]]
    if key == holdings_keys(run).get(name):
        return
    earlier = Portfolio.model_validate({"name": name, "positions": book["positions"]})
    symbols, archive = {each.symbol for each in earlier.positions}, PriceArchive(work.store.root)
    stored = ingest_stored(sorted(symbols), archive, None, work.config.corrections).series
    history, _ = portfolio_history(
        earlier, {symbol: bars.steady.closes() for symbol, bars in stored.items()}
    )
    known = (history.dates <= work.histories[name].dates[-1]).sum()
    yield Outcomes(history.first(int(known)), key)


def _still_held(rows: pd.DataFrame, outcomes: Mapping[str, list[Outcomes]]) -> pd.DataFrame:
    """Return those of a book's rows whose positions the files still give."""
    known = [pd.Index([], dtype=rows.index.dtype)]
    for name, own in rows.groupby("series"):
        for now in outcomes.get(str(name), [])[:1]:
            within = own[own["date"] <= now.history.dates[-1]]
            known.append(within.index[within["holdings"] == now.keys(within["date"].to_numpy())])
    return rows.loc[np.concatenate(known)]


def _miss(rows: pd.DataFrame, work: Workspace, book: Book) -> float:
    """Return how far a book is from some published rows: from their outcomes, and from the gross
    exposure of the last of them. It is 0 if that is mere rounding."""
    found = {desk.name: [Outcomes(desk)] for desk in desks(book)}
    now = with_outcomes(rows.assign(holdings=None), found)["realized"]
    distance = (now - rows["realized"]).abs().sum()
    size = rows["realized"].abs().sum()
    for row in rows[rows["on_the_day"]].sort_values("date").tail(1).itertuples():
        day = np.flatnonzero(book.factor_history.dates == row.date.to_datetime64())
        with suppress(*UNREADABLE, IndexError):  # that version has been pruned
            gross = Run(work.store.runs / row.run_id).table("desks").set_index("series")["gross"]
            for name, each in found.items():
                if name in gross and name in set(rows.loc[rows["date"] == row.date, "series"]):
                    distance += abs(each[0].history.exposures(day)[0] - (gross[name] or 1.0))
    return float(distance) if distance > 1e-9 * size else 0.0


def _earlier_positions(
    work: Workspace, run: Run, book: Book, rows: pd.DataFrame
) -> Iterator[Outcomes]:
    """Yield the outcomes that are due for rows whose file was overwritten, edited or late.

    Only the version in which such a row went out still knows what was held.
    """
    dates = book.factor_history.dates
    ends = np.searchsorted(dates, rows["date"].to_numpy()) + rows["horizon"]
    due = rows[rows["realized"].isna() & rows["on_the_day"] & (ends < len(dates))]
    for (run_id, date), own in due.groupby(["run_id", "date"]):
        path = work.store.runs / str(run_id)
        version = Run(path) if path.is_dir() else work.latest
        with suppress(*UNREADABLE):
            if version is None or not (version.table("desks", book.name)["date"] == date).any():
                continue
            held = as_published(version, run, book.name)[0].book
            miss = partial(_miss, own, work)
            _, held = needed_factors(held, factors_of(own)[[]], unit_changes(version, run), miss)
            keys = dict(zip(own["series"], own["holdings"], strict=True))
            for desk in desks(held):
                if desk.name in keys:
                    yield Outcomes(desk, np.where(desk.dates == date, keys[desk.name], "?"))
