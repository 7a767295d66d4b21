"""The backtest stage: each series' whole record of forecasts, tested and ranked."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from varflow.data.store.draft import Draft
from varflow.data.store.manifest import Unit
from varflow.data.store.run import read_parquet
from varflow.riskmodels.history import History
from varflow.riskmodels.panel import Key
from varflow.riskmodels.rolling import Menu
from varflow.riskmodels.series_tables import no_forecast_possible, record_tables
from varflow.tasks.fingerprints import fingerprint
from varflow.tasks.jobs import Job, Outcome
from varflow.tasks.workspace import Workspace

_PANEL_COLUMNS = ("date", *Key._fields, "var", "es")


def backtest_jobs(work: Workspace) -> list[Job]:
    years: dict[str, list[Unit]] = {name: [] for name in work.histories}
    for key in sorted(work.units):
        if work.units[key].basis is not None:
            years[work.units[key].subject].append(work.units[key])
    jobs = []
    for name, units in years.items():
        unit = Unit(subject=name, fingerprint=fingerprint(*(year.fingerprint for year in units)))
        if not work.reuse(f"backtests/{name}", unit.fingerprint):
            files = [work.draft.path / file for year in units for file in year.files]
            test = partial(_backtest, work.histories[name], work.menu, files, unit, work.draft)
            jobs.append(Job(f"Backtest {name}", name, test))
    return jobs


def _backtest(
    history: History, menu: Menu, files: Sequence[Path], unit: Unit, draft: Draft
) -> Outcome:
    forecasts = [path for path in files if path.parent.name == "forecasts"]
    if not forecasts:
        skipped = next(path for path in files if path.parent.name == "skipped")
        raise no_forecast_possible(read_parquet(skipped).to_pandas())
    parts = (
        read_parquet(path, _PANEL_COLUMNS, read_dictionary=["estimator", "holding_method"])
        for path in forecasts
    )
    tables = record_tables(history, menu, (part.to_pandas(use_threads=False) for part in parts))
    return Outcome().add(
        f"backtests/{history.name}", unit, draft.write_tables(tables, history.name)
    )
