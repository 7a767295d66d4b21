"""What `varflow serve` listens on: a server of its own, or only the reports beside a joined one."""

import socket
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from ipaddress import ip_address
from pathlib import Path
from urllib.parse import urlsplit

from prefect.settings import get_current_settings

from varflow.deployments.reports import REPORTS, serving_reports
from varflow.deployments.server import (
    EVERY_INTERFACE,
    Server,
    bound_socket,
    check_configured_server,
    http_address,
    own_server,
)
from varflow.reports.terminal.progress import Progress
from varflow.riskmodels.core.errors import InputError

DEFAULT_PORT = 4200
DEFAULT_REPORTS_PORT = 4201


@dataclass(frozen=True)
class Site:
    """The addresses of the UI and the reports. `server` is None when it is another's."""

    ui: str
    reports: str
    server: Server | None


@contextmanager
def listening(host: str, port: int | None, store: Path) -> Iterator[Site]:
    settings = get_current_settings()
    secret = settings.server.api.auth_string
    if secret is None and settings.api.url:  # the reports ask for the joined server's login
        secret = settings.api.auth_string
    login = None if secret is None else secret.get_secret_value()
    check_exposure(host, login)
    if settings.api.url:
        check_configured_server()
        with _reports_socket(host, port) as listener, serving_reports(listener, store, login):
            reports = _reports_address(host, listener.getsockname()[1])
            yield Site(settings.ui_url or settings.api.url, reports, None)
        return
    with own_server(host, DEFAULT_PORT if port is None else port, store) as server:
        with Progress().stage("Start the Prefect server"):
            server.wait_until_ready()
        yield Site(server.url, _reports_address(host, urlsplit(server.url).port or 0), server)


def check_exposure(host: str, login: str | None) -> None:
    """Whoever reaches the API can start runs. No name but localhost is trusted to be loopback."""
    try:
        private = ip_address(host).is_loopback
    except ValueError:
        private = host == "localhost"
    user, _, password = (login or "").partition(":")
    if not private and not (user and password):
        raise InputError(
            f"--host {host} would let other machines reach the server, so it needs a login: "
            "set PREFECT_SERVER_API_AUTH_STRING to user:password"
        )


def _reports_socket(host: str, port: int | None) -> socket.socket:
    try:
        return bound_socket(host, DEFAULT_REPORTS_PORT if port is None else port)
    except InputError:
        if port is not None:
            raise
        return bound_socket(host, 0)  # several configurations may join from one machine


def _reports_address(host: str, port: int) -> str:
    """Links are followed on other machines, to which 0.0.0.0 means nothing."""
    return http_address(socket.gethostname() if host in EVERY_INTERFACE else host, port) + REPORTS
