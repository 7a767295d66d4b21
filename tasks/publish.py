"""The last stage: describe the draft, publish it by one rename, and move `latest` if it may."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from typing import Any

import pandas as pd

from varflow.data.schemas.catalogue import TABLES
from varflow.data.store.draft import is_intact
from varflow.data.store.manifest import REPORT, Manifest, Scope, SeriesRecord
from varflow.data.store.run import Run
from varflow.reports.html.page import render_report
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.history import History
from varflow.riskmodels.core.notice import texts
from varflow.riskmodels.engine.cautions import cautions
from varflow.tasks.forecast import estimator_fingerprints
from varflow.tasks.runtime.fingerprints import versions
from varflow.tasks.runtime.jobs import logger
from varflow.tasks.runtime.workspace import Workspace

_MOST_FAILURES_QUOTED = 10


@dataclass(frozen=True)
class RunResult:
    """`published` is False when an earlier `run` already holds the same results.

    `displaced` is the run that was `latest` until this one took its place. `warnings` are this
    evening's, which an unchanged run's manifest may lack.
    """

    run: Run
    published: bool
    is_latest: bool
    displaced: Run | None
    warnings: list[str]


def publish(work: Workspace) -> RunResult:
    if not work.partitions:
        raise _nothing_to_publish(work)
    empty = [name for name in TABLES if not any(f.startswith(f"{name}/") for f in work.hashes)]
    frames = {name: pd.DataFrame() for name in empty}
    work.hashes |= work.draft.write_tables(frames, "", "empty", keep_empty=True)
    work.draft.keep_only(work.hashes)

    manifest = _manifest(work)
    run = _twin(work, manifest)
    published = run is None
    if run is None:
        _add_report(work, manifest)
        run = work.store.publish(work.draft.path, manifest)
    was_latest = work.latest is not None and work.latest.id == run.id
    moves = manifest.scope == "daily" and not was_latest
    if moves:
        work.store.point_latest_at(run)
    displaced = work.latest if moves else None
    return RunResult(run, published, moves or was_latest, displaced, manifest.warnings)


def _add_report(work: Workspace, manifest: Manifest) -> None:
    """A fault in drawing the page must not cost the evening's numbers."""
    try:
        page = render_report(Run(work.draft.path, manifest), work.latest)
    except (OSError, MemoryError):
        raise
    except Exception as error:
        logger.exception("The report failed")
        manifest.warnings.insert(0, f"the report could not be drawn: {error!r}")
        page = "<!DOCTYPE html><p>The report could not be drawn; manifest.json says why."
    manifest.outputs |= work.draft.write(REPORT, page.encode())


def _nothing_to_publish(work: Workspace) -> Exception:
    causes = list(dict.fromkeys(work.failures.values()))
    if not causes:
        return InputError(
            "there is nothing to forecast: yields serve only as the bonds of [[portfolios]]"
        )
    message = causes[0]
    if len(causes) > 1:
        quoted = "".join(f"\n  {cause}" for cause in causes[:_MOST_FAILURES_QUOTED])
        message = f"nothing was published, because all {len(causes)} inputs failed:{quoted}"
    return RuntimeError(message) if work.failed_unexpectedly else InputError(message)


def _manifest(work: Workspace) -> Manifest:
    units = dict(sorted(work.partitions.items()))
    series = {name: _record(history) for name, history in work.histories.items()}
    # Credit books have no dates. One in the future would make every run until then a past one.
    undated = min(work.request.as_of or date.today(), date.today() + timedelta(days=1))
    notices = [*work.notices, *(cautions(work.plan) if series else ())]
    notices += [notice for partition in units.values() for notice in partition.notices]
    return Manifest(
        run_id=work.store.new_run_id(),
        created=datetime.now(UTC),
        as_of=max((record.last_date for record in series.values()), default=undated),
        scope=_scope(work),
        previous=work.latest.id if work.latest else None,
        configuration=_resolved_configuration(work),
        versions=versions(),
        inputs=work.inputs,
        symbols=work.symbols,
        series=series,
        estimators=estimator_fingerprints(work.plan),
        failures=work.failures,
        warnings=texts(notices, "warning"),
        notes=texts(notices, "note"),
        units_computed=work.partitions_computed,
        outputs=dict(sorted(work.hashes.items())),
        units=units,
    )


def _record(history: History) -> SeriesRecord:
    return SeriesRecord(
        kind="portfolio" if history.positions else "instrument",
        first_date=history.dates[0].item(),
        last_date=history.dates[-1].item(),
        returns=len(history),
        exposure=history.exposure,
    )


def _scope(work: Workspace) -> Scope:
    if work.left_out_on_request or work.plan != work.config.plan():
        return "narrowed"
    as_of = work.request.as_of
    if as_of is not None and work.latest is not None and as_of < work.latest.manifest.as_of:
        return "past"
    return "daily"


def _resolved_configuration(work: Workspace) -> dict[str, Any]:
    plan = work.plan
    return work.config.model_dump(mode="json") | {
        "estimators": list(plan.estimators),
        "levels": list(plan.settings.levels),
        "horizons": list(plan.horizons),
    }


def _twin(work: Workspace, manifest: Manifest) -> Run | None:
    """An earlier run with these very results, which makes a new version pointless."""
    if work.request.full or work.partitions_computed:
        return None
    compared = ("scope", "configuration", "versions", "failures")
    for run in work.earlier:
        tables = {name: digest for name, digest in run.manifest.outputs.items() if "/" in name}
        # `latest` never steps back, but a run killed just before moving it may be taken up.
        superseded = manifest.scope == "daily" and work.latest and run.id < work.latest.id
        if (
            not superseded
            and tables == manifest.outputs
            and all(getattr(run.manifest, key) == getattr(manifest, key) for key in compared)
            and is_intact(run.path, run.manifest.outputs)
        ):
            return run
    return None
