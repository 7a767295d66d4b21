"""Where alerts go: the `webhook`, and each address under `notify`."""

import hashlib
import re
from collections.abc import Callable
from dataclasses import dataclass, field

from varflow.data.config.operations import Alerts
from varflow.data.sources.retries import Failure, with_retries
from varflow.data.sources.secrets import filled_address
from varflow.riskmodels.core.errors import InputError
from varflow.tasks.delivery.chat_and_mail import send_through_apprise, service_at
from varflow.tasks.delivery.message import Message
from varflow.tasks.delivery.webhook import misplaced, post_to_webhook

RETRIES = 2
BACKOFF_SECONDS = 1.0


@dataclass(frozen=True)
class Destination:
    """`address` is as it is configured, and is a secret: messages use the `name`."""

    name: str
    address: str = field(repr=False)
    attempt: Callable[[str, Message, str | None], None]

    @property
    def key(self) -> str:
        """What the outbox knows it by, which a new password does not change."""
        public = re.sub(r"(://[^/:@]*):[^/@]*@", r"\1@", self.address)
        return hashlib.sha256(public.encode()).hexdigest()[:12]

    def send(self, message: Message, report: str | None) -> None:
        """Raises Failure if it has not taken the message after the retries."""
        url = self._url()
        with_retries(lambda: self.attempt(url, message, report), RETRIES, BACKOFF_SECONDS)

    def service(self) -> str:
        """What kind of service it is. Raises Failure if its address cannot be used."""
        url = self._url()
        return "JSON" if self.attempt is post_to_webhook else str(service_at(url).service_name)

    def caution(self) -> str | None:
        return misplaced(self._url()) if self.attempt is post_to_webhook else None

    def _url(self) -> str:
        try:
            return filled_address(self.address)
        except InputError as error:
            raise Failure(str(error)) from None


def destinations(settings: Alerts) -> list[Destination]:
    found = [
        Destination(f"`notify` address {number}", address.get_secret_value(), send_through_apprise)
        for number, address in enumerate(settings.notify, 1)
    ]
    if settings.webhook is None:
        return found
    return [
        Destination("the webhook", settings.webhook.get_secret_value(), post_to_webhook),
        *found,
    ]
