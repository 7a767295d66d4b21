"""The monitor stage: decide the evening's conclusions, once, and write them into the draft."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from typing import Any

import pandas as pd

from varflow.data.config.operations import Alerts
from varflow.data.schemas.monitoring import NOTICES
from varflow.data.store.manifest import Manifest
from varflow.data.store.run import Run
from varflow.riskmodels.core.notice import Notice, note, warning
from varflow.riskmodels.engine.notices import cautions
from varflow.tasks.monitoring import alerts as alerting
from varflow.tasks.monitoring.alerts import Alert
from varflow.tasks.monitoring.changes import worse_backtests
from varflow.tasks.monitoring.conclusions import SeriesConclusions, conclude
from varflow.tasks.monitoring.evening import stale_series, stalled_run, vanished_series
from varflow.tasks.monitoring.holdings import outcomes_by_holdings
from varflow.tasks.monitoring.limits import check_limits
from varflow.tasks.monitoring.record_files import UNREADABLE, read_record, write_record
from varflow.tasks.runtime.description import describe
from varflow.tasks.runtime.jobs import logger
from varflow.tasks.runtime.workspace import Workspace


def monitor(work: Workspace) -> Manifest:
    """Write the monitoring tables, leave every notice in `work`, and return the draft's manifest.

    A fault in one conclusion becomes a notice and an alert, and costs none of the others.
    """
    manifest = describe(work)
    run, daily = Run(work.draft.path, manifest, work.threads), manifest.scope == "daily"
    notices = work.notices
    notices += _gathered(work, manifest)

    record = read_record(work.latest, notices)
    found = SeriesConclusions.nothing(record)
    with _apart(notices, "the headlines and new exceptions"):
        if daily:
            outcomes = outcomes_by_holdings(work, run)
            found = conclude(run, notices, work.config.alerts, record, outcomes)
        else:
            found = conclude(run, notices, work.config.alerts)
    limits = check_limits(run, found.headlines, stale_series(manifest, notices))
    notices[:0] = _limit_notices(limits)
    notices += _light_notices(found.headlines)

    alerts = _series_alerts(work, run, found, limits) if daily else []
    worth_raising = notices if daily else [n for n in notices if n.code == "latest_not_moved"]
    alerts += alerting.notice_alerts(worth_raising, _rows_of(work.latest, "notices"))
    notices[:] = dict.fromkeys(notices)

    tables = {
        "headlines": found.headlines,
        "new_exceptions": found.exceptions,
        "limits": limits,
        "notices": notice_table(notices),
        "alerts": alerting.alert_table(alerts),
    }
    work.hashes |= work.draft.write_tables(tables, "", "all", keep_empty=True)
    work.hashes |= write_record(work.draft, found.record if daily else record)
    return manifest


def conclusions_of(run: Run) -> dict[str, pd.DataFrame]:
    """The monitoring tables of a version that was published before there were any."""
    manifest = run.manifest
    notices = [warning("unclassified", None, text) for text in manifest.warnings]
    notices += [note("unclassified", None, text) for text in manifest.notes]
    notices += _failures(manifest)
    found = conclude(run, notices, Alerts())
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


@contextmanager
def _apart(notices: list[Notice], what: str) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        logger.exception("Working out %s failed", what)
        text = f"{what} could not be worked out: {error!r}"
        notices.append(Notice("monitor_failed", "error", None, text))
