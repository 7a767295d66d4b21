"""Repeats a request that Prefect's server turned away because its database was busy.

On SQLite, a request that reads and then writes gets 503 at once if another write comes between.
Prefect's client tries again, but its UI does not, so a run submitted there would be lost.
"""

import asyncio
import time
from collections import deque
from http import HTTPStatus

from starlette.types import ASGIApp, Message, Receive, Scope, Send

PATIENCE_SECONDS = 10.0
_FIRST_PAUSE_SECONDS = 0.02
_LONGEST_PAUSE_SECONDS = 0.5


class BusyRetry:
    """ASGI middleware. Once its patience runs out, the caller gets the 503."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        # A GET writes nothing, and a readiness probe wants its 503 at once.
        if scope["type"] != "http" or scope["method"] == "GET":
            await self._app(scope, receive, send)
            return
        deadline = time.monotonic() + PATIENCE_SECONDS
        pause = _FIRST_PAUSE_SECONDS
        received: list[Message] = []
        while await self._turned_away(scope, _replaying(received, receive), send, deadline):
            await asyncio.sleep(pause)
            pause = min(2 * pause, _LONGEST_PAUSE_SECONDS)

    async def _turned_away(
        self, scope: Scope, receive: Receive, send: Send, deadline: float
    ) -> bool:
        withheld = False

        async def send_unless_busy(message: Message) -> None:
            nonlocal withheld
            if message["type"] == "http.response.start":
                busy = message["status"] == HTTPStatus.SERVICE_UNAVAILABLE
                withheld = busy and time.monotonic() < deadline
            if not withheld:
                await send(message)

        try:
            await self._app(dict(scope), receive, send_unless_busy)  # routing alters the scope
        except Exception:  # Starlette answers first, and then raises the cause
            if not withheld:
                raise
        return withheld


def _replaying(received: list[Message], receive: Receive) -> Receive:
    """Keeps only what the server asks for, so a request without a login is never buffered."""
    again = deque(received)

    async def replay() -> Message:
        if again:
            return again.popleft()
        received.append(message := await receive())
        return message

    return replay
