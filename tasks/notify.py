"""The notify stage: send what waits in the outbox to every destination that lacks it."""

import tomllib
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self
from uuid import uuid4

from varflow.data.config.loader import load_config, validated
from varflow.data.config.model import Config
from varflow.data.config.operations import Alerts
from varflow.data.readers.tabular.text import decode
from varflow.data.sources.retries import Failure, Transient
from varflow.data.store.run import Run
from varflow.data.store.store import Store
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.notice import warning
from varflow.riskmodels.core.text import counted
from varflow.tasks.delivery.chat_and_mail import PartlyDelivered
from varflow.tasks.delivery.destinations import Destination, destinations
from varflow.tasks.delivery.heartbeat import send_heartbeat
from varflow.tasks.delivery.links import report_link
from varflow.tasks.delivery.message import Message
from varflow.tasks.delivery.outbox import Outbox
from varflow.tasks.monitoring.alerts import Alert, alerts_of
from varflow.tasks.publish import RunResult
from varflow.tasks.runtime.guard import failing_alone


@dataclass(frozen=True)
class Notifier:
    """Sends a store's alerts. If `settings` are not `whole`, they may lack a destination."""

    settings: Alerts
    store: Path | None
    whole: bool = True

    @classmethod
    def of(cls, config: Config) -> Self:
        return cls(config.alerts, config.store)

    @classmethod
    def of_file(cls, path: Path) -> Self:
        """From what can be read of a configuration, so that a run which fails on a bad key can
        still say so."""
        try:
            keys = tomllib.loads(decode(path.read_bytes(), str(path))[0])
            store = Path(path.absolute().parent, Path(keys.get("store", "store")).expanduser())
            alerts = dict(keys.get("alerts", {}))
        except (OSError, ValueError, TypeError):
            return cls(Alerts(), None, whole=False)
        with suppress(ValueError):
            return cls(validated(Alerts, alerts), store, whole="alerts" in keys)
        return cls(_usable(alerts), store, whole=False)

    def send(self, *new: Message, published: Run | None = None) -> list[str]:
        """Send the `new` messages and all that wait. Returns warnings, and never raises.

        A destination gets a message once, unless the process dies between its reply and the
        record of it. The alerts of a run just `published` go out even if the outbox fails.
        """
        problems: list[str] = []
        with ExitStack() as stack:
            outbox = stack.enter_context(self._outbox(problems))
            messages = self._gathered(outbox, new, problems)
            if published is not None and problems:
                with _noting(problems):
                    if (alerts := alerts_of(published)) and not _holds(outbox, published, messages):
                        messages.append(Message.of_run(published, alerts))
            everyone = destinations(self.settings)
            for destination in everyone:
                lacking = [each for each in messages if destination.key not in each.delivered]
                problems += self._deliver(destination, lacking, outbox)
            for message in messages:
                if outbox and self.whole and all(to.key in message.delivered for to in everyone):
                    with _noting(problems):
                        outbox.remove(message)
        return list(dict.fromkeys(problems))

    def send_alone(self, alert: Alert) -> list[str]:
        """Send an alert that belongs to no version. Returns warnings, and never raises."""
        name = f"{alert.kind.partition('.')[2]}-{uuid4()}"
        return self.send(Message.of(name, [alert], {"store": str(self.store)}))

    @contextmanager
    def _outbox(self, problems: list[str]) -> Iterator[Outbox | None]:
        """None without a store that can be written, and then alerts have one chance."""
        with ExitStack() as stack:
            outbox = None
            if self.store is not None and self.store.is_dir():
                with _noting(problems):
                    opened = Outbox(Store(self.store).checked())
                    stack.enter_context(opened.locked())
                    outbox = opened
            yield outbox

    def _gathered(
        self, outbox: Outbox | None, new: Sequence[Message], problems: list[str]
    ) -> list[Message]:
        waiting = []
        if outbox is not None:
            with _noting(problems):
                outbox.collect()
                for message in new:
                    outbox.add(message)
            with _noting(problems):
                waiting = outbox.waiting()
            problems += outbox.problems
        kept = {message.id for message in waiting}
        return waiting + [message for message in new if message.id not in kept]

    def _deliver(
        self, destination: Destination, messages: Sequence[Message], outbox: Outbox | None
    ) -> list[str]:
        problems: list[str] = []
        cause = None
        for message in messages:
            run_id = message.about.get("run_id")
            try:
                destination.send(message, report_link(self.settings, run_id) if run_id else None)
                problems += filter(None, [destination.caution()])
            except PartlyDelivered as failure:
                problems.append(f"{destination.name} reached only some recipients: {failure}")
            except Transient as failure:
                cause = str(failure)
                break  # it is down, and each further message would only hold up the run
            except Exception as error:
                cause = str(error) if isinstance(error, Failure) else type(error).__name__
                continue
            message.delivered.append(destination.key)
            if outbox is not None:
                with _noting(problems):
                    outbox.save(message)
        if cause is not None:
            left = sum(len(m.alerts) for m in messages if destination.key not in m.delivered)
            later = ". The next run tries again" if outbox else ""
            problems.append(
                f"{destination.name} did not take {counted(left, 'alert')}: {cause}{later}"
            )
        return problems


