"""`varflow serve`: a server, the three deployments, and a runner for them."""

import asyncio
import logging
import os
import signal
from collections.abc import Awaitable, Callable
from datetime import date
from pathlib import Path

import httpx
from prefect.runner import Runner

from varflow.data.config.model import Config
from varflow.deployments.dead_runs import DeadRuns
from varflow.deployments.listening import Site, listening
from varflow.deployments.register import catch_up, register
from varflow.flows.internals import send_records
from varflow.flows.runners.dask import check_dask_is_installed
from varflow.reports.terminal.console import say
from varflow.tasks.delivery.links import REPORTS_URL
from varflow.tasks.notify import Notifier

_POLL_SECONDS = 3
_RUNS_AT_ONCE = 2  # so that a long backfill does not keep the evening's run waiting
_DEAD_RUNS_SECONDS = 15
_OUTBOX_SECONDS = 600


def run_service(path: Path, config: Config, name: str, host: str | None, port: int | None) -> None:
    """Returns when it is told to stop."""
    if config.compute.on_dask:
        check_dask_is_installed()
    with listening(host or "127.0.0.1", port, config.store) as site:
        os.environ.setdefault(REPORTS_URL, site.reports)  # for the runs, which link to it
        try:
            asyncio.run(_serve(path, config, name, site))
        except* httpx.HTTPError:
            raise ConnectionError("the Prefect server was lost") from None
        finally:
            send_records()


async def _serve(path: Path, config: Config, name: str, site: Site) -> None:
    # Pausing at shutdown would delete the coming runs, which a restart should find waiting.
    runner = Runner(
        f"varflow-{name}", query_seconds=_POLL_SECONDS, limit=_RUNS_AT_ONCE, pause_on_shutdown=False
    )
    deployments = await register(runner, path, config, name)
    dead_runs = DeadRuns(path, deployments.values())
    await dead_runs.report_at_start(own_server=site.server is not None)
    missed = await catch_up(deployments["daily"], config)

    running = asyncio.create_task(runner.start())
    while not (runner.started or running.done()):
        await asyncio.sleep(0.05)
    stop = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):  # after the runner has set its own
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    _introduce(path, config, name, site, missed)
    chores = asyncio.gather(
        _every(_DEAD_RUNS_SECONDS, dead_runs.report),
        _every(_OUTBOX_SECONDS, lambda: asyncio.to_thread(_send_waiting_alerts, path)),
    )
    try:
        while not (stop.is_set() or running.done()):
            if site.server is not None:
                site.server.check_alive()
            await asyncio.sleep(0.2)
    except ConnectionError:
        running.cancel()
        await asyncio.gather(running, return_exceptions=True)
        raise
    finally:
        chores.cancel()
        await asyncio.gather(chores, return_exceptions=True)
    if not running.done():
        say("Stopping.", stderr=True)
        await runner.astop()
    await running


async def _every(seconds: float, chore: Callable[[], Awaitable[None]]) -> None:
    """A chore that fails, as when a joined server restarts, is left for the next time."""
    while True:
        try:
            await chore()
        except Exception:
            logging.getLogger("varflow").debug("A chore failed", exc_info=True)
        await asyncio.sleep(seconds)


def _send_waiting_alerts(path: Path) -> None:
    for problem in Notifier.of_file(path).send():
        say(f"Warning: {problem}", style="yellow", stderr=True)


def _introduce(path: Path, config: Config, name: str, site: Site, missed: date | None) -> None:
    say(f"Serving {path}", style="bold")
    say(f"UI: {site.ui}")
    say(f"Reports: {site.reports}/latest")
    say(f"Deployments: {name}, under the flows varflow-daily, varflow-backfill and varflow-credit")
    if config.schedule is None:
        say("There is no [schedule], so runs start only from the UI.")
    else:
        say(f"Schedule: {config.schedule.cron} in {config.schedule.timezone}")
    if missed is not None:
        say(f"The run due on {missed} was missed, and starts now.")
    say("Press Ctrl-C to stop.")
