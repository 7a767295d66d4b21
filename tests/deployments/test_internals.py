"""With a Prefect that has lost the undocumented parts that varflow uses."""

import asyncio
import sys

import pytest

from varflow.flows import internals

pytestmark = pytest.mark.server


@pytest.fixture(autouse=True)
def own_prefect_home(home, monkeypatch):
    monkeypatch.setenv("PREFECT_HOME", str(home))


def test_the_log_is_still_sent_when_the_events_worker_is_gone(monkeypatch):
    drained = []
    monkeypatch.delattr("prefect.events.worker.EventsWorker")
    monkeypatch.setattr(
        "prefect.logging.handlers.APILogWorker.drain_all", lambda **_: drained.append("log")
    )
    internals.abandon_events()
    internals.send_records()
    assert drained == ["log"]


@pytest.mark.parametrize("gone", [False, True])
def test_a_server_of_our_own_is_still_pointed_at(monkeypatch, gone):
    from prefect.settings import get_current_settings

    from varflow.deployments.server import _settings

    if gone:
        monkeypatch.delattr("prefect.context.refresh_global_settings_context")
    with _settings({"PREFECT_API_URL": "http://127.0.0.1:1/api"}):
        assert get_current_settings().api.url == "http://127.0.0.1:1/api"
    assert get_current_settings().api.url != "http://127.0.0.1:1/api"


def test_the_database_is_then_migrated_by_prefects_own_command(monkeypatch):
    commands = []
    monkeypatch.setitem(sys.modules, "prefect.server.database", None)
    monkeypatch.setattr("subprocess.run", lambda command, **_: commands.append(command[2:]))
    asyncio.run(internals.migrate_database())
    assert commands == [["prefect", "server", "database", "upgrade", "--yes"]]
