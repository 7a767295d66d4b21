"""Stand-ins on loopback for the web servers that varflow talks to, with or without TLS."""

import ssl
import threading
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from ipaddress import ip_address
from typing import NamedTuple


class Asked(NamedTuple):
    path: str
    headers: dict
    body: bytes


class Answer(NamedTuple):
    status: int = 200
    body: str = ""
    headers: tuple = ()


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        asked = Asked(self.path, {k.lower(): v for k, v in self.headers.items()}, body)
        self.server.asked.append(asked)
        answer = self.server.answer(asked)
        self.send_response(answer.status)
        sent = answer.body if isinstance(answer.body, bytes) else answer.body.encode()
        for name, value in (*answer.headers, ("Content-Length", len(sent))):
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(sent)

    do_POST = do_CONNECT = do_GET

    def log_message(self, *arguments):
        pass


@contextmanager
def web_server(answer, certificate=None):
    """A server whose `answer` is a function of the request, or a list of answers to give in turn.

    It has a `url`, and keeps the requests in `asked`.
    """
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.asked = []
        server.answer = answer if callable(answer) else lambda _: answer.pop(0)
        server.url = f"{'https' if certificate else 'http'}://127.0.0.1:{server.server_port}"
        if certificate:
            server.socket = server_context(certificate).wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


def server_context(certificate):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, certificate.with_suffix(".key"))
    return context


def private_certificate(folder, days_left=1):
    """A certificate for 127.0.0.1 that is its own root, as a bank's proxy has. Returns its path."""
    from cryptography import x509
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import ec

    key = ec.generate_private_key(ec.SECP256R1())
    name = x509.Name.from_rfc4514_string("CN=Test proxy")
    end = datetime.now(UTC) + timedelta(days=days_left)
    certificate = (
        x509.CertificateBuilder(name, name, key.public_key(), 1, end - timedelta(days=9), end)
        .add_extension(
            x509.SubjectAlternativeName([x509.IPAddress(ip_address("127.0.0.1"))]), False
        )
        .add_extension(x509.BasicConstraints(ca=True, path_length=None), True)
        .sign(key, hashes.SHA256())
    )
    path, pem = folder / "proxy.pem", serialization.Encoding.PEM
    path.write_bytes(certificate.public_bytes(pem))
    plain = (pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    path.with_suffix(".key").write_bytes(key.private_bytes(*plain))
    return path


def trust_as_the_system(monkeypatch, certificate):
    """Put the certificate where truststore looks for a Linux system's, and leave the real ones."""
    import sys

    import pytest

    from varflow.data.sources import connections

    if sys.platform != "linux":
        pytest.skip("only Linux keeps the system's certificates in a file")
    nowhere = ssl.DefaultVerifyPaths(*[None] * 6)
    monkeypatch.setattr(ssl, "get_default_verify_paths", lambda: nowhere)
    monkeypatch.setattr("truststore._openssl._CA_FILE_CANDIDATES", [str(certificate)])
    monkeypatch.setattr(connections, "_context", connections._context.__wrapped__)


def without_proxies_or_own_certificates(monkeypatch):
    for name in ("SSL_CERT_FILE", "SSL_CERT_DIR", "REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE"):
        monkeypatch.delenv(name, raising=False)
    for name in ("http_proxy", "https_proxy", "all_proxy", "no_proxy"):
        monkeypatch.delenv(name, raising=False)
        monkeypatch.delenv(name.upper(), raising=False)
