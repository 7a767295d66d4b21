"""Which day a flow run is for."""

from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

from prefect.client.orchestration import get_client
from prefect.context import FlowRunContext

from varflow.data.config.model import Config
from varflow.riskmodels.core.errors import InputError

CATCH_UP = "catch-up"
"""The tag of a run that stands in for a scheduled one that was missed."""
_EARLIEST_TIME_ZONE = timedelta(hours=14)


def is_scheduled() -> bool:
    context = FlowRunContext.get()
    run = context.flow_run if context else None
    return run is not None and (run.auto_scheduled or CATCH_UP in run.tags)


def as_of_date(given: date | None, config: Config) -> date | None:
    """The date in the form; else a scheduled run's own day in its schedule's time zone.

    It is the day on which the run was due, however late it starts.
    """
    context = FlowRunContext.get()
    if context is None or (run := context.flow_run) is None or run.deployment_id is None:
        return given
    if given is not None:
        if given > (datetime.now(UTC) + _EARLIEST_TIME_ZONE).date():
            raise InputError(f"the as-of date {given} is in the future")
        return given
    if not run.auto_scheduled or run.expected_start_time is None:
        return None
    # A schedule may have been edited in the UI, or replaced since it made this run.
    with get_client(sync_client=True) as client:
        schedules = client.read_deployment(run.deployment_id).schedules
    makers = [each for each in schedules if run.created_by and each.id == run.created_by.id]
    zones = [getattr(each.schedule, "timezone", None) or "UTC" for each in makers or schedules]
    zone = zones[0] if zones else config.schedule.timezone if config.schedule else "UTC"
    return run.expected_start_time.astimezone(ZoneInfo(zone)).date()
