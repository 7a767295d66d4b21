"""The monitor stage: decide the evening's conclusions, once, and write them into the draft."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import asdict
from typing import Any

import pandas as pd

from varflow.data.config.operations import Alerts
from varflow.data.schemas.monitoring import NOTICES
from varflow.data.store.manifest import Manifest
from varflow.data.store.records import UNREADABLE, Records
from varflow.data.store.run import Run
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.notice import Notice, note, warning
from varflow.riskmodels.engine.notices import cautions
from varflow.tasks.funds.record import extend_fund_tests
from varflow.tasks.monitoring import alerts as alerting
from varflow.tasks.monitoring.alerts import Alert
from varflow.tasks.monitoring.changes import worse_backtests
from varflow.tasks.monitoring.conclusions import SeriesConclusions, conclude
from varflow.tasks.monitoring.evening import stalled_run, vanished_series
from varflow.tasks.monitoring.holdings import outcomes_by_holdings
from varflow.tasks.monitoring.limits import check_limits
from varflow.tasks.monitoring.partial_input import review_input
from varflow.tasks.monitoring.record import NO_RECORD, overdue_outcomes
from varflow.tasks.monitoring.superseding import replaced_rows
from varflow.tasks.monitoring.upgrade import upgrade
from varflow.tasks.monitoring.wholeness import Doubts, doubts_in, notices_of
from varflow.tasks.runtime.description import describe
from varflow.tasks.runtime.guard import failing_alone
from varflow.tasks.runtime.workspace import Workspace


def monitor(work: Workspace) -> Manifest:
    """Write the monitoring tables, leave every notice in `work`, and return the draft's manifest.

    A fault in one conclusion becomes a notice and an alert, and costs none of the others.
    """
    manifest = describe(work)
    run, daily = Run(work.draft.path, manifest, work.threads), manifest.scope == "daily"
    notices = work.notices
    if work.request.supersede is not None and not daily:
        raise InputError(
            f"a {manifest.scope} run does not move `latest`, so it cannot supersede anything; "
            "mend the input of the day that was wrong, and supersede in a run of today"
        )
    notices += _gathered(work, manifest)
    review_input(work)
    doubts = doubts_in(manifest, notices)

    records = Records(work.store, work.latest)
    if work.latest is not None:
        upgrade(records, work.latest)
    notices += records.notices
    found = SeriesConclusions.nothing(NO_RECORD)
    with _apart(notices, "the headlines and new exceptions"):
        if daily:
            found = _extend_record(work, run, records, doubts)
        else:
            found = conclude(run, doubts, work.config.alerts)
    of_funds = extend_fund_tests(work, records, doubts, manifest.run_id) if daily else []
    limits = check_limits(run, found.headlines, doubts)
    notices[:0] = _limit_notices(limits)
    notices += _light_notices(found.headlines)

    alerts = _series_alerts(work, run, found, limits) if daily else []
    alerts += of_funds
    worth_raising = notices if daily else [n for n in notices if n.code == "latest_not_moved"]
    alerts += alerting.notice_alerts(worth_raising, _raised(work.latest))
    notices[:] = dict.fromkeys(notices)

    tables = {
        "headlines": found.headlines,
        "new_exceptions": found.exceptions,
        "limits": limits,
        "notices": notice_table(notices),
        "alerts": alerting.alert_table(alerts),
    }
    work.hashes |= work.draft.write_tables(tables, "", "all", keep_empty=True)
    work.hashes |= records.write(work.draft, manifest.contents)
    return manifest


def _extend_record(
    work: Workspace, run: Run, records: Records, doubts: Doubts
) -> SeriesConclusions:
    """Add a daily run's forecasts to `published`, in place of the rows that it supersedes."""
    outcomes, record = outcomes_by_holdings(work, run, records.tables["published"])
    replaced = replaced_rows(work, run, record, outcomes, doubts)
    found = conclude(run, doubts, work.config.alerts, record, outcomes, replaced)
    records.supersede("published", replaced, run.manifest.run_id)
    records.tables["published"] = found.record
    work.notices += overdue_outcomes(found.record, work.histories)
    return found


