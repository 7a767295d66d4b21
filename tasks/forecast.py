"""The forecast stage: a partition for each series and year, redone only where it changed."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import pandas as pd

from varflow.data.store.draft import Draft
from varflow.data.store.manifest import Partition
from varflow.data.store.run import read_parquet, table_file
from varflow.riskmodels.core.block import Block
from varflow.riskmodels.core.history import History
from varflow.riskmodels.core.numerics import Ints
from varflow.riskmodels.engine.cautions import gain_cautions
from varflow.riskmodels.engine.forecast_rows import with_outcomes
from varflow.riskmodels.engine.plan import ForecastPlan
from varflow.riskmodels.engine.series_tables import AS_OF_TABLES, block_tables
from varflow.tasks.runtime.fingerprints import fingerprint, history_fingerprint, versions
from varflow.tasks.runtime.jobs import Job, Outcome
from varflow.tasks.runtime.workspace import Workspace

_MOST_YEARS_A_JOB = 5
_JOBS_A_THREAD = 8


@dataclass(frozen=True, eq=False)
class _Year:
    """The rows of the `kept` estimators are still right in `kept_files`, but for their outcomes."""

    year: int
    days: Ints
    newest: bool
    partition: Partition
    kept: tuple[str, ...] = ()
    kept_files: tuple[Path, ...] = ()


def forecast_jobs(work: Workspace) -> list[Job]:
    """Link the years that have not changed, and return jobs for the rest."""
    due = {name: list(_years_due(work, history)) for name, history in work.histories.items()}
    total = sum(map(len, due.values()))
    size = min(max(total // (_JOBS_A_THREAD * work.threads), 1), _MOST_YEARS_A_JOB)
    jobs = []
    for name, years in due.items():
        for start in range(0, len(years), size):
            batch = years[start : start + size]
            span = "–".join(map(str, dict.fromkeys([batch[0].year, batch[-1].year])))
            forecast = partial(_forecast_years, work.histories[name], work.plan, batch, work.draft)
            jobs.append(Job(f"Forecast {name} {span}", name, forecast))
    return jobs


def estimator_fingerprints(plan: ForecastPlan) -> dict[str, str]:
    return {name: fingerprint(estimator) for name, estimator in plan.estimators.items()}


def _key(series: str, year: int) -> str:
    return f"forecasts/{series}/{year}"


def _years_due(work: Workspace, history: History) -> Iterator[_Year]:
    plan, estimators = work.plan, estimator_fingerprints(work.plan)
    for year, days in plan.years(history).items():
        end = int(days[-1]) + 1
        cut = plan.start if plan.start is not None and plan.start > history.dates[days[0]] else None
        basis = fingerprint(
            versions(),
            history_fingerprint(history.first(end)),
            plan.settings,
            [*plan.periods()],
            cut,
        )
        ahead = slice(end, end + max(plan.horizons))
        whole = fingerprint(basis, estimators, history.dates[ahead], history.returns[ahead])
        if not work.reuse(_key(history.name, year), whole):
            partition = Partition(subject=history.name, fingerprint=whole, basis=basis)
            yield _with_kept_rows(
                work, _Year(year, days, end == len(history), partition), estimators
            )


def _with_kept_rows(work: Workspace, due: _Year, estimators: Mapping[str, str]) -> _Year:
    def same_basis(partition: Partition) -> bool:
        was_newest = table_file("skipped", partition.subject) in partition.files
        return partition.basis == due.partition.basis and (was_newest or not due.newest)

    found = work.find(_key(due.partition.subject, due.year), same_basis)
    if found is None:
        return due
    run, partition = found
    return replace(
        due,
        kept=tuple(
            name for name in estimators if run.manifest.estimators.get(name) == estimators[name]
        ),
        kept_files=tuple(run.path / name for name in partition.files),
    )


def _forecast_years(
    history: History, plan: ForecastPlan, years: Sequence[_Year], draft: Draft
) -> Outcome:
    outcome = Outcome()
    for due in years:
        fresh = {name: each for name, each in plan.estimators.items() if name not in due.kept}
        block = Block(history, due.days, plan.settings)
        tables = block_tables(block, replace(plan, estimators=fresh), newest=due.newest)
        for path in due.kept_files:
            if (name := path.parent.name) in tables:
                tables[name] = _merged(tables[name], path, due.kept, plan)
        tables["forecasts"] = with_outcomes(tables["forecasts"], history)

        as_of_tables = {name: tables.pop(name) for name in AS_OF_TABLES if due.newest}
        hashes = draft.write_tables(tables, history.name, due.year)
        hashes |= draft.write_tables(as_of_tables, history.name, keep_empty=True)
        notices = [*gain_cautions(history, tables["forecasts"])] if due.newest else []
        partition = due.partition.model_copy(update={"notices": notices})
        outcome.add(_key(history.name, due.year), partition, hashes)
    return outcome


def _merged(
    fresh: pd.DataFrame, file: Path, kept: Sequence[str], plan: ForecastPlan
) -> pd.DataFrame:
    """Kept and fresh rows, in the order that computing them all would give."""
    stored = read_parquet(file).to_pandas()
    stored = stored[stored["estimator"].isin(kept)]
    both = pd.concat([stored, fresh], ignore_index=True) if len(fresh) else stored
    place = {name: index for index, name in enumerate(plan.estimators)}
    return both.sort_values(
        "estimator", key=lambda names: names.map(place), kind="stable", na_position="first"
    )
