"""Downloading a file from a URL."""

import time
from collections.abc import Mapping
from urllib.parse import urlsplit

from varflow.data.config.locations import Patience
from varflow.data.readers.prices.reader import file_symbol
from varflow.data.readers.tabular.grid import LARGEST_FILE_BYTES
from varflow.data.sources.addresses import file_name, without_secrets
from varflow.data.sources.connections import connection_failure, trusted_certificates
from varflow.data.sources.origins.base import Content, Origin, hashed
from varflow.data.sources.retries import Failure, Transient, refusal
from varflow.data.sources.secrets import filled_address, filled_text

_HTML_OPENINGS = (b"<!", b"<h", b"<?", b"<b")


class EmptyReply(Transient):
    """The server sent nothing, and called it a success."""


class Url(Origin):
    """One file on the web. `read_as` is the source's symbol and column, if it states them."""

    def __init__(
        self,
        url: str,
        patience: Patience,
        headers: Mapping[str, str] | None = None,
        read_as: tuple[str | None, str | None] = (None, None),
    ) -> None:
        super().__init__(without_secrets(url), patience)
        self._url = url
        self._headers = headers
        self._read_as = read_as

    def read(self, file: str) -> Content:
        timeout = self.patience.timeout
        return Content(self._with_retries(lambda: fetch_url(self._url, timeout, self._headers)))

    def identity(self, file: str) -> str:
        return hashed(self._url, None, *self._read_as)

    def symbol(self, file: str) -> str:
        return file_symbol(file_name(self._url)) or self.name


def fetch_url(address: str, timeout: float, sent: Mapping[str, str] | None = None) -> bytes:
    """Make one try at an address, with the headers `sent`."""
    import httpx

    url = filled_address(address)
    headers = {name: filled_text(value) for name, value in (sent or {}).items()}
    if urlsplit(url).scheme not in ("http", "https"):
        raise Failure("the address must start with https:// or http://")

    def keep_headers_at_home(request: httpx.Request) -> None:
        """On a redirect to another server httpx drops `Authorization`, but any may be a key."""
        home, there = httpx.URL(url), request.url
        upgraded = there.scheme == "https" and there.port is None and home.port is None
        same_port = (there.scheme, there.port) == (home.scheme, home.port)
        if there.host != home.host or not (same_port or upgraded):
            for name in headers:
                request.headers.pop(name, None)

    content, deadline = bytearray(), time.monotonic() + timeout
    try:
        with (
            httpx.Client(
                verify=trusted_certificates(),
                timeout=timeout,
                follow_redirects=True,
                event_hooks={"request": [keep_headers_at_home]},
            ) as client,
            client.stream("GET", url, headers=headers) as reply,
        ):
            if not reply.is_success:
                answer = f"the server answered {reply.status_code} {reply.reason_phrase}"
                raise refusal(answer, reply.status_code, reply.headers.get("Retry-After"))
            for chunk in reply.iter_bytes():
                content += chunk
                if len(content) > LARGEST_FILE_BYTES:
                    raise Failure(f"the reply is over {LARGEST_FILE_BYTES:,} bytes")
                if time.monotonic() > deadline:
                    raise httpx.ReadTimeout("")
    except httpx.TimeoutException:
        raise Transient(f"no whole reply within {timeout:g} s") from None
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        raise connection_failure(error) from None
    except UnicodeError:
        raise Failure("the address or a header has a character that HTTP does not allow") from None
    if not content.strip():
        raise EmptyReply("the reply is empty")
    opening = content[:1000].lstrip(b"\xef\xbb\xbf \t\r\n").lower()
    is_xml = opening.startswith(b"<?xml") and b"<html" not in opening  # as positions may be
    if opening.startswith(_HTML_OPENINGS) and not is_xml:
        raise Transient("the reply is an HTML page, not prices")
    return bytes(content)
