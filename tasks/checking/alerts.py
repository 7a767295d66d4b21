"""Whether alerts would reach anyone."""

from collections.abc import Iterator
from uuid import uuid4

from varflow.data.config.model import Config
from varflow.data.sources.retries import Failure
from varflow.data.sources.secrets import filled_address
from varflow.data.store.store import Store
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.text import counted
from varflow.tasks.checking.finding import Finding
from varflow.tasks.delivery.destinations import destinations
from varflow.tasks.delivery.links import report_link
from varflow.tasks.delivery.message import Message
from varflow.tasks.delivery.outbox import Outbox


def check_alerts(config: Config, send_test: bool) -> Iterator[Finding]:
    """A test alert goes straight to each destination, and never into the outbox."""
    everyone = destinations(config.alerts)
    if not everyone:
        text = "[alerts] has no `notify` or `webhook`, so no alert is sent to anyone"
        yield Finding("error" if send_test else "warning", text)
    text = "this is a test from `varflow check`; nothing is wrong"
    test = Message(
        id=f"test-{uuid4()}",
        about={"store": str(config.store)},
        alerts=[{"event": "varflow.test", "series": None, "message": text}],
    )
    for destination in everyone:
        try:
            name = f"{destination.name} ({destination.service()})"
            if caution := destination.caution():
                raise Failure(caution)
            if send_test:
                destination.send(test, report_link(config.alerts, "latest"))
        except Failure as failure:
            yield Finding("error", f"{destination.name}: {failure}")
        else:
            result = "took the test alert" if send_test else "has a valid address"
            yield Finding("ok", f"{name} {result}")
    if config.alerts.heartbeat is not None:  # never called, or it would hide a missed run
        try:
            filled_address(config.alerts.heartbeat.get_secret_value())
        except InputError as error:
            yield Finding("error", f"the heartbeat: {error}")
    outbox = Outbox(Store(config.store))
    if waiting := outbox.waiting():
        alerts = counted(sum(len(message.alerts) for message in waiting), "alert")
        since = f"{waiting[0].raised:%Y-%m-%d %H:%M} UTC"
        yield Finding("warning", f"the outbox holds {alerts}, the oldest from {since}")
    yield from (Finding("warning", problem) for problem in outbox.problems)