def raise_alerts(
    config: Config, result: RunResult, announce: Callable[[RunResult, Sequence[Alert]], None]
) -> RunResult:
    """Send the run's alerts and any that wait, `announce` the run, and send its heartbeat.

    The version is published by now, so whatever goes wrong here is a warning.
    """
    is_new = result.published or result.displaced is not None
    problems = Notifier.of(config).send(published=result.run if is_new else None)
    # If alerts cannot be delivered, the missing heartbeat is the only way left to be heard.
    if result.is_good and not problems:
        problems += send_heartbeat(config.alerts)
    incomplete = "Prefect's events and artifacts may be incomplete"
    with failing_alone("Announcing", lambda why: problems.append(f"{incomplete}: {why}"), fatal=()):
        announce(result, alerts_of(result.run) if is_new else [])
    notices = [warning("undelivered", None, text) for text in problems]
    return replace(result, notices=[*notices, *result.notices])


def keep_alerts(store: Store, run: Run) -> bool:
    """Take a version's alerts into the outbox before it is removed.

    Returns False if they would be lost, because the outbox lacks them and cannot be written.
    """
    outbox = Outbox(store)
    try:
        with outbox.locked():
            outbox.collect()
    except OSError:
        with suppress(ValueError, OSError):  # a damaged version has none to lose
            return outbox.has_collected(run) or not alerts_of(run)
    return True


@contextmanager
def alerting_on_failure(config: Config, tell: Callable[[str], None]) -> Iterator[None]:
    """For a failure that no Prefect flow is there to report."""
    try:
        yield
    except Exception as error:
        _report_failure(Notifier.of(config), error, tell)
        raise


def load_or_alert(path: Path, tell: Callable[[str], None]) -> Config:
    """The configuration of a run that nobody watches, so a bad one raises an alert."""
    try:
        return load_config(path)
    except InputError as error:
        _report_failure(Notifier.of_file(path), error, tell)
        raise


def _report_failure(notifier: Notifier, error: Exception, tell: Callable[[str], None]) -> None:
    failed = Alert("run.failed", f"the run failed: {str(error) or repr(error)}")
    for problem in notifier.send_alone(failed):
        tell(f"Warning: {problem}")


def _holds(outbox: Outbox | None, run: Run, messages: Sequence[Message]) -> bool:
    return any(each.id == run.id for each in messages) or bool(outbox and outbox.has_collected(run))


def _usable(alerts: dict[str, Any]) -> Alerts:
    """The destinations of an `[alerts]` table that has a fault, less any that are the fault."""
    usable = {}
    for key in ("webhook", "notify", "reports_url"):
        with suppress(KeyError, ValueError):
            validated(Alerts, {key: alerts[key]})
            usable[key] = alerts[key]
    return validated(Alerts, usable)


def _noting(problems: list[str]) -> AbstractContextManager[None]:
    """Guard a use of the outbox, whose failure must not keep tonight's alerts from going out."""
    failed = "the outbox failed, so an alert may come late or twice"
    return failing_alone("The outbox", lambda why: problems.append(f"{failed}: {why}"), fatal=())
