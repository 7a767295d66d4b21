"""What a flow run tells the server beyond its states: artifacts, and an event for each alert."""

import logging
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from prefect.artifacts import create_table_artifact
from prefect.client.schemas.objects import FlowRun, State
from prefect.events import emit_event
from prefect.exceptions import FailedRun, ParameterTypeError
from prefect.logging.loggers import flow_run_logger

from varflow.data.store.run import Run
from varflow.reports.artifacts import Sheet, run_sheets
from varflow.reports.digest import Digest
from varflow.reports.terminal.console import say
from varflow.tasks.monitoring.alerts import Alert, Kind
from varflow.tasks.notify import alert_settings, call_webhook

PARTLY_FAILED = "PartlyFailed"


def create_artifacts(run: Run) -> None:
    for sheet in run_sheets(Digest(run)):
        create_artifact(sheet)


def create_artifact(sheet: Sheet) -> None:
    create_table_artifact(sheet.cells(), key=sheet.key, description=sheet.description)


def emit_alerts(alerts: Sequence[Alert], run: Run) -> None:
    store = run.path.parents[1]
    about = {"store": str(store), "run_id": run.id, "as_of": str(run.manifest.as_of)}
    for alert in alerts:
        _emit(alert, f"varflow.series.{alert.series}", str(alert.series), about)


def alert_on_failure(flow: object, flow_run: FlowRun, state: State[Any]) -> None:
    """The hook for a failed or crashed flow run. Failed series have alerts of their own."""
    if state.name == PARTLY_FAILED:
        return
    kind: Kind = "run.crashed" if state.is_crashed() else "run.failed"
    verb = kind.partition(".")[2]
    alert = Alert(kind, f"the run {flow_run.name!r} {verb}: {state.message}")
    config = str(flow_run.parameters.get("config"))
    about = {"config": config, "flow_run_id": str(flow_run.id)}
    _emit(alert, f"prefect.flow-run.{flow_run.id}", flow_run.name, about)
    if warning := call_webhook(alert_settings(Path(config)), [alert], about):
        flow_run_logger(flow_run).warning("%s", warning)
        say(f"Warning: {warning}", style="yellow", stderr=True)


def without_needless_traceback(record: logging.LogRecord) -> bool:
    """A log filter. A served run that fails on bad input has said why in its state, but Prefect's
    engine goes on to log that state as an unexpected exception."""
    error = record.exc_info[1] if record.exc_info else None
    return not isinstance(error, FailedRun | ParameterTypeError)


def _emit(alert: Alert, resource: str, name: str, about: Mapping[str, str]) -> None:
    payload = alert.as_json()
    emit_event(
        payload.pop("event"),
        resource={"prefect.resource.id": resource, "prefect.resource.name": name},
        payload={**payload, **about},
    )
