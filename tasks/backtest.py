"""The backtest stage: each series' whole record of forecasts, tested and ranked."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from varflow.data.store.draft import Draft
from varflow.data.store.manifest import Partition
from varflow.data.store.run import read_parquet
from varflow.riskmodels.core.history import History
from varflow.riskmodels.core.panel import Key
from varflow.riskmodels.engine.plan import ForecastPlan
from varflow.riskmodels.engine.series_tables import no_forecast_possible, record_tables
from varflow.tasks.runtime.fingerprints import fingerprint
from varflow.tasks.runtime.jobs import Job, Outcome
from varflow.tasks.runtime.workspace import Workspace

_PANEL_COLUMNS = ("date", *Key._fields, "var", "es")


def backtest_jobs(work: Workspace) -> list[Job]:
    years: dict[str, list[Partition]] = {name: [] for name in work.histories}
    for key in sorted(work.partitions):
        if work.partitions[key].basis is not None:
            years[work.partitions[key].subject].append(work.partitions[key])
    jobs = []
    for name, partitions in years.items():
        partition = Partition(
            subject=name, fingerprint=fingerprint(*(year.fingerprint for year in partitions))
        )
        if not work.reuse(f"backtests/{name}", partition.fingerprint):
            files = [work.draft.path / file for year in partitions for file in year.files]
            test = partial(_backtest, work.histories[name], work.plan, files, partition, work.draft)
            jobs.append(Job(f"Backtest {name}", name, test))
    return jobs


def _backtest(
    history: History, plan: ForecastPlan, files: Sequence[Path], partition: Partition, draft: Draft
) -> Outcome:
    forecasts = [path for path in files if path.parent.name == "forecasts"]
    if not forecasts:
        skipped = next(path for path in files if path.parent.name == "skipped")
        raise no_forecast_possible(read_parquet(skipped).to_pandas())
    parts = (
        read_parquet(path, _PANEL_COLUMNS, read_dictionary=["estimator", "holding_method"])
        for path in forecasts
    )
    tables = record_tables(history, plan, (part.to_pandas(use_threads=False) for part in parts))
    return Outcome().add(
        f"backtests/{history.name}", partition, draft.write_tables(tables, history.name)
    )
