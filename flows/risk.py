"""The daily, backfill and credit flows. Their docstrings are the text of the UI's forms."""

import logging
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Any

from prefect import flow, get_run_logger
from prefect.states import Completed, Failed, State

from varflow.data.config.loader import load_config
from varflow.data.config.model import Config
from varflow.data.config.request import Request
from varflow.flows.announcements import (
    PARTLY_FAILED,
    alert_on_failure,
    create_artifact,
    without_needless_traceback,
)
from varflow.flows.as_of import as_of_date, is_scheduled
from varflow.flows.liveness import marked_alive
from varflow.flows.pipeline import backfill_days, run_pipeline
from varflow.flows.runners.prefect import PrefectRunner, prefect_runner
from varflow.reports.artifacts import versions_sheet
from varflow.reports.digest import Digest
from varflow.reports.terminal.console import say
from varflow.reports.terminal.progress import Progress
from varflow.reports.verdict import verdict
from varflow.riskmodels.core.errors import InputError, unknown
from varflow.riskmodels.core.notice import texts
from varflow.riskmodels.core.text import counted
from varflow.tasks.publish import RunResult

_MOST_FAILURES_QUOTED = 5


@dataclass
class Caller:
    """A command in this process that shows a flow's progress and takes its result or error."""

    progress: Progress
    scheduled: bool = False
    results: list[RunResult] = field(default_factory=list)
    error: Exception | None = None


caller: ContextVar[Caller | None] = ContextVar("caller", default=None)

for _name in ("prefect.flow_runs", "prefect.engine"):
    logging.getLogger(_name).addFilter(without_needless_traceback)

_OPTIONS: dict[str, Any] = {
    "persist_result": False,
    "on_failure": [alert_on_failure],
    "on_crashed": [alert_on_failure],
}


@flow(name="varflow-daily", **_OPTIONS)
def daily(
    as_of: date | None = None,
    series: tuple[str, ...] = (),
    estimators: tuple[str, ...] = (),
    levels: tuple[float, ...] = (),
    horizons: tuple[int, ...] = (),
    full: bool = False,
    *,
    supersede: str | None = None,
    asked_by: str | None = None,
    config: str,
) -> State[Any]:
    """Refresh the prices, forecast VaR and ES, backtest them and publish a version.

    A run for a past date, or a narrowed one, is a version of its own and does not move `latest`.

    Args:
        as_of: Use no price after this date. Empty: every price, or a scheduled run's own day.
        series: Only these symbols, portfolios or credit books. Empty: all of them.
        estimators: Only these estimators. Empty: the configured ones.
        levels: Confidence levels as decimals, such as 0.99. Empty: the configured ones.
        horizons: Holding periods in trading days, 1 to 250. Empty: the configured ones.
        full: Recompute even what has not changed.
        supersede: Why this run's figures replace those published on wrong input. Empty: none do.
        asked_by: Who asks to supersede. Empty: the account that runs the flow.
        config: The path of varflow.toml on the machine that runs the flow.
    """
    request = Request(as_of, full, series, estimators, levels, horizons)
    request = replace(request, supersede=supersede or None, asked_by=asked_by)
    return _conclude(config, lambda settings, runner: _one_day(settings, request, runner))


@flow(name="varflow-backfill", **_OPTIONS)
def backfill(
    start: date,
    end: date,
    series: tuple[str, ...] = (),
    estimators: tuple[str, ...] = (),
    levels: tuple[float, ...] = (),
    horizons: tuple[int, ...] = (),
    *,
    config: str,
) -> State[Any]:
    """Publish a version as of each trading day in a range, newest first.

    Args:
        start: The first day of the range. Days on which no series has a price are passed over.
        end: The last day of the range.
        series: Only these symbols or portfolios. Empty: all of them.
        estimators: Only these estimators. Empty: the configured ones.
        levels: Confidence levels as decimals, such as 0.99. Empty: the configured ones.
        horizons: Holding periods in trading days, 1 to 250. Empty: the configured ones.
        config: The path of varflow.toml on the machine that runs the flow.
    """
    request = Request(end, False, series, estimators, levels, horizons)
    return _conclude(config, lambda settings, runner: _each_day(settings, request, start, runner))


