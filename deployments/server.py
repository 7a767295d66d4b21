"""Starting a Prefect server, or making sure of the configured one."""

import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO
from urllib.parse import urlsplit

import httpx
from prefect.settings import get_current_settings

from varflow.flows.internals import reread_settings, settings_from_environment
from varflow.riskmodels.core.errors import InputError

_START_SECONDS = 600
_STOP_SECONDS = 60
EVERY_INTERFACE = {"0.0.0.0": "127.0.0.1", "::": "::1"}

# The server process migrates the database itself, before it serves.
_ALWAYS = {"PREFECT_SERVER_DATABASE_MIGRATE_ON_START": "false"}
_EMBEDDED = {
    "PREFECT_SERVER_UI_ENABLED": "false",
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
    # Or the skipped registration would be remembered as done.
    "PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION": "false",
}


class Server:
    """A server of our own, which may still be starting."""

    def __init__(self, process: subprocess.Popen[bytes], url: str, log: IO[bytes]) -> None:
        self.url = url
        self._process = process
        self._log = log

    def is_ready(self) -> bool:
        self.check_alive()
        address = urlsplit(self.url)
        try:  # the socket is bound at once, but listens only when the server is up
            socket.create_connection((address.hostname, address.port), 1).close()
        except OSError:
            return False
        return True

    def wait_until_ready(self) -> None:
        deadline = time.monotonic() + _START_SECONDS
        while not self.is_ready():
            if time.monotonic() > deadline:
                raise ConnectionError(f"the Prefect server did not start in {_START_SECONDS} s")
            time.sleep(0.05)

    def check_alive(self) -> None:
        if self._process.poll() is None:
            return
        self._log.seek(0)
        last_words = self._log.read().decode(errors="replace").strip().splitlines()[-1:]
        cause = last_words[0] if last_words else f"status {self._process.returncode}"
        raise ConnectionError(
            f"the Prefect server stopped ({cause}). Its database is in "
            f"{get_current_settings().home}, and PREFECT_HOME chooses another folder"
        )


@contextmanager
def own_server(
    host: str = "127.0.0.1", port: int = 0, store: Path | None = None
) -> Iterator[Server]:
    """Launch a server, and point this process and its children at it.

    With a `store` it has the UI, the scheduler and that store's reports. Without, it is embedded
    in one run. Both kinds keep their records in Prefect's home.
    """
    embedded = store is None
    with tempfile.TemporaryFile() as log:
        with bound_socket(host, port) as listener:
            reachable = EVERY_INTERFACE.get(host, host)
            url = http_address(reachable, listener.getsockname()[1])
            arguments = [str(listener.fileno())] + ([] if embedded else [str(store)])
            module = "varflow.deployments.server_process"
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", module, *arguments],
                env=_server_defaults(url) | os.environ | _ALWAYS | (_EMBEDDED if embedded else {}),
                pass_fds=[listener.fileno()],
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                start_new_session=True,  # it must outlast Ctrl-C, to record how the run ended
            )
        try:
            with _settings(_client_settings(url, reachable, embedded=embedded)):
                yield Server(process, url, log)
        finally:
            try:
                process.communicate(timeout=_STOP_SECONDS)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()


def check_configured_server() -> None:
    """One quick try, where Prefect's client would retry and end in a traceback."""
    from prefect.client.orchestration import get_client

    address = urlsplit(get_current_settings().api.url or "")
    shown = address._replace(netloc=address.netloc.rpartition("@")[2]).geturl()
    quick = {"PREFECT_CLIENT_MAX_RETRIES": "0", "PREFECT_API_REQUEST_TIMEOUT": "15"}
    try:
        with _settings(quick), get_client(sync_client=True) as client:
            client.read_flow_runs(limit=1)
    except httpx.HTTPStatusError as error:
        status = error.response.status_code
        if status in (401, 403):
            raise InputError(
                f"the Prefect server at {shown} refused the login; set PREFECT_API_AUTH_STRING "
                "to its user:password, or PREFECT_API_KEY for Prefect Cloud"
            ) from None
        hint = "" if address.path.rstrip("/") else "; PREFECT_API_URL usually ends in /api"
        raise ConnectionError(f"the Prefect server at {shown} answered {status}{hint}") from None
    except (httpx.HTTPError, httpx.InvalidURL, RuntimeError, ValueError):
        raise ConnectionError(
            f"the Prefect server at {shown} cannot be reached. Start it, or unset "
            "PREFECT_API_URL (in the environment or your Prefect profile) to use varflow's own"
        ) from None


def http_address(host: str, port: int) -> str:
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def bound_socket(host: str, port: int) -> socket.socket:
    listener = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET)
    if port:  # a restart must not wait for its old connections to time out
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    try:
        listener.bind((host, port))
    except OSError as error:
        listener.close()
        join = ", or join a running server by setting PREFECT_API_URL"
        raise InputError(
            f"cannot listen on {host}, port {port}: {error.strerror}; choose another with --port "
            f"or --host{join if get_current_settings().api.url is None else ''}"
        ) from None
    return listener


def _server_defaults(url: str) -> dict[str, str]:
    settings = get_current_settings()
    origins = [url, url.replace("127.0.0.1", "localhost")]
    return {
        # Prefect's default lets any page that is open in the browser use the API.
        "PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS": ",".join(origins),
        # Relative, so that the UI works under whatever name the machine is reached by.
        "PREFECT_SERVER_UI_API_URL": "/api",
        "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
        # Prefect's default is inside its package, which a service may not write to.
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(settings.home / "ui"),
    } | settings.to_environment_variables(exclude_unset=True)


def _client_settings(url: str, host: str, *, embedded: bool) -> dict[str, str]:
    unproxied = ",".join(filter(None, [os.getenv("no_proxy") or os.getenv("NO_PROXY"), host]))
    settings = {"PREFECT_API_URL": f"{url}/api", "no_proxy": unproxied, "NO_PROXY": unproxied}
    if embedded:  # it never comes back, and Prefect would spend a minute on every call
        settings["PREFECT_CLIENT_MAX_RETRIES"] = os.getenv("PREFECT_CLIENT_MAX_RETRIES", "3")
    if (login := get_current_settings().server.api.auth_string) is not None:
        settings["PREFECT_API_AUTH_STRING"] = login.get_secret_value()
    return settings


@contextmanager
def _settings(values: Mapping[str, str]) -> Iterator[None]:
    """In the environment, so that every thread and child process has them."""
    before = {name: os.environ[name] for name in values if name in os.environ}
    os.environ.update(values)
    try:
        with settings_from_environment():
            yield
    finally:
        for name in values:
            del os.environ[name]
        os.environ.update(before)
        reread_settings()
