"""Downloading a file from a URL."""

import time
from urllib.parse import urlsplit

from varflow.data.config.sources import Source
from varflow.data.readers.tabular.grid import LARGEST_FILE_BYTES
from varflow.data.sources.connections import connection_failure, trusted_certificates
from varflow.data.sources.retries import Failure, Transient, refusal
from varflow.data.sources.secrets import filled_address, filled_text

_HTML_OPENINGS = (b"<!", b"<h", b"<?", b"<b")


def fetch_url(source: Source) -> bytes:
    """One try at the source's `url`."""
    import httpx

    url = filled_address(str(source.url))
    headers = {name: filled_text(value) for name, value in source.headers.items()}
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

    content, deadline = bytearray(), time.monotonic() + source.timeout
    try:
        with (
            httpx.Client(
                verify=trusted_certificates(),
                timeout=source.timeout,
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
        raise Transient(f"no whole reply within {source.timeout:g} s") from None
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        raise connection_failure(error) from None
    except UnicodeError:
        raise Failure("the address or a header has a character that HTTP does not allow") from None
    if not content.strip():
        raise Transient("the reply is empty")
    if content[:1000].lstrip(b"\xef\xbb\xbf \t\r\n").lower().startswith(_HTML_OPENINGS):
        raise Transient("the reply is an HTML page, not prices")
    return bytes(content)