@flow(name="varflow-credit", **_OPTIONS)
def credit(books: tuple[str, ...] = (), full: bool = False, *, config: str) -> State[Any]:
    """Assess the credit books alone, and publish a version.

    It moves `latest` only if those books are all that the configuration holds.

    Args:
        books: Only these credit books. Empty: all of them.
        full: Recompute even what has not changed.
        config: The path of varflow.toml on the machine that runs the flow.
    """
    return _conclude(config, lambda settings, runner: _credit_books(settings, books, full, runner))


def _one_day(config: Config, request: Request, runner: PrefectRunner) -> list[RunResult]:
    day = as_of_date(request.as_of, config)
    command = caller.get()
    scheduled = command.scheduled if command else is_scheduled()
    dated = replace(request, as_of=day, scheduled=scheduled)
    return [run_pipeline(config, dated, runner)]


def _each_day(
    config: Config, request: Request, start: date, runner: PrefectRunner
) -> list[RunResult]:
    end = as_of_date(request.as_of, config)
    if end is None or start > end:
        raise InputError(f"the range starts on {start}, after its end on {end}")
    runner.detailed = False
    results: list[RunResult] = []
    try:
        for day in backfill_days(config, request, start, runner):
            runner.prefix = f"{day}: "
            results.append(run_pipeline(config, replace(request, as_of=day), runner))
    except InputError as error:
        done = f"; {counted(len(results), 'later day')} had been done" if results else ""
        raise InputError(f"{runner.prefix}{error}{done}") from None
    finally:
        if results:
            create_artifact(versions_sheet([result.run for result in results]))
    return results


def _credit_books(
    config: Config, books: tuple[str, ...], full: bool, runner: PrefectRunner
) -> list[RunResult]:
    configured = tuple(book.name for book in config.credit)
    if not configured:
        raise InputError("the configuration has no [[credit]] book")
    for name in books:
        if name not in configured:
            raise InputError(unknown("credit book", name, configured))
    return _one_day(config, Request(full=full, series=books or configured), runner)


def _conclude(path: str, work: Callable[[Config, PrefectRunner], list[RunResult]]) -> State[Any]:
    """Do a flow's work and word its state. Bad input fails the run with no traceback."""
    watching = caller.get() or Caller(Progress(quiet=True))
    try:
        config = load_config(Path(path))
        with marked_alive(), prefect_runner(config, watching.progress) as runner:
            watching.results = work(config, runner)
        state = _state_of(watching.results)
    except (InputError, OSError) as error:
        watching.error = error
        state = Failed(message=str(error))
    get_run_logger().log(
        logging.INFO if state.is_completed() else logging.ERROR, "%s", state.message
    )
    if caller.get() is None and state.is_completed():
        say(state.message, stderr=True)
    return state


def _state_of(results: Sequence[RunResult]) -> State[Any]:
    notices = [each for result in results for each in result.notices]
    for text in texts(notices, "error"):
        get_run_logger().error("%s", text)
    for text in texts(notices, "warning"):
        get_run_logger().warning("%s", text)
    newest, manifest = results[0], results[0].run.manifest
    if len(results) > 1:
        days = f"{results[-1].run.manifest.as_of} to {manifest.as_of}"
        message = f"{counted(len(results), 'version')}, as of {days}, are in the store."
    elif not newest.published:
        message = f"Nothing has changed since run {manifest.run_id}, as of {manifest.as_of}."
    else:
        aside = (
            "" if newest.is_latest else f" It is a {manifest.scope} run, so latest did not move."
        )
        message = f"Published run {manifest.run_id}, as of {manifest.as_of}.{aside}"
    message = " ".join([message, *verdict(Digest(newest.run))])
    failures = {name: why for each in results for name, why in each.run.manifest.failures.items()}
    if not failures:
        return Completed(message=message)
    quoted = "; ".join(list(dict.fromkeys(failures.values()))[:_MOST_FAILURES_QUOTED])
    return Failed(name=PARTLY_FAILED, message=f"{message} {len(failures)} failed: {quoted}")
