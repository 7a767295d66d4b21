"""Trying a configuration without running it: nothing is forecast, and the store is not changed."""

from collections.abc import Callable, Iterator
from datetime import UTC, datetime

from varflow.data.config.model import Config
from varflow.tasks.checking.alerts import check_alerts
from varflow.tasks.checking.finding import Finding
from varflow.tasks.checking.inputs import check_credit, check_series, rehearsal
from varflow.tasks.checking.limits import check_limits_match
from varflow.tasks.checking.store import check_store


def check_configuration(
    config: Config, progress: Callable[[str], None], *, send_test: bool
) -> Iterator[tuple[str, list[Finding]]]:
    """Each topic with its findings, as soon as they are known."""
    yield "Store", list(check_store(config.store))
    with rehearsal(config) as work:
        yield "Prices and positions", list(check_series(work, progress))
        yield "Credit books", [each for book in config.credit for each in check_credit(book)]
        yield "Limits", list(check_limits_match(work))
    yield "Alerts", list(check_alerts(config, send_test))
    if config.schedule is not None:
        due = config.schedule.next_due(datetime.now(UTC))
        text = f"the next run is due on {due:%A %Y-%m-%d at %H:%M} in {config.schedule.timezone}"
        yield "Schedule", [Finding("ok", text)]
