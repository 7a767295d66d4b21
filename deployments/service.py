"""`varflow serve`: a server, the three deployments, and a runner for them."""

import asyncio
import signal
from contextlib import ExitStack
from datetime import date
from ipaddress import ip_address
from pathlib import Path

import httpx
from prefect.runner import Runner
from prefect.settings import get_current_settings

from varflow.data.config.model import Config
from varflow.deployments.register import catch_up, register, report_abandoned_runs
from varflow.deployments.server import Server, check_configured_server, own_server
from varflow.flows.runners.dask import check_dask_is_installed
from varflow.flows.runners.dask_worker import send_records
from varflow.reports.terminal.console import say
from varflow.reports.terminal.progress import Progress
from varflow.riskmodels.core.errors import InputError

DEFAULT_PORT = 4200
_POLL_SECONDS = 3
_RUNS_AT_ONCE = 2  # so that a long backfill does not keep the evening's run waiting


def run_service(path: Path, config: Config, name: str, host: str | None, port: int | None) -> None:
    """Returns when it is told to stop."""
    if config.compute.on_dask:
        check_dask_is_installed()
    settings = get_current_settings()
    with ExitStack() as stack:
        if settings.api.url:
            if host is not None or port is not None:
                raise InputError(
                    "--host and --port are for a server of varflow's own, but PREFECT_API_URL "
                    "names one to join; unset it, or leave them out"
                )
            check_configured_server()
            server, ui = None, settings.ui_url or settings.api.url
        else:
            host = host or "127.0.0.1"
            login = settings.server.api.auth_string
            check_exposure(host, None if login is None else login.get_secret_value())
            port = DEFAULT_PORT if port is None else port
            server = stack.enter_context(own_server(host, port, embedded=False))
            with Progress().stage("Start the Prefect server"):
                server.wait_until_ready()
            ui = server.url
        stack.callback(send_records)
        try:
            asyncio.run(_serve(path, config, name, server, ui))
        except* httpx.HTTPError:
            raise ConnectionError("the Prefect server was lost") from None


def check_exposure(host: str, login: str | None) -> None:
    """Whoever reaches the API can start runs. No name but localhost is trusted to be loopback."""
    try:
        private = ip_address(host).is_loopback
    except ValueError:
        private = host == "localhost"
    user, _, password = (login or "").partition(":")
    if not private and not (user and password):
        raise InputError(
            f"--host {host} would let other machines reach the server, so it needs a login: "
            "set PREFECT_SERVER_API_AUTH_STRING to user:password"
        )


async def _serve(path: Path, config: Config, name: str, server: Server | None, ui: str) -> None:
    # Pausing at shutdown would delete the coming runs, which a restart should find waiting.
    runner = Runner(
        f"varflow-{name}", query_seconds=_POLL_SECONDS, limit=_RUNS_AT_ONCE, pause_on_shutdown=False
    )
    deployments = await register(runner, path, config, name)
    if server is not None:
        await report_abandoned_runs(list(deployments.values()))
    missed = await catch_up(deployments["daily"], config)

    running = asyncio.create_task(runner.start())
    while not (runner.started or running.done()):
        await asyncio.sleep(0.05)
    stop = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):  # after the runner has set its own
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    _introduce(path, config, name, ui, missed)
    try:
        while not (stop.is_set() or running.done()):
            if server is not None:
                server.check_alive()
            await asyncio.sleep(0.2)
    except ConnectionError:
        running.cancel()
        await asyncio.gather(running, return_exceptions=True)
        raise
    if not running.done():
        say("Stopping.", stderr=True)
        await runner.astop()
    await running


def _introduce(path: Path, config: Config, name: str, ui: str, missed: date | None) -> None:
    say(f"Serving {path}", style="bold")
    say(f"UI: {ui}")
    say(f"Deployments: {name}, under the flows varflow-daily, varflow-backfill and varflow-credit")
    if config.schedule is None:
        say("There is no [schedule], so runs start only from the UI.")
    else:
        say(f"Schedule: {config.schedule.cron} in {config.schedule.timezone}")
    if missed is not None:
        say(f"The run due on {missed} was missed, and starts now.")
    say("Press Ctrl-C to stop.")
