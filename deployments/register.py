"""The deployments of one configuration, and what they missed while nothing served them."""

from collections.abc import Sequence
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any
from uuid import UUID

from prefect import Flow
from prefect.client.orchestration import get_client
from prefect.client.schemas.actions import DeploymentUpdate
from prefect.client.schemas.filters import DeploymentFilter, FlowRunFilter
from prefect.client.schemas.objects import FlowRun
from prefect.exceptions import ObjectNotFound
from prefect.runner import Runner
from prefect.schedules import Cron, Schedule
from prefect.types.entrypoint import EntrypointType

from varflow.data.config.model import Config
from varflow.data.store.store import Store
from varflow.flows.as_of import CATCH_UP
from varflow.flows.risk import backfill, credit, daily
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.estimators.registry import ESTIMATORS

_FLOWS: dict[str, Flow[..., Any]] = {"daily": daily, "backfill": backfill, "credit": credit}
_TITLES = {
    "as_of": "As-of date",
    "supersede": "Reason to supersede",
    "asked_by": "Asked by",
    "start": "First as-of date",
    "end": "Last as-of date",
    "books": "Credit books",
    "full": "Recompute everything",
    "config": "Configuration file",
}


async def register(runner: Runner, path: Path, config: Config, name: str) -> dict[str, UUID]:
    await _refuse_to_take_over(path, name)
    deployments = {}
    for kind, flow in _FLOWS.items():
        deployment = await flow.ato_deployment(
            name,
            schedules=_schedules(path, config) if flow is daily else [],
            parameters={"config": str(path)},
            tags=["varflow"],
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        deployments[kind] = await runner.aadd_deployment(deployment)
        async with get_client() as client:
            form = DeploymentUpdate(parameter_openapi_schema=_form(flow, path, config))
            await client.update_deployment(deployments[kind], form)
    return deployments


async def _refuse_to_take_over(path: Path, name: str) -> None:
    async with get_client() as client:
        try:
            existing = await client.read_deployment_by_name(f"{daily.name}/{name}")
        except ObjectNotFound:
            return
    other = Path(existing.parameters.get("config", path))
    if other.is_file() and not other.samefile(path):
        raise InputError(f"the deployments named {name!r} serve {other}; choose another --name")


def _schedules(path: Path, config: Config) -> list[Schedule]:
    if config.schedule is None:
        return []
    try:
        return [Cron(config.schedule.cron, timezone=config.schedule.timezone, slug="daily")]
    except ValueError as error:
        raise InputError(f"{path}: schedule: Prefect does not take it: {error}") from None


def _form(flow: Flow[..., Any], path: Path, config: Config) -> dict[str, Any]:
    """The flow's parameters with titles, this configuration's names, and no other file."""
    schema = flow.parameters.model_dump_for_openapi()
    fields = schema["properties"]
    for name, field in fields.items():
        field["title"] = _TITLES.get(name, name.capitalize())
    fields["config"] |= {"enum": [str(path)], "readOnly": True}
    choices = {
        "estimators": list(dict.fromkeys([*config.plan().estimators, *config.models, *ESTIMATORS])),
        "books": [book.name for book in config.credit],
    }
    for name, names in choices.items():
        if name in fields and names:
            fields[name]["items"]["enum"] = names
    return schema


async def _runs_of(
    deployments: Sequence[UUID], states: list[str], **filters: object
) -> list[FlowRun]:
    async with get_client() as client:
        return await client.read_flow_runs(
            deployment_filter=DeploymentFilter.model_validate({"id": {"any_": deployments}}),
            flow_run_filter=FlowRunFilter.model_validate(
                {"state": {"type": {"any_": states}}, **filters}
            ),
        )


async def catch_up(deployment: UUID, config: Config) -> date | None:
    """Start the schedule's most recent run if it never happened, and return its date.

    Prefect plans only a few runs ahead, so after a long outage even its late runs are stale.
    """
    due = config.schedule.last_due(datetime.now(UTC)) if config.schedule else None
    try:
        latest = Store(config.store).latest()
        if due is None or latest is None or latest.manifest.as_of >= due.date():
            return None
    except InputError:  # a damaged manifest, which the next run reports
        return None
    async with get_client() as client:
        since = {"after_": due, "before_": datetime.now(UTC)}
        planned = await _runs_of(
            [deployment], ["SCHEDULED", "COMPLETED"], expected_start_time=since
        )
        if any(run.auto_scheduled or CATCH_UP in run.tags for run in planned):
            return None
        await client.create_flow_run_from_deployment(
            deployment,
            parameters={"as_of": str(due.date())},
            name=f"catch-up-{due.date()}",
            tags=[CATCH_UP],
        )
    return due.date()
