"""`webhook`: one JSON POST for a run, with a `text` for Slack and the `alerts` for programs."""

import html
import re
from typing import Any
from urllib.parse import urlsplit

from varflow.data.sources.connections import connection_failure, trusted_certificates
from varflow.data.sources.retries import Failure, Transient, refusal
from varflow.tasks.delivery.message import Message

TIMEOUT_SECONDS = 10.0
_MOST_LINES = 20
_MOST_CHARACTERS = 35_000
_OTHER_FORMATS = {
    r"logic\.azure\.\w+|powerplatform\.[\w.]+": "Teams",
    r"chat\.googleapis\.com": "Google Chat",
    r"discord(app)?\.com": "Discord",
}


def post_to_webhook(url: str, message: Message, report: str | None) -> None:
    """Post a message once. Raises Failure if it is not taken."""
    lines = [f"varflow: {line}" for line in message.lines(_MOST_LINES, _MOST_CHARACTERS)]
    link = {"report": report} if report else {}
    # Chat services show `text`, and take <…> in it for a link or a mention.
    text = html.escape("\n".join([*lines, *link.values()]), quote=False)
    body = {"text": text, **message.about, **link, "alerts": message.alerts}
    request("POST", url, json=body, headers={"Idempotency-Key": message.id})


def request(method: str, url: str, **content: Any) -> None:
    """Make one HTTP request. Raises Failure, whose text never quotes the address."""
    import httpx

    try:
        # Streamed and left unread: a reply that never ends must not hold up the run.
        with httpx.stream(
            method, url, timeout=TIMEOUT_SECONDS, verify=trusted_certificates(), **content
        ) as reply:
            if not reply.is_success:
                answer = f"it answered with status {reply.status_code}"
                raise refusal(answer, reply.status_code, reply.headers.get("Retry-After"))
    except httpx.TimeoutException:
        raise Transient(f"it did not answer in {TIMEOUT_SECONDS:g} s") from None
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        raise connection_failure(error) from None
    except UnicodeError:
        raise Failure("its address is not valid") from None


def misplaced(url: str) -> str | None:
    """A caution for the address of a service that does not show this body, and may not say so."""
    host = urlsplit(url).hostname or ""
    for pattern, service in _OTHER_FORMATS.items():
        if re.search(rf"(^|\.)({pattern})$", host):
            return (
                f"the webhook looks like {service}, which does not show its body; to reach "
                f"{service}, move the address to `notify`"
            )
    return None
