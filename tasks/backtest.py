"""The backtest stage: each series' whole record of forecasts, tested and ranked."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from varflow.data.store.draft import Draft
from varflow.data.store.manifest import Unit
from varflow.data.store.run import read_parquet
from varflow.riskmodels.backtests.tables import backtest_panel
from varflow.riskmodels.errors import InputError
from varflow.riskmodels.forecast_rows import to_panel
from varflow.riskmodels.history import History
from varflow.riskmodels.panel import Key
from varflow.riskmodels.rolling import Menu
from varflow.riskmodels.stressed import stressed_risk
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
        first = read_parquet(skipped).to_pylist()[0]
        raise InputError(
            f"{history.name}: no forecast is possible ({first['estimator']}: {first['reason']})"
        )
    parts = (
        read_parquet(path, _PANEL_COLUMNS, read_dictionary=["estimator", "holding_method"])
        for path in forecasts
    )
    panel = to_panel(history, menu, (part.to_pandas(use_threads=False) for part in parts))
    backtests, rankings = backtest_panel(panel, menu.settings.seed)
    stressed = stressed_risk(history, menu.settings.levels, menu.horizons)
    if menu.start is not None and len(stressed):
        stressed = stressed[stressed["date"] >= menu.start]
    tables = {"backtests": backtests, "rankings": rankings, "stressed": stressed}
    named = {name: rows.assign(series=history.name) for name, rows in tables.items()}
    return Outcome().add(f"backtests/{history.name}", unit, draft.write_tables(named, history.name))
