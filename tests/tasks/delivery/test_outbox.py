"""An alert reaches each destination once, whatever happens to the run, the store or the hook."""

import json
import os
import subprocess
import sys
from datetime import timedelta

import pytest

from tests.markets import synthetic_prices
from tests.projects import Project
from tests.services import listening_webhook
from varflow.tasks.delivery import destinations, message
from varflow.tasks.delivery.outbox import Outbox

PRICES = synthetic_prices(300)
SETTINGS = 'estimators = ["hs"]\nhorizons = [1]\n[[limits]]\nseries = "A"\nvar = 0.0001\n'
DOWN = [503] * 3


@pytest.fixture
def hook(monkeypatch):
    monkeypatch.setattr(destinations, "BACKOFF_SECONDS", 0)
    with listening_webhook() as hook:
        yield hook


@pytest.fixture
def desk(tmp_path, hook):
    project = Project(tmp_path, f'{SETTINGS}[alerts]\nwebhook = "{hook.url}"\n')
    project.write_prices("A", PRICES)
    return project


def day(index):
    return f"{PRICES['date'].iloc[index]:%Y-%m-%d}"


def evening(desk, index, hook=None, replies=(), expect=0):
    """What the run said. With a `hook`, the bodies that it refused are forgotten."""
    if hook:
        hook.replies = list(replies)
    desk.write_prices("A", PRICES[: len(PRICES) + index + 1])
    said = desk.run(expect=expect)
    if hook:
        del hook.bodies[: len(replies)]
    return said.out + said.err


def breaches(hook):
    """The day of each breach that has arrived since the last call."""
    bodies, hook.bodies = hook.bodies, []
    kinds = [(body.get("as_of"), each["event"]) for body in bodies for each in body["alerts"]]
    return [as_of for as_of, kind in kinds if kind == "varflow.limit.breached"]


def test_alerts_wait_through_an_outage_and_a_prune_and_arrive_once(desk, hook, monkeypatch):
    assert "did not take 1 alert" in evening(desk, -3, hook, DOWN)
    assert "did not take 2 alerts" in evening(desk, -2, hook, DOWN)
    assert desk.command("prune", "--keep", "1").status == 0
    assert b"s3cret" not in b"".join(
        each.read_bytes() for each in (desk.store / "outbox").iterdir()
    )
    assert desk.command("verify").status == 0

    monkeypatch.setattr(message, "_LATE_AFTER", timedelta(0))
    assert "did not take" not in evening(desk, -2)  # a run with nothing new
    assert "This comes late" in hook.bodies[0]["text"]
    assert breaches(hook) == [day(-3), day(-2)]
    evening(desk, -1)
    assert breaches(hook) == [day(-1)]
    assert list((desk.store / "outbox").glob("*.json")) == []


KILLED = """
import os, sys
from varflow.cli.main import main
from varflow.tasks.notify import Notifier
Notifier.send = lambda *_, **__: os.kill(os.getpid(), 9)
main(["run", sys.argv[1], "--direct"])
"""


@pytest.mark.slow
def test_a_process_killed_after_publishing_loses_nothing(desk, hook):
    desk.write_prices("A", PRICES[:-1])
    killed = subprocess.run([sys.executable, "-c", KILLED, desk.config])
    assert (killed.returncode, len(desk.run_ids()), hook.bodies) == (-9, 1, [])
    evening(desk, -1)
    assert breaches(hook) == [day(-2), day(-1)]


class Death(BaseException):
    pass


def die(*_, **__):
    raise Death


def test_prune_keeps_the_alerts_of_runs_that_died(desk, hook, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("varflow.tasks.notify.Notifier.send", die)
        for index in (-3, -2):
            with pytest.raises(Death):
                evening(desk, index)
    assert "Removed" in desk.command("prune", "--keep", "1").out
    evening(desk, -2)
    assert breaches(hook) == [day(-3), day(-2)]


@pytest.mark.parametrize("again", [[], ["--full"]])
def test_a_run_that_died_before_it_moved_latest_is_heard_of_once(desk, hook, monkeypatch, again):
    evening(desk, -2)
    with monkeypatch.context() as patch, pytest.raises(Death):
        patch.setattr("varflow.data.store.store.Store.point_latest_at", die)
        evening(desk, -1)
    desk.run(*again)
    assert breaches(hook) == [day(-2), day(-1)]


def test_a_destination_that_has_it_does_not_get_it_again(desk, hook):
    with listening_webhook() as second:
        second.replies = [404]
        address = f"json://127.0.0.1:{second.server_port}/"
        desk.configure(f'{SETTINGS}[alerts]\nwebhook = "{hook.url}"\nnotify = ["{address}"]\n')
        assert "`notify` address 1 did not take" in evening(desk, -1)
        evening(desk, -1)
        evening(desk, -1)
    assert (breaches(hook), len(second.bodies)) == ([day(-1)], 2)
    assert "over its limit" in second.bodies[1]["message"]


def test_a_mended_address_gets_what_waits_but_a_first_one_gets_no_history(desk, hook):
    desk.configure(SETTINGS)
    evening(desk, -3)
    desk.configure(f'{SETTINGS}[alerts]\nwebhook = "{hook.url}-mistyped"\n')
    evening(desk, -2, hook, [404])
    desk.configure(f'{SETTINGS}[alerts]\nwebhook = "{hook.url}"\n')
    evening(desk, -2)
    assert breaches(hook) == [day(-2)]


def test_a_message_that_is_refused_does_not_block_the_next(desk, hook):
    evening(desk, -2, hook, DOWN)
    assert "did not take 1 alert" in evening(desk, -1, hook, [400])
    assert breaches(hook) == [day(-1)]


def test_the_alert_of_a_failed_run_waits_too(desk, hook):
    evening(desk, -1)
    hook.take()
    desk.write_prices("A", PRICES[:0])
    hook.replies = list(DOWN)
    desk.run(expect=2)
    hook.take()
    evening(desk, -1)
    assert [alert["event"] for alert in hook.take()] == ["varflow.run.failed"]


def test_a_broken_configuration_empties_no_outbox(desk, hook):
    from varflow.tasks.notify import Notifier

    evening(desk, -1, hook, DOWN)
    whole = desk.config.read_text()
    for broken in (whole.replace("webhook", "webhok"), whole.replace("[alerts]", "[alert]"), "["):
        desk.config.write_text(broken)
        assert Notifier.of_file(desk.config).send() == []
    desk.config.write_text(whole.replace("[alerts]", "[alerts]\nlevels = 7"))
    assert Notifier.of_file(desk.config).send() == []
    assert breaches(hook) == [day(-1)]


def test_tonights_alerts_go_out_though_the_outbox_is_damaged_or_full(desk, hook, monkeypatch):
    evening(desk, -3, hook, DOWN)
    (waiting,) = (desk.store / "outbox").glob("*.json")
    assert json.loads(waiting.read_text())["about"]["as_of"] == day(-3)
    waiting.write_text("{")
    assert "is damaged" in evening(desk, -2)

    def full(*_):
        raise OSError(28, os.strerror(28))

    monkeypatch.setattr(Outbox, "save", full)
    assert "No space left" in evening(desk, -1)
    assert breaches(hook) == [day(-2), day(-1)]
