"""Which replies are tried again, against a stand-in for Prefect's server."""

import asyncio

import httpx
import pytest
from starlette.applications import Starlette
from starlette.responses import Response
from starlette.routing import Mount, Route

from varflow.deployments import busy_retry


class Refusal(Exception):
    pass


def ask(method, statuses):
    """The reply, the bodies that the server read, and the error that it let out."""
    bodies, errors = [], []

    async def endpoint(request):
        bodies.append(await request.body())
        if (status := statuses[len(bodies) - 1]) >= 500:
            raise Refusal(status)
        return Response(f"reply {len(bodies)}", status)

    api = Starlette(
        routes=[Route("/runs", endpoint, methods=[method])],
        exception_handlers={Exception: lambda _, error: Response("refused", error.args[0])},
    )

    async def server(*arguments):
        try:
            await busy_retry.BusyRetry(Starlette(routes=[Mount("/api", api)]))(*arguments)
        except Refusal as error:
            errors.append(error.args[0])

    async def in_two_parts():
        yield b"first, "
        yield b"second"

    async def request():
        async with httpx.AsyncClient(transport=httpx.ASGITransport(server)) as client:
            return await client.request(method, "http://127.0.0.1/api/runs", content=in_two_parts())

    return asyncio.run(request()), bodies, errors


@pytest.mark.parametrize("method", ["POST", "PATCH", "DELETE"])
def test_a_busy_server_gets_the_whole_request_again(method):
    reply, bodies, errors = ask(method, [503, 503, 201])
    assert (reply.status_code, reply.text, errors) == (201, "reply 3", [])
    assert bodies == [b"first, second"] * 3


@pytest.mark.parametrize(
    ("method", "status", "raised"),
    [("POST", 201, []), ("POST", 409, []), ("POST", 500, [500]), ("GET", 503, [503])],
)
def test_nothing_else_is_repeated_or_hidden(method, status, raised):
    reply, bodies, errors = ask(method, [status, 200])
    assert (reply.status_code, len(bodies), errors) == (status, 1, raised)


def test_a_server_that_stays_busy_says_so(monkeypatch):
    monkeypatch.setattr(busy_retry, "PATIENCE_SECONDS", 0.05)
    reply, _, errors = ask("POST", [503] * 50)
    assert (reply.status_code, reply.text, errors) == (503, "refused", [503])
