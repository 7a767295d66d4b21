"""What a flow run tells the server beyond its states: artifacts, and an event for each alert."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from prefect.artifacts import create_link_artifact, create_table_artifact
from prefect.client.schemas.objects import FlowRun, State
from prefect.events import emit_event
from prefect.exceptions import FailedRun, ParameterTypeError
from prefect.logging.loggers import flow_run_logger

from varflow.data.store.run import Run
from varflow.reports.artifacts import Sheet, run_sheets
from varflow.reports.digest import Digest
from varflow.reports.terminal.console import say
from varflow.tasks.delivery.message import Message
from varflow.tasks.monitoring.alerts import Alert, Kind
from varflow.tasks.notify import Notifier

PARTLY_FAILED = "PartlyFailed"


def create_artifacts(run: Run, report: str | None) -> None:
    """`report` is the address of the run's report, if it is served."""
    link = f" **[Open the report →]({report})**" if report else ""
    for sheet in run_sheets(Digest(run)):
        create_artifact(replace(sheet, description=sheet.description + link))
    if report:
        title = f"The report as of {run.manifest.as_of}"
        create_link_artifact(report, title, key="report", description=f"From run `{run.id}`.")


def create_artifact(sheet: Sheet) -> None:
    create_table_artifact(sheet.cells(), key=sheet.key, description=sheet.description)


def emit_alerts(alerts: Sequence[Alert], run: Run, report: str | None) -> None:
    about = Message.of_run(run, alerts).about | ({"report": report} if report else {})
    for alert in alerts:
        kind, name = ("run", run.id) if alert.series is None else ("series", alert.series)
        _emit(alert, f"varflow.{kind}.{name}", name, about)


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
    message = Message.of(f"{verb}-{flow_run.id}", [alert], about)
    for warning in Notifier.of_file(Path(config)).send(message):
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
