"""The order of a run's stages. `--direct` and the Prefect flows differ only in their runner."""

from collections.abc import Callable, Sequence
from typing import Protocol, TypeVar

from varflow.data.config.model import Config
from varflow.data.config.request import Request
from varflow.tasks.backtest import backtest_jobs
from varflow.tasks.books import credit_jobs, portfolio_jobs
from varflow.tasks.forecast import forecast_jobs
from varflow.tasks.jobs import Job, Outcome
from varflow.tasks.publish import RunResult, publish
from varflow.tasks.series import prepare_series
from varflow.tasks.workspace import open_workspace

Result = TypeVar("Result")


class Runner(Protocol):
    def step(self, label: str, stage: Callable[[], Result]) -> Result:
        """Run a stage in this process, which holds the store's lock."""

    def jobs(self, label: str, jobs: Sequence[Job]) -> list[Outcome]:
        """Perform jobs anywhere, in any order, and return their outcomes in the jobs' order."""

    def tell(self, message: str) -> None:
        """Show what the present step is doing."""


def run_pipeline(config: Config, request: Request, runner: Runner) -> RunResult:
    def on_wait() -> None:
        runner.tell(f"Waiting for another run to finish with {config.store}")

    with open_workspace(config, request, on_wait) as work:
        runner.step("Ingest prices", lambda: prepare_series(work, runner.tell))
        for label, plan in (
            ("Forecast", forecast_jobs),
            ("Backtest", backtest_jobs),
            ("Analyse portfolios", portfolio_jobs),
            ("Assess credit", credit_jobs),
        ):
            if jobs := plan(work):
                work.absorb(jobs, runner.jobs(label, jobs))
        return runner.step("Publish", lambda: publish(work))