def conclusions_of(run: Run) -> dict[str, pd.DataFrame]:
    """The monitoring tables of a version that was published before there were any."""
    manifest = run.manifest
    notices = [warning("unclassified", None, text) for text in manifest.warnings]
    notices += [note("unclassified", None, text) for text in manifest.notes]
    notices += _failures(manifest)
    found = conclude(run, {}, Alerts())
    return {
        "headlines": found.headlines,
        "new_exceptions": found.exceptions,
        "limits": check_limits(run, found.headlines, {}),
        "notices": notice_table(notices),
    }


def notice_table(notices: Sequence[Notice]) -> pd.DataFrame:
    return NOTICES.typed(pd.DataFrame(map(asdict, notices), columns=NOTICES.schema.names))


def _gathered(work: Workspace, manifest: Manifest) -> list[Notice]:
    """The notices that do not already lie in the workspace."""
    return [
        *_failures(manifest),
        *stalled_run(work, manifest),
        *vanished_series(work, manifest),
        *(cautions(work.plan) if manifest.series else ()),
        *(notice for _, each in sorted(work.partitions.items()) for notice in each.notices),
    ]


def _failures(manifest: Manifest) -> list[Notice]:
    return [
        Notice("failed", "error", name, why, manifest.as_of)
        for name, why in manifest.failures.items()
    ]


def _limit_notices(limits: pd.DataFrame) -> list[Notice]:
    return [
        warning(f"limit_{row.status}", row.series, f"{row.series}: {row.reason}")
        for row in limits[limits["status"] != "met"].itertuples()
    ]


def _light_notices(headlines: pd.DataFrame) -> Iterator[Notice]:
    lights = headlines.dropna(subset=["traffic_light", "recomputed_traffic_light"])
    for row in lights[lights["traffic_light"] != lights["recomputed_traffic_light"]].itertuples():
        text = (
            f"{row.series}: the forecasts as they were published have the light "
            f"{row.traffic_light}; recomputed with today's data and settings it would be "
            f"{row.recomputed_traffic_light}"
        )
        yield warning("light_differs", row.series, text)


def _series_alerts(
    work: Workspace, run: Run, found: SeriesConclusions, limits: pd.DataFrame
) -> list[Alert]:
    alerts: list[Alert] = []
    latest, watch = work.latest, work.config.alerts
    with _apart(work.notices, "the alerts on limits"):
        same_day = latest is not None and latest.manifest.as_of == run.manifest.as_of
        raised = _rows_of(latest, "limits") if same_day else []
        alerts += alerting.limit_alerts(limits, raised)
    with _apart(work.notices, "the alerts on exceptions"):
        alerts += alerting.exception_alerts(run.manifest, found.exceptions)
    lights = found.worse_lights
    if latest is not None and (watch.estimators or watch.levels):
        with _apart(work.notices, "the lights of the watched estimators"):
            lights = pd.concat([lights, worse_backtests(run, latest, found.headlines, watch)])
    with _apart(work.notices, "the alerts on traffic lights"):
        alerts += alerting.light_alerts(lights)
    return alerts


def _rows_of(run: Run | None, table: str) -> list[dict[str, Any]]:
    """Nothing counts as raised if it cannot be read: an alert twice is better than none."""
    try:
        return run.rows(table).to_pylist() if run else []
    except UNREADABLE:
        return []


def _raised(run: Run | None) -> list[Notice]:
    try:
        return notices_of(run) if run else []
    except UNREADABLE:
        return []


def _apart(notices: list[Notice], what: str) -> AbstractContextManager[None]:
    def report(cause: str) -> None:
        text = f"{what} could not be worked out: {cause}"
        notices.append(Notice("monitor_failed", "error", None, text))

    return failing_alone(f"Working out {what}", report, fatal=(MemoryError,))
