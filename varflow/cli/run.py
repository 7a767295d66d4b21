"""`varflow run`."""

from datetime import date, datetime
from pathlib import Path
from typing import Annotated
from zoneinfo import ZoneInfo

from cyclopts import Parameter

from varflow.cli.status import SOME_FAILED
from varflow.data.config.loader import DEFAULT_CONFIG, load_config
from varflow.data.config.request import Request
from varflow.flows.runners.threads import run_direct
from varflow.reports.digest import Digest
from varflow.reports.terminal.progress import Progress
from varflow.reports.terminal.summary import print_location, print_summary
from varflow.tasks.notify import load_or_alert

_Several = Parameter(consume_multiple=True)


def run(
    config: Path = DEFAULT_CONFIG,
    *,
    as_of: date | None = None,
    full: bool = False,
    direct: bool = False,
    scheduled: bool = False,
    supersede: str | None = None,
    series: Annotated[tuple[str, ...], _Several] = (),
    estimators: Annotated[tuple[str, ...], _Several] = (),
    levels: Annotated[tuple[float, ...], _Several] = (),
    horizons: Annotated[tuple[int, ...], _Several] = (),
) -> int:
    """Run the daily flow and publish its results.

    A run for a past date, or one narrowed by the last four options, is kept as a version of its
    own and does not move `latest`.

    Parameters
    ----------
    config
        The configuration file.
    as_of
        Use no price after this date (YYYY-MM-DD).
    full
        Recompute everything, even what has not changed.
    direct
        Run the same stages without Prefect.
    scheduled
        This is the evening's run, as cron starts it: it is as of today, and raises an alert if it
        finds no new price on a trading day or does not move `latest`.
    supersede
        The reason for which this run's figures replace those that were published on wrong input.
        The old rows go to the table `superseded`.
    series
        Only these series, portfolios or credit books.
    estimators
        Only these estimators.
    levels
        These levels instead of the configured ones.
    horizons
        These horizons instead of the configured ones.
    """
    if scheduled and as_of is None:
        schedule = load_or_alert(config, Progress().tell).schedule
        as_of = datetime.now(ZoneInfo(schedule.timezone) if schedule else None).date()
    request = Request(as_of, full, series, estimators, levels, horizons, scheduled, supersede)
    return run_and_summarise(config, request, direct=direct)


def run_and_summarise(path: Path, request: Request, *, direct: bool) -> int:
    config = load_config(path)
    request.plan(config)  # refuses a bad request before a server is started for it
    if direct:
        result = run_direct(config, request, Progress())
    else:
        from varflow.deployments.embedded import run_on_prefect

        result = run_on_prefect(path, request, Progress())
    print_summary(Digest(result.run), result.notices)
    print_location(result.run, published=result.published, is_latest=result.is_latest)
    return SOME_FAILED if result.run.manifest.failures else 0
