"""The backtest stage: each series' whole record of forecasts, tested and ranked."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from varflow.data.schemas.base import as_frame
from varflow.data.schemas.catalogue import TABLES
from varflow.data.store.checkpoints import Checkpoints
from varflow.data.store.draft import Draft, Hashes
from varflow.data.store.files import read_checked
from varflow.data.store.manifest import Partition
from varflow.riskmodels.core.history import History
from varflow.riskmodels.engine.backtest import empty_panel, panel_columns
from varflow.riskmodels.engine.forecast import no_forecast_possible
from varflow.riskmodels.engine.plan import ForecastPlan
from varflow.riskmodels.horizons.rules import is_book
from varflow.tasks.backtesting.reading import ForecastFiles, read_record
from varflow.tasks.runtime.fingerprints import code_key, fingerprint
from varflow.tasks.runtime.jobs import Job, Outcome
from varflow.tasks.runtime.workspace import Workspace

_BY_DAY = ("stressed", "traffic_lights")


def backtest_jobs(work: Workspace) -> list[Job]:
    """Link the backtests of series whose forecasts and outcomes are unchanged into the draft, and
    return a job for each of the others."""
    years: dict[str, list[Partition]] = {name: [] for name in work.histories}
    for key in sorted(work.partitions):
        if key.startswith("forecasts/"):
            years[work.partitions[key].subject].append(work.partitions[key])
    jobs = []
    for name, partitions in years.items():
        history = work.histories[name]
        inputs = fingerprint(_fingerprint(partitions), history.actual(), history.is_proportional)
        partition = Partition(subject=name, fingerprint=inputs)
        if not work.reuse(f"backtests/{name}", partition.fingerprint):
            record = _record(work, history, partitions)
            test = partial(
                _backtest, history, work.plan, record, partition, work.draft, work.checkpoints
            )
            # A book would have to be copied to the other process for each of its desks.
            jobs.append(Job(f"Backtest {name}", name, test, python_bound=not is_book(history)))
    return jobs


def _fingerprint(years: Sequence[Partition]) -> str:
    return fingerprint(code_key(), *(year.fingerprint for year in years))


def _record(work: Workspace, history: History, years: Sequence[Partition]) -> ForecastFiles:
    """A year is settled once it is one file and all its outcomes are known."""
    count, days = 0, 0
    for year in years:
        assert year.days is not None
        if year.parts or year.days + max(work.plan.horizons) > len(history):
            break
        count, days = count + 1, year.days

    def files(years: Sequence[Partition], table: str = "forecasts") -> Hashes:
        names = (name for year in years for name in year.files if name.startswith(f"{table}/"))
        return {name: work.hashes[name] for name in names}

    settled, recent = years[:count], years[count:]
    return ForecastFiles(
        files(settled), files(recent), days, _fingerprint(settled), files(recent, "skipped")
    )


def _backtest(
    history: History,
    plan: ForecastPlan,
    record: ForecastFiles,
    partition: Partition,
    draft: Draft,
    checkpoints: Checkpoints,
) -> Outcome:
    name = history.name
    if not (record.settled or record.recent):
        skipped = read_checked(draft.path, *next(iter(record.skipped.items())))
        raise no_forecast_possible(as_frame(skipped))
    panel = empty_panel(history, plan)
    settled = read_record(history, record, panel, draft, checkpoints)
    hashes: Hashes = {}
    for table, columns in panel_columns(history, plan, panel, settled).items():
        rows = TABLES[table].from_columns(columns)
        if table in _BY_DAY and record.settled_days:
            # Two files, of which a new day rewrites only the second.
            old = np.asarray(columns["date"], "datetime64[D]") < history.dates[record.settled_days]
            if old.any():
                hashes |= draft.write_rows(table, rows.filter(old), name, "before")
                rows = rows.filter(~old)
        hashes |= draft.write_rows(table, rows, name, "current" if table in _BY_DAY else None)
    return Outcome().add(f"backtests/{name}", partition, hashes)
