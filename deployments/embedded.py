"""`varflow run` on Prefect: on the configured server, or on one that lasts as long as the run."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import asdict
from pathlib import Path

from varflow.data.config.loader import load_config
from varflow.data.config.request import Request
from varflow.flows.environment import prepare_prefect
from varflow.flows.internals import abandon_events, send_records
from varflow.reports.terminal.progress import Progress
from varflow.riskmodels.core.notice import warning
from varflow.tasks.notify import alerting_on_failure
from varflow.tasks.publish import RunResult


def run_on_prefect(config_path: Path, request: Request, progress: Progress) -> RunResult:
    prepare_prefect(console_level="CRITICAL")
    config = load_config(config_path)
    with ExitStack() as stack:
        # Once the flow has started, its own hooks raise the alert.
        with alerting_on_failure(config, progress.tell):
            stack.enter_context(_server(progress))
        return _run_daily(config_path, request, progress)


@contextmanager
def _server(progress: Progress) -> Iterator[None]:
    from prefect.settings import get_current_settings

    from varflow.deployments.server import check_configured_server, own_server

    if get_current_settings().api.url:
        check_configured_server()
        yield
        return
    with own_server() as server:
        with progress.stage("Start a Prefect server"):
            server.wait_until_ready()
        yield


def _run_daily(config_path: Path, request: Request, progress: Progress) -> RunResult:
    import httpx

    from varflow.flows.risk import Caller, caller, daily

    watching = Caller(progress, request.scheduled)
    form = {key: value for key, value in asdict(request).items() if key != "scheduled"}
    token = caller.set(watching)
    try:
        state = daily(**form, config=str(config_path.absolute()), return_state=True)
        if watching.error is not None:
            raise watching.error
        if not watching.results:
            state.result()  # raises what the flow did not expect
    except httpx.HTTPError as error:
        abandon_events()
        lost = f"the Prefect server was lost during the run ({type(error).__name__})"
        if not watching.results:
            raise ConnectionError(lost) from None
        text = f"{lost}, so its record there is incomplete"
        watching.results[0].notices.insert(0, warning("server_lost", None, text))
    finally:
        caller.reset(token)
        send_records()
    return watching.results[0]
