"""A run that hangs, waits, or meets a full disk or an odd store is heard of, and recovers."""

import errno
import os
import shutil
import subprocess
import sys
import threading

import pytest

from tests.markets import synthetic_prices
from tests.projects import Project
from tests.servers import Answer, web_server
from tests.services import eventually, listening_webhook
from varflow.data.store.store import Store
from varflow.reports.digest import Digest
from varflow.reports.verdict import verdict
from varflow.tasks.delivery import destinations, outbox

SMALL = 'estimators = ["hs"]\nhorizons = [1]\n'
LIMIT = '[[limits]]\nseries = "A"\nvar = 0.0001\n'
HUNG = """
import re, sys, threading
from varflow.cli.main import main
from varflow.flows import deadline, pipeline
deadline.GRACE_SECONDS = {grace}
pipeline.prepare_series = lambda *_: {hang}
sys.exit(main())
"""


@pytest.fixture
def hook(monkeypatch):
    monkeypatch.setattr(destinations, "BACKOFF_SECONDS", 0)
    with listening_webhook() as hook:
        yield hook


def alerting(hook, keys=""):
    return f'[alerts]\nwebhook = "{hook.url}"\n{keys}\n'


def events(hook):
    return [alert["event"].removeprefix("varflow.") for alert in hook.take()]


def evenings(project, *lengths):
    for length in lengths:
        project.write_prices("A", synthetic_prices(length))
        said = project.run()
    return said


def hung_run(project, hang, grace):
    script = HUNG.format(hang=hang, grace=grace)
    command = [sys.executable, "-c", script, "run", project.config, "--direct"]
    return subprocess.run(command, capture_output=True, text=True, timeout=600)


@pytest.mark.slow
def test_a_hung_run_ends_at_its_deadline_with_an_alert_and_frees_the_store(tmp_path, hook):
    settings = SMALL + alerting(hook)
    project = Project(tmp_path, f"{settings}[compute]\ndeadline_minutes = 0.02\n", A=300)
    done = hung_run(project, "threading.Event().wait()", grace=300)
    assert (done.returncode, events(hook)) == (1, ["run.failed"])
    assert "stopped at its deadline of 0.02 minutes" in done.stderr
    project.configure(settings)
    project.run()
    assert project.command("verify").status == 0


@pytest.mark.slow
def test_a_run_that_hangs_with_pythons_lock_ends_too(tmp_path):
    project = Project(tmp_path, f"{SMALL}[compute]\ndeadline_minutes = 0.03\n", A=300)
    assert hung_run(project, 're.match("(a+)+$", "a" * 99 + "b")', grace=0.1).returncode == 1


def test_a_long_wait_for_the_lock_raises_one_alert_that_names_the_holder(tmp_path, hook):
    project = Project(tmp_path, SMALL + alerting(hook, "lock_minutes = 0.01"), A=300)
    waiting = threading.Thread(target=project.run)
    with Store.create(project.store).writing(pytest.fail):
        waiting.start()
        eventually(lambda: hook.bodies, "the alert")
        waiting.join(1.5)
    waiting.join()
    (alert,) = hook.take()
    assert alert["event"] == "varflow.run.stalled"
    assert f"locked by process {os.getpid()} on" in alert["message"]
    assert len(project.run_ids()) == 1


def test_a_process_that_hangs_in_the_outbox_holds_back_no_alert(tmp_path, hook, monkeypatch):
    monkeypatch.setattr(outbox, "LOCK_SECONDS", 0.1)
    project = Project(tmp_path, SMALL + LIMIT + alerting(hook), A=300)
    with outbox.Outbox(Store.create(project.store)).locked():
        project.run()
    assert events(hook) == ["limit.breached"]


def test_the_heartbeat_follows_each_good_run_and_no_other(tmp_path, hook, monkeypatch):
    with web_server(lambda _: Answer()) as watcher:
        monkeypatch.setenv("BEAT", f"{watcher.url}/s3cret")
        project = Project(tmp_path, SMALL + LIMIT + alerting(hook, 'heartbeat = "${BEAT}"'), A=300)
        project.run()
        assert "Nothing has changed" in project.run().out
        assert [each.path for each in watcher.asked] == ["/s3cret"] * 2

        project.run("--as-of", "2016-01-29")
        hook.replies = [503] * 3
        assert "did not take" in evenings(project, 301).out
        (broken := tmp_path / "prices" / "B.csv").write_text("nonsense")
        project.run(expect=3)
        assert len(watcher.asked) == 2

        broken.unlink()
        watcher.answer = lambda _: Answer(404)
        said = evenings(project, 302)
    assert "the heartbeat was not taken: it answered with status 404" in said.out
    assert "s3cret" not in said.out + said.err


