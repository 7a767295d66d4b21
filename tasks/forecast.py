"""The forecast stage: one unit for each series and calendar year, redone only where it changed."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import pandas as pd

from varflow.data.store.draft import Draft
from varflow.data.store.manifest import Unit
from varflow.data.store.run import read_parquet, table_file
from varflow.riskmodels.block import Block
from varflow.riskmodels.cautions import gain_cautions
from varflow.riskmodels.forecast_rows import with_outcomes
from varflow.riskmodels.history import History
from varflow.riskmodels.numerics import Ints
from varflow.riskmodels.rolling import Menu
from varflow.riskmodels.series_tables import AS_OF_TABLES, block_tables
from varflow.tasks.fingerprints import fingerprint, history_fingerprint, versions
from varflow.tasks.jobs import Job, Outcome
from varflow.tasks.workspace import Workspace

_MOST_YEARS_A_JOB = 5
_JOBS_A_THREAD = 8


@dataclass(frozen=True, eq=False)
class _Year:
    """The rows of the `kept` estimators are still right in `kept_files`, but for their outcomes."""

    year: int
    days: Ints
    newest: bool
    unit: Unit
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
            forecast = partial(_forecast_years, work.histories[name], work.menu, batch, work.draft)
            jobs.append(Job(f"Forecast {name} {span}", name, forecast))
    return jobs


def estimator_fingerprints(menu: Menu) -> dict[str, str]:
    return {name: fingerprint(estimator) for name, estimator in menu.estimators.items()}


def _key(series: str, year: int) -> str:
    return f"forecasts/{series}/{year}"


def _years_due(work: Workspace, history: History) -> Iterator[_Year]:
    menu, estimators = work.menu, estimator_fingerprints(work.menu)
    for year, days in menu.years(history).items():
        end = int(days[-1]) + 1
        cut = menu.start if menu.start is not None and menu.start > history.dates[days[0]] else None
        basis = fingerprint(
            versions(),
            history_fingerprint(history.first(end)),
            menu.settings,
            [*menu.periods()],
            cut,
        )
        ahead = slice(end, end + max(menu.horizons))
        whole = fingerprint(basis, estimators, history.dates[ahead], history.returns[ahead])
        if not work.reuse(_key(history.name, year), whole):
            unit = Unit(subject=history.name, fingerprint=whole, basis=basis)
            yield _with_kept_rows(work, _Year(year, days, end == len(history), unit), estimators)


def _with_kept_rows(work: Workspace, due: _Year, estimators: Mapping[str, str]) -> _Year:
    def same_basis(unit: Unit) -> bool:
        was_newest = table_file("skipped", unit.subject) in unit.files
        return unit.basis == due.unit.basis and (was_newest or not due.newest)

    found = work.find(_key(due.unit.subject, due.year), same_basis)
    if found is None:
        return due
    run, unit = found
    return replace(
        due,
        kept=tuple(
            name for name in estimators if run.manifest.estimators.get(name) == estimators[name]
        ),
        kept_files=tuple(run.path / name for name in unit.files),
    )


def _forecast_years(history: History, menu: Menu, years: Sequence[_Year], draft: Draft) -> Outcome:
    outcome = Outcome()
    for due in years:
        fresh = {name: each for name, each in menu.estimators.items() if name not in due.kept}
        block = Block(history, due.days, menu.settings)
        tables = block_tables(block, replace(menu, estimators=fresh), newest=due.newest)
        for path in due.kept_files:
            if (name := path.parent.name) in tables:
                tables[name] = _merged(tables[name], path, due.kept, menu)
        tables["forecasts"] = with_outcomes(tables["forecasts"], history)

        as_of_tables = {name: tables.pop(name) for name in AS_OF_TABLES if due.newest}
        hashes = draft.write_tables(tables, history.name, due.year)
        hashes |= draft.write_tables(as_of_tables, history.name, keep_empty=True)
        warnings = [*gain_cautions(history, tables["forecasts"])] if due.newest else []
        unit = due.unit.model_copy(update={"warnings": warnings})
        outcome.add(_key(history.name, due.year), unit, hashes)
    return outcome


def _merged(fresh: pd.DataFrame, file: Path, kept: Sequence[str], menu: Menu) -> pd.DataFrame:
    """Kept and fresh rows, in the order that computing them all would give."""
    stored = read_parquet(file).to_pandas()
    stored = stored[stored["estimator"].isin(kept)]
    both = pd.concat([stored, fresh], ignore_index=True) if len(fresh) else stored
    place = {name: index for index, name in enumerate(menu.estimators)}
    return both.sort_values(
        "estimator", key=lambda names: names.map(place), kind="stable", na_position="first"
    )
