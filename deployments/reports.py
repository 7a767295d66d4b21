"""A store's HTML reports over HTTP, at /reports/VERSION, behind the Prefect server's login."""

import base64
import hmac
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from http import HTTPStatus
from pathlib import Path

import uvicorn
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import FileResponse, PlainTextResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp, Receive, Scope, Send

from varflow.data.store.manifest import REPORT
from varflow.data.store.store import LATEST, Store
from varflow.riskmodels.core.errors import InputError

REPORTS = "/reports"
_HEADERS = {
    # Prefect's UI keeps its login in this origin's storage, which a sandboxed page cannot read.
    "Content-Security-Policy": "sandbox allow-scripts allow-downloads allow-modals",
    "Cache-Control": "private, no-cache",
}


def reports_app(store: Path, login: str | None) -> Starlette:
    """`login` is user:password, or None for none."""

    def report(request: Request) -> Response:
        if login is not None and not _is_logged_in(request, login):
            challenge = {"WWW-Authenticate": 'Basic realm="varflow", charset="UTF-8"'}
            return PlainTextResponse("Log in.", HTTPStatus.UNAUTHORIZED, challenge)
        try:
            page = Store.open(store).run(request.path_params.get("version", LATEST)).path / REPORT
        except InputError:
            page = None
        if page is None or not page.is_file():
            why = "The store has no such version. It may have been pruned, or not yet published."
            return PlainTextResponse(why, HTTPStatus.NOT_FOUND)
        return FileResponse(page, media_type="text/html", headers=_HEADERS)

    paths = (REPORTS, REPORTS + "/", REPORTS + "/{version}")
    return Starlette(routes=[Route(path, report) for path in paths])


def beside(prefect: ASGIApp, store: Path, login: str | None) -> ASGIApp:
    """Prefect's application with the reports added. Its start-up and sockets pass untouched."""
    reports = reports_app(store, login)

    async def either(scope: Scope, receive: Receive, send: Send) -> None:
        ours = scope["type"] == "http" and f"{scope['path']}/".startswith(f"{REPORTS}/")
        await (reports if ours else prefect)(scope, receive, send)

    return either


@contextmanager
def serving_reports(listener: socket.socket, store: Path, login: str | None) -> Iterator[None]:
    """The reports alone, on a thread, for when Prefect's server is another's."""
    config = uvicorn.Config(reports_app(store, login), log_config=None, timeout_graceful_shutdown=2)
    server = uvicorn.Server(config)
    listener.listen()
    thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
    thread.start()
    try:
        yield
    finally:
        server.should_exit = True
        thread.join()


def _is_logged_in(request: Request, login: str) -> bool:
    scheme, _, given = request.headers.get("Authorization", "").partition(" ")
    expected = base64.b64encode(login.encode())
    return scheme.lower() == "basic" and hmac.compare_digest(given.encode(), expected)
