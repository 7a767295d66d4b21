"""A draft's manifest: what the run is, and what it holds so far."""

from datetime import UTC, date, datetime, timedelta
from typing import Any

from varflow.data.store.manifest import Manifest, Scope, SeriesRecord
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.history import History, TradedHistory
from varflow.tasks.forecast import estimator_fingerprints
from varflow.tasks.runtime.fingerprints import versions
from varflow.tasks.runtime.workspace import Workspace

_MOST_FAILURES_QUOTED = 10


def describe(work: Workspace) -> Manifest:
    """The manifest, but for the monitor's tables and messages. Raises if all the work failed."""
    if not work.partitions:
        raise _nothing_to_publish(work)
    units = dict(sorted(work.partitions.items()))
    series = {name: _record(history) for name, history in work.histories.items()}
    # Credit books have no dates. One in the future would make every run until then a past one.
    undated = min(work.request.as_of or date.today(), latest_real_date())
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
        warnings=[],
        notes=[],
        units_computed=work.partitions_computed,
        outputs=dict(sorted(work.hashes.items())),
        units=units,
        contents=work.contents,
    )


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


def _record(history: History) -> SeriesRecord:
    return SeriesRecord(
        kind="portfolio"
        if history.positions or isinstance(history, TradedHistory)
        else "instrument",
        first_date=history.dates[history.first_day].item(),
        last_date=history.dates[-1].item(),
        returns=len(history) - history.first_day,
        exposure=history.exposure,
    )


def _scope(work: Workspace) -> Scope:
    if work.left_out_on_request or work.plan != work.config.plan():
        return "narrowed"
    as_of = work.request.as_of
    if as_of is None or work.latest is None:
        return "daily"
    # A `latest` that a mistyped year has put in the future must not hold back every later run.
    return "past" if as_of < work.latest.manifest.as_of <= latest_real_date() else "daily"


def latest_real_date() -> date:
    """The latest date that it can be anywhere on earth."""
    return date.today() + timedelta(days=1)


def _resolved_configuration(work: Workspace) -> dict[str, Any]:
    plan = work.plan
    return work.config.model_dump(mode="json") | {
        "estimators": list(plan.estimators),
        "levels": list(plan.settings.levels),
        "horizons": list(plan.horizons),
    }
