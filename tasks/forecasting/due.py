"""Which years of a series need work, and what of an earlier run each can keep."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from varflow.data.store.draft import Hashes
from varflow.data.store.manifest import Partition
from varflow.data.store.parts import part_label, year_parts
from varflow.data.store.run import table_file
from varflow.riskmodels.core.history import History
from varflow.riskmodels.core.numerics import Floats, Ints
from varflow.riskmodels.engine.plan import ForecastPlan
from varflow.tasks.runtime.fingerprints import code_key, fingerprint, prefix_fingerprints
from varflow.tasks.runtime.workspace import Workspace


@dataclass(frozen=True)
class StoredYear:
    """An earlier run's rows of a year. Those of the `estimators` are still right, but for their
    outcomes. They cover the history's first `days`; `parts` are as in `Partition`."""

    run: Path
    hashes: Hashes
    estimators: tuple[str, ...]
    days: int
    parts: Mapping[str, str]


@dataclass(frozen=True, eq=False)
class DueYear:
    """A year to bring up to date. `parts` has the days of each of its files, by their label."""

    year: int
    days: Ints
    newest: bool
    parts: Mapping[str, Ints]
    partition: Partition
    stored: StoredYear | None = None

    @property
    def key(self) -> str:
        """The partition's name in the manifest."""
        return f"forecasts/{self.partition.subject}/{self.year}"

    @property
    def days_to_forecast(self) -> int:
        """How many of its days no stored row covers."""
        return int(self.days[-1]) + 1 - self.stored.days if self.stored else len(self.days)


def years_due(work: Workspace, history: History, estimators: Mapping[str, str]) -> list[DueYear]:
    """Link a series' unchanged years into the draft, and describe the others."""
    plan, years = work.plan, work.plan.years(history)
    prefixes = prefix_fingerprints(history, (int(days[-1]) + 1 for days in years.values()))
    first = min((int(days[0]) for days in years.values()), default=len(history))
    realized = {horizon: history.realized(horizon, first) for horizon in plan.horizons}
    rows_a_day = len(estimators) * len([*plan.periods()]) * len(plan.settings.levels)
    definitions, due = fingerprint(estimators), []
    for year, days in years.items():
        end = int(days[-1]) + 1
        parts = {
            part_label(year, part): days[part.start : part.stop]
            for part in year_parts(history.name, len(days), len(history) - end, rows_a_day)
        }
        of_parts = {
            label: fingerprint(definitions, *_outcomes(history, realized, part))
            for label, part in parts.items()
        }
        basis, newest = _basis(history, plan, days, prefixes[end]), end == len(history)
        partition = Partition(
            subject=history.name,
            fingerprint=fingerprint(basis, of_parts, newest),
            basis=basis,
            days=end,
            parts=of_parts if len(parts) > 1 else {},
        )
        each = DueYear(year, days, newest, parts, partition)
        if not work.reuse(each.key, partition.fingerprint):
            due.append(replace(each, stored=_stored(work, history, each, estimators)))
    return due


def basis_after(history: History, plan: ForecastPlan, year_days: Ints, count: int) -> str:
    """The `basis` that a year had when the history held `count` days."""
    return _basis(history, plan, year_days, prefix_fingerprints(history, [count])[count])


def _basis(history: History, plan: ForecastPlan, year_days: Ints, prefix: str) -> str:
    cut = plan.start if plan.start and plan.start > history.dates[year_days[0]] else None
    return fingerprint(code_key(), prefix, int(year_days[0]), plan.settings, [*plan.periods()], cut)


def _outcomes(history: History, realized: Mapping[int, Floats], days: Ints) -> list[np.ndarray]:
    """Which days these are, and their target dates and outcomes as far as they are known."""
    start, stop = int(days[0]), int(days[-1]) + 1
    targets = [history.dates[start + horizon : stop + horizon] for horizon in realized]
    return [days[[0, -1]], *targets, *(each[start:stop] for each in realized.values())]


def _stored(
    work: Workspace, history: History, due: DueYear, estimators: Mapping[str, str]
) -> StoredYear | None:
    first, end = int(due.days[0]), int(due.days[-1]) + 1

    def begins_this_year(old: Partition) -> bool:
        if old.days is None or not first < old.days <= end:
            return False
        # Only a year that was the newest has the tables of its last day.
        has_last_day = table_file("skipped", old.subject) in old.files
        if old.days == end and due.newest and not has_last_day:
            return False
        return old.basis == basis_after(history, work.plan, due.days, old.days)

    if (found := work.find(due.key, begins_this_year)) is None:
        return None
    run, old = found
    assert old.days is not None
    kept = tuple(
        name for name in estimators if run.manifest.estimators.get(name) == estimators[name]
    )
    if old.days < end and len(kept) < len(estimators):
        return None  # both new days and new estimators: rare, and no more than a year's work
    hashes = {name: run.manifest.outputs[name] for name in old.files}
    return StoredYear(run.path, hashes, kept, old.days, old.parts)