def fill_the_disk(monkeypatch, calls=("mkdir", "fsync", "rename", "replace")):
    """No name can be made and nothing written, however much is removed."""

    def refuse(*_, **__):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    for name in calls:
        monkeypatch.setattr(os, name, refuse)


@pytest.mark.parametrize("calls", [("mkdir", "fsync"), ("mkdir", "fsync", "rename", "replace")])
def test_prune_works_on_a_full_disk(tmp_path, monkeypatch, calls):
    project = Project(tmp_path, SMALL + LIMIT)
    evenings(project, 300, 301, 302)
    fill_the_disk(monkeypatch, calls)
    assert project.command("prune", "--keep", 1).status == 0
    assert project.run_ids() == [project.latest_id()]
    assert project.command("verify").status == 0


def test_prune_on_a_full_disk_keeps_a_version_whose_alerts_never_left(tmp_path, hook, monkeypatch):
    project = Project(tmp_path, SMALL + LIMIT + alerting(hook))
    evenings(project, 300)
    with monkeypatch.context() as patch:
        patch.setattr("varflow.tasks.notify.Notifier.send", lambda *_, **__: [])
        evenings(project, 301, 302)
    _, unsent, latest = project.run_ids()
    with monkeypatch.context() as patch:
        fill_the_disk(patch)
        said = project.command("prune", "--keep", 1)
    assert (said.status, project.run_ids()) == (1, [unsent, latest])
    assert f"Kept {unsent}" in said.out
    project.run()
    assert events(hook).count("limit.breached") == 3


@pytest.mark.parametrize("restored", ["folder", "file", "folder alone"])
def test_a_latest_that_is_no_link_is_reported_and_mended(tmp_path, restored):
    project = Project(tmp_path, SMALL)
    evenings(project, 300, 301)
    link, version = project.store / "latest", (project.store / "latest").resolve()
    link.unlink()
    if restored == "file":
        link.write_text(f"runs/{version.name}")
    else:
        (shutil.copytree if restored == "folder" else shutil.move)(version, link)
    said = project.command("verify")
    assert (said.status, "a copy, not a link" in said.out) == (1, True)

    assert "is a link again" in evenings(project, 302).out
    assert project.manifest()["previous"] == version.name
    assert project.table("published")["date"].nunique() == 52
    assert project.command("verify").status == 0
    assert len(list(project.store.glob("latest-copy-*"))) == (restored != "folder alone")


@pytest.mark.slow
def test_an_ascii_locale_spoils_no_summary_and_no_data(tmp_path):
    Project(tmp_path, SMALL, **{"Nestlé": 300})
    env = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}

    def output(*arguments):
        command = [sys.executable, "-m", "varflow", *arguments]
        return subprocess.check_output(command, cwd=tmp_path, env=env, stderr=subprocess.STDOUT)

    said = output("run", "--direct").decode("ascii")
    assert all(text in said for text in ("Forecast ...", r"Nestl\xe9", "Report:"))
    assert "Nestlé" in output("query", "select series from headlines", "--format", "csv").decode()


def test_the_verdict_has_the_breaches_and_then_the_headline(tmp_path):
    book = '[[portfolios]]\nname = "book"\npositions = [{ symbol = "A", amount = 1e6 }]\n'
    project = Project(tmp_path, SMALL + LIMIT + book, A=300)
    project.run()
    breaches, headline = verdict(Digest(Store(project.store).latest()))
    row = project.table("headlines").set_index("series").loc["book"]
    assert breaches.startswith("1 limit breached: A: ")
    assert headline == f"book: 1-day 99% VaR {row['var']:,.0f}, ES {row['es']:,.0f}."


@pytest.mark.parametrize(
    ("desks", "cause"),
    [
        (["a", "/".join("x" * 3000)], "row 3: its desk is 3,000 levels deep, and the most is 20"),
        ([f"d{n:05}" for n in range(20_000)], "row 5002: the book has over 5,000 desks"),
        ([f"d{n:03}{'/x' * 19}" for n in range(251)], "row 252: the book has over 5,000 desks"),
    ],
    ids=["deep", "many", "many levels"],
)
def test_a_tree_of_desks_beyond_the_limits_is_refused(tmp_path, desks, cause):
    project = Project(tmp_path, f'{SMALL}[[portfolios]]\nname = "fund"\npath = "held.csv"\n', A=300)
    rows = "".join(f"{desk},A,10\n" for desk in desks)
    (tmp_path / "held.csv").write_text(f"desk,symbol,quantity\n{rows}")
    assert f"held.csv, {cause}" in project.run(expect=3).err
