"""Which certificates are trusted, and why a connection failed, for downloads and alerts."""

import os
import socket
import ssl
from collections.abc import Iterator
from functools import cache

from varflow.data.sources.retries import Failure, Transient

TRUST_HINT = (
    "Behind a proxy that inspects TLS, add its root certificate to the system's, or name a PEM "
    "file of it in SSL_CERT_FILE"
)
_UNKNOWN_ISSUER = (2, 18, 19, 20, 21)  # OpenSSL's X509_V_ERR_ codes for a chain without a root


def trusted_certificates() -> ssl.SSLContext:
    """The system's certificates and certifi's; or those of SSL_CERT_FILE or SSL_CERT_DIR."""
    return _context(os.getenv("SSL_CERT_FILE") or None, os.getenv("SSL_CERT_DIR") or None)


@cache
def _context(file: str | None, folder: str | None) -> ssl.SSLContext:
    import certifi
    import truststore

    if file or folder:
        try:
            return ssl.create_default_context(cafile=file, capath=folder)
        except OSError:
            raise Failure(f"SSL_CERT_FILE names {file}, which is no PEM file") from None
    context = truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.load_verify_locations(certifi.where())  # a slim container has none of its own
    return context


def connection_failure(error: BaseException) -> Failure:
    """Name the cause. The client's own text is never quoted, since it may hold the address."""
    causes = list(_causes(error))
    for cause in causes:
        if isinstance(cause, ssl.SSLCertVerificationError):
            why = getattr(cause, "verify_message", "it failed verification").rstrip(".")
            unknown_issuer = getattr(cause, "verify_code", 20) in _UNKNOWN_ISSUER
            hint = f". {TRUST_HINT}" if unknown_issuer else ""
            return Failure(f"the server's TLS certificate is not trusted: {why}{hint}")
    for cause in causes:
        if isinstance(cause, ssl.SSLError) and (reason := getattr(cause, "reason", None)):
            return Transient(f"TLS failed: {reason.replace('_', ' ').lower()}")
        if isinstance(cause, socket.gaierror):
            return Transient("the host's name was not found; if there is a proxy, set HTTPS_PROXY")
        if isinstance(cause, TimeoutError):
            return Transient("the server did not answer in time")
        if isinstance(cause, OSError) and isinstance(cause.errno, int) and cause.errno > 0:
            return Transient(f"the connection failed: {os.strerror(cause.errno).lower()}")
    kind = type(error).__name__
    if kind == "ProxyError":
        status = str(error)[:3]
        answer = f" with status {status}" if status.isdigit() else ""
        return Transient(f"the proxy refused the connection{answer}; see HTTPS_PROXY and NO_PROXY")
    if kind == "RemoteProtocolError":
        return Transient("the server closed the connection before its reply was whole")
    if kind in ("InvalidURL", "UnsupportedProtocol", "LocalProtocolError"):
        return Failure("the address or a header is not valid")
    return Transient(f"the connection failed ({kind})")


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__cause__ or error.__context__
