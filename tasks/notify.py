"""One POST of a run's alerts. The address is a secret, so no message quotes it."""

import html
import time
import tomllib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from varflow.data.config.loader import validated
from varflow.data.config.model import Config
from varflow.data.config.operations import Alerts
from varflow.data.readers.tabular.text import decode
from varflow.reports.figures import counted
from varflow.tasks.monitoring.alerts import Alert

TIMEOUT_SECONDS = 10.0
PAUSES_SECONDS = (1.0, 3.0)
_MOST_LINES = 20
_WORTH_RETRYING = (408, 429)


def call_webhook(settings: Alerts, alerts: Sequence[Alert], about: Mapping[str, Any]) -> str | None:
    """Returns a warning if the alerts were not delivered, and never raises."""
    if settings.webhook is None or not alerts:
        return None
    body = {"text": _text(alerts), **about, "alerts": [alert.as_json() for alert in alerts]}
    for pause in (*PAUSES_SECONDS, None):
        problem, may_pass = _post(settings.webhook.get_secret_value(), body)
        if problem is None:
            return None
        if pause is None or not may_pass:
            break
        time.sleep(pause)
    return f"the webhook did not take {counted(len(alerts), 'alert')}: {problem}"


@contextmanager
def alerting_on_failure(config: Config, tell: Callable[[str], None]) -> Iterator[None]:
    """For a failure that no Prefect flow is there to report."""
    try:
        yield
    except Exception as error:
        failed = Alert("run.failed", f"the run failed: {str(error) or repr(error)}")
        if warning := call_webhook(config.alerts, [failed], {"store": str(config.store)}):
            tell(f"Warning: {warning}")
        raise


def alert_settings(config: Path) -> Alerts:
    """The webhook alone, so that a run which fails on another key can still say so."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        text, _ = decode(config.read_bytes(), str(config))
        return validated(Alerts, {"webhook": tomllib.loads(text)["alerts"]["webhook"]})
    return Alerts()


def _text(alerts: Sequence[Alert]) -> str:
    lines = [alert.message for alert in alerts[:_MOST_LINES]]
    if len(alerts) > _MOST_LINES:
        lines.append(f"… and {len(alerts) - _MOST_LINES} more")
    # Chat services show `text`, and take <…> in it for a link or a mention.
    return html.escape("\n".join(f"varflow: {line}" for line in lines), quote=False)


def _post(url: str, body: Mapping[str, Any]) -> tuple[str | None, bool]:
    """What went wrong, if anything, and whether another try might do better."""
    import httpx

    try:
        # Streamed and left unread: a reply that never ends must not hold up the run.
        with httpx.stream("POST", url, json=body, timeout=TIMEOUT_SECONDS) as reply:
            if reply.is_success:
                return None, False
            may_pass = reply.is_server_error or reply.status_code in _WORTH_RETRYING
            return f"it answered with status {reply.status_code}", may_pass
    except httpx.TimeoutException:
        return f"it did not answer in {TIMEOUT_SECONDS:g} s", True
    except Exception as error:
        return f"it could not be reached ({type(error).__name__})", True
