"""The order of a run's stages. `--direct` and the Prefect flows differ only in their runner."""

import math
from contextlib import AbstractContextManager, ExitStack
from datetime import date

from varflow.data.config.model import Config
from varflow.data.config.request import Request
from varflow.data.store.store import Store
from varflow.flows.deadline import within_deadline
from varflow.flows.runners.protocol import Runner
from varflow.riskmodels.core.errors import InputError
from varflow.tasks.backtest import backtest_jobs
from varflow.tasks.credit import credit_jobs
from varflow.tasks.forecast import forecast_jobs
from varflow.tasks.market import prepare_series, read_prices
from varflow.tasks.monitor import monitor
from varflow.tasks.monitoring.alerts import Alert
from varflow.tasks.notify import Notifier, raise_alerts
from varflow.tasks.portfolio import portfolio_jobs
from varflow.tasks.publish import RunResult, publish
from varflow.tasks.runtime.workspace import Workspace, open_workspace

_STAGES = (
    ("Forecast", forecast_jobs),
    ("Backtest", backtest_jobs),
    ("Analyse portfolios", portfolio_jobs),
    ("Assess credit", credit_jobs),
)


def run_pipeline(config: Config, request: Request, runner: Runner) -> RunResult:
    """One evening's run, from reading the prices to raising the alerts.

    The sources are read first, with no lock, so a slow download holds up no other run. The stages
    then fill a draft, linking whatever an earlier version already holds, and one rename publishes
    it. A series that fails is left out and named; a run that fails publishes nothing.
    """
    with within_deadline(config, runner.record_failure):
        return _run_stages(config, request, runner)


def _run_stages(config: Config, request: Request, runner: Runner) -> RunResult:
    reading = runner.step("Read sources", lambda: read_prices(config, request, runner.tell))
    with _workspace(config, request, runner) as work:
        runner.step("Ingest prices", lambda: prepare_series(work, reading, runner.tell))
        reading.clear()  # a second copy of every price
        if not _compute(work, runner, stop_at_damage=True):
            work.start_again()
            _compute(work, runner, stop_at_damage=False)
        manifest = runner.step("Monitor", lambda: monitor(work))
        result = runner.step("Publish", lambda: publish(work, manifest))
    return runner.step("Raise alerts", lambda: raise_alerts(config, result, runner.announce))


def _compute(work: Workspace, runner: Runner, *, stop_at_damage: bool) -> bool:
    """Perform the stages that are made of jobs. False if it stopped at a damaged file."""
    for label, jobs_of in _STAGES:
        if jobs := jobs_of(work):
            outcomes = runner.jobs(label, jobs)
            if stop_at_damage and any(outcome.damaged for outcome in outcomes):
                return False
            work.absorb(jobs, outcomes)
    return True


def backfill_days(config: Config, request: Request, start: date, runner: Runner) -> list[date]:
    """The days from `start` to the request's on which any series has a price, newest first.

    In this order at most the first of their runs moves `latest` and raises alerts.
    """
    with within_deadline(config, runner.record_failure), ExitStack() as stack:
        reading = read_prices(config, request, runner.tell)
        work = stack.enter_context(_workspace(config, request, runner))
        runner.step("Find the trading days", lambda: prepare_series(work, reading, runner.tell))
        days = {day for history in work.histories.values() for day in history.dates.tolist()}
        if not days and work.failures:
            raise InputError(next(iter(work.failures.values())))
    if not (chosen := sorted((day for day in days if day >= start), reverse=True)):
        raise InputError(f"no series has a price from {start} to {request.as_of}")
    return chosen


def _workspace(
    config: Config, request: Request, runner: Runner
) -> AbstractContextManager[Workspace]:
    """Open the workspace, and raise one alert if another process keeps the store too long."""
    store = Store(config.store)
    patience = config.alerts.lock_minutes

    def on_wait(seconds: float) -> None:
        if seconds == 0:
            runner.tell(f"Waiting for another run to finish with {config.store}")
        elif seconds == math.ceil(patience * 60):
            text = (
                f"the run has waited {patience:g} minutes for {config.store}, which is locked by "
                f"{store.holder()}. If that has hung, end it; the store will come to no harm"
            )
            for message in [text, *Notifier.of(config).send_alone(Alert("run.stalled", text))]:
                runner.tell(f"Warning: {message}")

    return open_workspace(config, request, on_wait)
