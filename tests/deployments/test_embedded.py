"""Servers of varflow's own: their start, their records and their end."""

import signal
import sqlite3
from contextlib import closing, suppress

import psutil
import pytest
from filelock import FileLock

from tests.markets import synthetic_prices
from tests.projects import Project
from tests.services import (
    SMALL,
    Api,
    Process,
    deaf_port,
    environment,
    eventually,
    listening_webhook,
)
from tests.tasks.test_incremental import assert_equals_a_full_run

pytestmark = pytest.mark.server


def recorded(home, project):
    """The state of the project's flow run, and of each of its tasks."""
    with closing(sqlite3.connect(home / "prefect.db")) as database:
        ((run, state),) = database.execute(
            "select id, state_type from flow_run where parameters ->> 'config' = ?",
            [str(project.config)],
        )
        tasks = "select name, state_type from task_run where flow_run_id = ?"
        return state, dict(database.execute(tasks, [run]))


def test_a_run_starts_a_server_records_every_task_and_leaves_nothing(home, tmp_path):
    project = Project(tmp_path, SMALL, A=400)
    with deaf_port() as port:
        env = environment(home, http_proxy=f"http://127.0.0.1:{port}", no_proxy="", NO_PROXY="")
        with Process(tmp_path, env, "varflow", "run") as command:
            assert command.finish() == 0, command.said
            assert command.descendants
            assert command.survivors() == []
    stages = [
        "Read sources",
        "Ingest prices",
        "Forecast",
        "Backtest",
        "Monitor",
        "Publish",
        "Raise alerts",
    ]
    progress, _, summary = command.said.partition("\n\n")
    shown = [line for line in progress.splitlines() if not line.startswith("  ")]
    assert shown == [f"{stage} …" for stage in ["Start a Prefect server", *stages]]
    assert summary.splitlines()[-1].startswith("Report:")
    names = ["Forecast A 2015", "Forecast A 2016", "Backtest A", *stages[:2], *stages[4:]]
    assert recorded(home, project) == ("COMPLETED", dict.fromkeys(names, "COMPLETED"))


def test_an_evening_of_many_series_shares_few_tasks_among_processes(home, tmp_path):
    names = [f"S{number:02}" for number in range(60)]
    project = Project(tmp_path, f"{SMALL}[compute]\nthreads = 2\n", **dict.fromkeys(names, 300))
    project.run()
    for seed, name in enumerate(names):
        project.write_prices(name, synthetic_prices(301, seed))
    with Process(tmp_path, environment(home), "varflow", "run") as command:
        eventually(lambda: has_a_helper(command), "a helper process")
        assert command.finish() == 0, command.said
        assert command.survivors() == []
    state, tasks = recorded(home, project)
    assert {state, *tasks.values()} == {"COMPLETED"}
    batches = [f"Backtest S{tens}0 and 9 more" for tens in range(6)]
    assert sorted(name for name in tasks if name.startswith("Backtest")) == batches
    assert_equals_a_full_run(project)


def has_a_helper(command):
    assert command.popen.poll() is None, command.said
    with suppress(psutil.Error):
        return any("runners.processes" in str(each.cmdline()) for each in command.children())


@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, -15)])
def test_an_interrupted_run_is_recorded_and_its_server_ends(home, tmp_path, number, status):
    project = Project(tmp_path, SMALL, A=400)
    project.run()
    with (
        FileLock(project.store / ".lock"),
        Process(tmp_path, environment(home), "varflow", "run") as command,
    ):
        command.wait_for("Waiting for another run")
        assert command.stop(number) == status, command.said
        eventually(lambda: not command.survivors(), "the server to end")
    assert "Traceback" not in command.said
    assert recorded(home, project)[0] == "CRASHED"


def test_an_overdue_run_is_recorded_as_failed_with_one_alert(home, tmp_path):
    with listening_webhook() as hook:
        tables = f'[alerts]\nwebhook = "{hook.url}"\n[compute]\ndeadline_minutes = 0.02\n'
        project = Project(tmp_path, SMALL + tables, A=400)
        project.store.mkdir()
        with (
            FileLock(project.store / ".lock"),
            Process(tmp_path, environment(home), "varflow", "run") as command,
        ):
            assert command.finish() == 1, command.said
            eventually(lambda: not command.survivors(), "the server to end")
    assert [alert["event"] for alert in hook.take()] == ["varflow.run.failed"]
    assert recorded(home, project)[0] == "FAILED"


def test_a_run_outlives_its_server(home, tmp_path):
    project = Project(tmp_path, SMALL, A=3000)
    project.run("--as-of", "2016-06-01")
    lock = FileLock(project.store / ".lock")
    env = environment(home, PREFECT_CLIENT_MAX_RETRIES="0")
    with lock, Process(tmp_path, env, "varflow", "run") as command:
        command.wait_for("Waiting for another run")
        for server in command.children():
            server.kill()
        lock.release()
        assert command.finish() == 0, command.said
    assert "Warning: the Prefect server was lost during the run" in command.said
    assert "Traceback" not in command.said
    assert "EventsWorker" not in command.said
    assert len(project.run_ids()) == 2


def test_an_unreachable_server_is_one_message_and_an_alert(home, tmp_path):
    with deaf_port() as port, listening_webhook() as hook:
        Project(tmp_path, f'[alerts]\nwebhook = "{hook.url}"\n')
        url = f"http://127.0.0.1:{port}/api"
        with Process(tmp_path, environment(home, PREFECT_API_URL=url), "varflow", "run") as command:
            assert command.finish() == 1
    (line,) = command.said.splitlines()
    assert line.startswith(f"Error: the Prefect server at {url} cannot be reached")
    assert [alert["event"] for alert in hook.take()] == ["varflow.run.failed"]


def test_a_server_that_cannot_start_says_why(tmp_path):
    Project(tmp_path, SMALL, A=400)
    (tmp_path / "prefect.db").write_text("not a database" * 100)
    with Process(tmp_path, environment(tmp_path), "varflow", "run") as command:
        assert command.finish() == 1
    assert "file is not a database" in command.said
    assert "Traceback" not in command.said


def test_after_an_outage_serve_reports_the_lost_run_and_catches_up(home, tmp_path):
    serve = (tmp_path, environment(home), "varflow", "serve", "--port", "0", "--name", "outage")
    with listening_webhook() as hook:
        tables = f'[schedule]\ncron = "0 0 1 1 *"\n[alerts]\nwebhook = "{hook.url}"\n'
        project = Project(tmp_path, SMALL + tables, A=400)
        project.run("--as-of", "2016-06-01")
        with FileLock(project.store / ".lock"), Process(*serve) as killed:
            api = Api(killed.wait_for(r"(?s)UI: (\S+).*was missed")[1] + "/api")
            lost = api.runs_of(project.config)[-1]["id"]
            eventually(lambda: api.state(lost)["type"] == "RUNNING", "the run to start")
            runs = [each for each in killed.children() if "PREFECT__FLOW_RUN_ID" in each.environ()]
            killed.stop(signal.SIGKILL)
            for run in runs:
                run.kill()
            eventually(lambda: not killed.survivors(), "the server to end with its parent")

        with Process(*serve) as restarted:
            api = Api(restarted.wait_for(r"(?s)UI: (\S+).*Published run")[1] + "/api")
            assert api.state(lost)["type"] == "CRASHED"
    assert hook.take()[0]["event"] == "varflow.run.crashed"
    assert project.manifest()["as_of"] == "2016-07-13"
