"""`notify`: Teams, Google Chat, Discord, Slack, e-mail and the rest, through apprise."""

import logging
import re
import smtplib
import ssl
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from varflow.data.sources.connections import connection_failure
from varflow.data.sources.retries import Failure, Transient, refusal
from varflow.riskmodels.core.text import counted
from varflow.tasks.delivery.message import Message

_LOG = logging.getLogger("apprise")
_MOST_LINES = 200
_MENTION = re.compile(r"(?<=@)(?=everyone|here|all|channel)|(?<=<)(?=[@!#])|(?<=\])(?=\()")
_MARKDOWN = re.compile(r"[\\`*_~\[\]<>]")
_ONE_AT_A_TIME = threading.Lock()


class PartlyDelivered(Failure):
    """Some recipients have it, and would get it twice if it were sent again."""


def service_at(url: str) -> Any:
    """apprise's plugin for the address. Nothing is sent."""
    import apprise

    _LOG.propagate = False  # its lines may quote the address
    _LOG.setLevel(logging.DEBUG)
    asset = apprise.AppriseAsset(
        app_id="varflow", app_desc="varflow", image_url_mask="", image_url_logo="", async_mode=False
    )
    if (service := apprise.Apprise.instantiate(url, asset=asset)) is None:
        raise Failure("apprise does not know the address, or a part of it is missing")
    return service


def send_through_apprise(url: str, message: Message, report: str | None) -> None:
    """One try. Raises Failure, whose text never quotes the address."""
    import apprise

    service = service_at(url)
    as_of = f" as of {message.about['as_of']}" if "as_of" in message.about else ""
    desk = _inert(Path(message.about.get("store") or message.about.get("config", "")).parent.name)
    title = f"varflow: {counted(len(message.alerts), 'alert')}{as_of}{f' ({desk})' if desk else ''}"
    room = service.body_maxlen - len(title) - len(report or "") - 80
    if service.notify_format == "markdown":  # as text, apprise would escape the link's dots
        lines = message.lines(_MOST_LINES, room, lambda t: _MARKDOWN.sub(r"\\\g<0>", _inert(t)))
        body, form = "\n\n".join(lines + ([f"[Report]({report})"] if report else [])), "markdown"
    else:
        lines = message.lines(_MOST_LINES, room, _inert)
        body, form = "\n".join(lines + ([f"Report: {report}"] if report else [])), "text"

    attempt = _Attempt()
    with attempt.watching():
        sender = apprise.Apprise(service)
        sent = sender.notify(body, title, "warning", body_format=form)
    if not sent:
        raise attempt.failure()


def _inert(text: str) -> str:
    """With a zero-width space in whatever a chat would take for a mention or a link."""
    return _MENTION.sub("\u200b", text)


class _Attempt(logging.Handler):
    """Finds out why a message was not taken, since apprise returns only that it was not."""

    def __init__(self) -> None:
        super().__init__()
        self._failure: Failure | None = None
        self._reached_someone = False
        self._callers_error = sys.exception()

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Its plugins call `requests.post` and take no session, so for the length of the call
        requests itself trusts the system's certificates and shows us each reply."""
        import truststore
        from requests.adapters import HTTPAdapter

        def send_and_look(*arguments: Any, **options: Any) -> Any:
            reply = send(*arguments, **options)
            if not reply.ok:
                answer = f"it answered with status {reply.status_code}"
                self._failure = refusal(answer, reply.status_code, reply.headers.get("Retry-After"))
            return reply

        with _ONE_AT_A_TIME:
            send, trusted_already = HTTPAdapter.send, ssl.SSLContext is truststore.SSLContext
            HTTPAdapter.send = send_and_look  # type: ignore[method-assign]
            truststore.inject_into_ssl()
            _LOG.addHandler(self)
            try:
                yield
            finally:
                _LOG.removeHandler(self)
                HTTPAdapter.send = send  # type: ignore[method-assign]
                if not trusted_already:
                    truststore.extract_from_ssl()

    def emit(self, record: logging.LogRecord) -> None:
        """A plugin logs while it handles the exception, which is therefore at hand."""
        error = sys.exception()
        if record.levelno == logging.INFO:
            self._reached_someone |= record.getMessage().startswith("Sent ")
        elif isinstance(error, smtplib.SMTPResponseException):
            what = "the login" if isinstance(error, smtplib.SMTPAuthenticationError) else "it"
            cause = f"the mail server refused {what} with code {error.smtp_code}"
            self._failure = Transient(cause) if error.smtp_code < 500 else Failure(cause)
        elif isinstance(error, smtplib.SMTPRecipientsRefused):
            self._failure = Failure(f"the mail server refused {', '.join(error.recipients)}")
        elif isinstance(error, OSError) and error is not self._callers_error:
            self._failure = connection_failure(error)

    def failure(self) -> Failure:
        failure = self._failure or Failure("the service refused it")
        return PartlyDelivered(str(failure)) if self._reached_someone else failure
