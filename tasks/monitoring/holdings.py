"""Which holdings a published forecast was made for, so that its outcome is theirs too."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa

from varflow.data.config.portfolios import Portfolio
from varflow.data.store.archive import PriceArchive
from varflow.data.store.run import Run, read_parquet
from varflow.riskmodels.books.desk import Desk
from varflow.riskmodels.core.errors import InputError
from varflow.tasks.books.constant import portfolio_history
from varflow.tasks.books.stored import as_published
from varflow.tasks.ingest import ingest_stored
from varflow.tasks.monitoring.record import Outcomes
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


def outcomes_by_holdings(work: Workspace, run: Run) -> dict[str, list[Outcomes]]:
    """Each series' outcomes, and for a portfolio that was edited, those of what it last held."""
    keys = holdings_keys(run)
    outcomes = {
        name: [Outcomes(each, _daily_keys(each) if isinstance(each, Desk) else keys.get(name))]
        for name, each in work.histories.items()
    }
    if (latest := work.latest) is None:
        return outcomes
    for book in latest.manifest.configuration["portfolios"]:
        if book["name"] in outcomes and book["name"] in latest.manifest.series:
            earlier = _earlier_amounts if book.get("positions") else _earlier_positions
            with suppress(InputError, OSError, pa.ArrowException):  # the row keeps no outcome
                for each in earlier(work, latest, run, book):
                    outcomes.setdefault(each.history.name, []).append(each)
    return outcomes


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


def _earlier_positions(
    work: Workspace, latest: Run, run: Run, book: dict[str, Any]
) -> Iterator[Outcomes]:
    """A file that was overwritten, edited or late leaves `latest` alone knowing what was held."""
    name, now = book["name"], work.histories[book["name"]]
    date = np.datetime64(latest.manifest.series[name].last_date)
    day = int(np.searchsorted(now.dates, date))
    said = [
        read_parquet(path, ["series", "date", "holdings"])
        for path in latest.files("published")[-2:]
    ]
    if not said or day >= len(now) - 1:
        return
    rows = pa.concat_tables(said).to_pandas()
    keys = dict(rows.loc[rows["date"] == date, ["series", "holdings"]].to_numpy())
    if isinstance(now, Desk) and keys.get(name) in (None, _daily_keys(now)[day]):
        return
    for desk in as_published(latest, run, name):
        if desk.name in keys:
            yield Outcomes(desk, np.where(desk.dates == date, keys[desk.name], "?"))
