"""Flow runs that died and told nobody, which a server would show as running for ever."""

import asyncio
from collections.abc import Collection
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any
from uuid import UUID

from prefect.client.orchestration import PrefectClient, get_client
from prefect.client.schemas.filters import FlowFilter, FlowRunFilter
from prefect.client.schemas.objects import FlowRun
from prefect.events.filters import EventFilter
from prefect.settings import get_current_settings
from prefect.states import Crashed

from varflow.flows.announcements import alert_on_failure
from varflow.flows.liveness import forget, liveness
from varflow.flows.risk import backfill, credit, daily

_MISSED_HEARTBEATS = 3
_SHORTEST_SILENCE = timedelta(minutes=10)


class DeadRuns:
    """Watches the runs of one configuration, whoever started them."""

    def __init__(self, config: Path, deployments: Collection[UUID]) -> None:
        self._config = config
        self._deployments = deployments
        self._suspects: set[UUID] = set()

    async def report_at_start(self, *, own_server: bool) -> None:
        """A server of our own ended with the last `serve`, and so did its deployments' runs."""
        async with get_client() as client:
            for run in await self._under_way(client):
                if own_server and run.deployment_id in self._deployments:
                    await _crash(client, run, "`varflow serve` ended while it was under way.")
                elif cause := await self._cause_of_death(client, run):
                    await _crash(client, run, cause)

    async def report(self) -> None:
        """Only a run found dead twice running: a live runner reports its own in between."""
        suspects, self._suspects = self._suspects, set()
        async with get_client() as client:
            for run in await self._under_way(client):
                if cause := await self._cause_of_death(client, run):
                    self._suspects.add(run.id)
                    if run.id in suspects:
                        await _crash(client, run, cause)

    async def _under_way(self, client: PrefectClient) -> list[FlowRun]:
        names = [flow.name for flow in (daily, backfill, credit)]
        runs = await client.read_flow_runs(
            flow_filter=FlowFilter.model_validate({"name": {"any_": names}}),
            flow_run_filter=FlowRunFilter.model_validate(
                {"state": {"type": {"any_": ["PENDING", "RUNNING"]}}}
            ),
        )
        return [run for run in runs if run.parameters.get("config") == str(self._config)]

    async def _cause_of_death(self, client: PrefectClient, run: FlowRun) -> str | None:
        found = liveness(run.id)
        if found != "unknown":
            return "Its process ended while it was under way." if found == "dead" else None
        # A worker's pending run may wait long for its machine, and has no heartbeat meanwhile.
        pending = run.state is None or run.state.is_pending()
        heartbeat = get_current_settings().flows.heartbeat_frequency
        if heartbeat is None or (pending and run.deployment_id not in self._deployments):
            return None
        silence = max(_SHORTEST_SILENCE, timedelta(seconds=_MISSED_HEARTBEATS * heartbeat))
        since = datetime.now(UTC) - silence
        if run.state is None or run.state.timestamp > since:
            return None
        signs = {
            "event": {"name": ["prefect.flow-run.heartbeat"]},
            "resource": {"id": [f"prefect.flow-run.{run.id}"]},
            "occurred": {"since": since},
        }
        if (await client.read_events(EventFilter.model_validate(signs), limit=1)).events:
            return None
        return f"It has sent no heartbeat for {silence.total_seconds() / 60:.0f} minutes."


async def _crash(client: PrefectClient, run: FlowRun, cause: str) -> None:
    """The alert comes first: were this process to die between the two, it is only repeated."""
    state: Any = Crashed(message=cause)
    await asyncio.to_thread(alert_on_failure, None, run, state)
    await client.set_flow_run_state(run.id, state, force=True)
    forget(run.id)
