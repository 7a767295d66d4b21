"""Flows on a real server: from the schedule, the form, the API, a work pool and Dask."""

import json
import math
import re
import shlex
import signal
import sqlite3
import threading
from contextlib import closing, contextmanager
from datetime import UTC, datetime, timedelta
from importlib.resources import files
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo

import httpx
import pandas as pd
import psutil
import pytest
from filelock import FileLock

from tests.browser import browser_page
from tests.projects import Project
from tests.services import LOGIN, SMALL, Process, eventually, listening_webhook, loan_book

pytestmark = pytest.mark.server


def run_command(service, project, *options, **settings):
    return Process(project.folder, service.joined() | settings, "varflow", "run", *options)


def share(var):
    return f"{-math.expm1(-var):.2%}"


def test_the_server_is_on_loopback_and_wants_its_login(service):
    listening = [
        connection.laddr.ip
        for process in service.process.children()
        for connection in process.net_connections()
        if connection.status == psutil.CONN_LISTEN
    ]
    assert set(listening) == {"127.0.0.1"}
    reply = httpx.post(
        f"{service.api.url}/flows/filter", headers={"Origin": "http://127.0.0.1:1"}, trust_env=False
    )
    assert reply.status_code == 401
    assert "access-control-allow-origin" not in reply.headers


def test_a_daily_run_records_its_tasks_artifacts_and_alerts(service):
    service.hook.take()
    run, state = service.run("daily")
    assert state["type"] == "COMPLETED", state
    assert service.project.manifest()["as_of"] == "2017-09-06"
    assert "1 limit breached: A: " in state["message"]
    assert "A: 1-day 99% VaR " in state["message"]
    tasks = service.api.tasks(run)
    assert {"Ingest prices", "Forecast A 2017", "Backtest A", "Publish"} <= set(tasks)
    assert set(tasks.values()) == {"COMPLETED"}

    artifacts = service.api.artifacts(run)
    assert {"tomorrows-risk", "new-exceptions", "backtests", "credit-risk"} <= set(artifacts)
    key = "series == 'A' & estimator == 'hs' & level == 0.99 & horizon == 1"
    var = service.project.table("forecasts").query(key)["var"].iloc[-1]
    shown = next(row for row in artifacts["tomorrows-risk"] if row["series"] == "A")
    assert (shown["estimator"], shown["level"], shown["VaR"]) == ("hs", "99%", share(var))

    version = service.project.latest_id()
    (event,) = eventually(
        lambda: service.api.events("varflow.limit.breached", run_id=version), "the event"
    )
    assert event["payload"]["var"] == var
    assert f"prefect.flow-run.{run}" in [each["prefect.resource.id"] for each in event["related"]]
    link = f"{service.ui}/reports/{version}"
    assert artifacts["report"] == f"[The report as of 2017-09-06]({link})"
    assert event["payload"]["report"] == service.hook.bodies[0]["report"] == link
    assert event["payload"]["message"] in [alert["message"] for alert in service.hook.take()]


def assert_serves_reports(reports, store):
    def get(version, login=LOGIN):
        return httpx.get(f"{reports}/{version}", auth=login, timeout=60, trust_env=False)

    for run in (store / "latest", *(store / "runs").iterdir()):
        assert get(run.name).content == (run / "report.html").read_bytes()
    for login in (None, ("risk", "wrong"), ("risk", "")):
        assert [get(version, login).status_code for version in ("latest", "none")] == [401, 401]
    for version in ("19990101", "..%2F..%2Fvarflow.toml", "%2E%2E", "latest/manifest.json"):
        assert get(version).status_code == 404


def test_reports_are_served_behind_the_same_login(service):
    assert_serves_reports(f"{service.ui}/reports", service.project.store)


def test_a_run_from_the_form_completes_and_its_artifacts_render(service, tmp_path):
    latest, ui = service.project.latest_id(), service.ui
    v2 = ui + httpx.get(f"{ui}/ui-settings", trust_env=False).json()["v2_base_url"].rstrip("/")
    with browser_page(LOGIN) as (page, asked):
        page.goto(ui)
        page.locator("input[type=password]").fill("risk:desk")
        page.keyboard.press("Enter")
        page.get_by_role("link", name="Deployments").first.wait_for()
        assert page.url.startswith(v2)
        deployment = service.api.deployment("daily", "desk")["id"]
        page.goto(f"{v2}/deployments/deployment/{deployment}/run")
        page.get_by_role("tab", name="date").click()
        page.get_by_role("button", name="Pick a date").click()
        page.get_by_placeholder("yyyy-MM-dd").fill("2017-03-15")
        page.keyboard.press("Enter")
        page.keyboard.press("Escape")
        # A menu takes the focus back once it has faded out, which would close the next one.
        page.get_by_placeholder("yyyy-MM-dd").wait_for(state="detached")
        page.get_by_role("button", name="Select Estimators").click()
        page.get_by_role("option", name="ewma", exact=True).click()
        page.keyboard.press("Escape")
        page.get_by_role("option", name="ewma", exact=True).wait_for(state="detached")
        page.get_by_role("button", name="Add item").nth(1).click()
        page.get_by_role("spinbutton").fill("0.95")
        # The form takes in what was typed after a pause. The page's timers fire in order.
        page.evaluate("new Promise(resume => setTimeout(resume, 1000))")
        page.screenshot(path=tmp_path / "form.png")
        with page.expect_response("**/create_flow_run") as created:
            page.get_by_role("button", name="Submit").click()
        run = created.value.json()["id"]

        state = service.api.final_state(run)
        assert state["type"] == "COMPLETED", state
        assert "as of 2017-03-15. It is a narrowed run" in state["message"]
        assert service.project.latest_id() == latest

        for key, text in [
            ("new-exceptions", "VaR"),
            ("backtests", "Kupiec p"),
            ("tomorrows-risk", "2017-03-15"),
        ]:
            page.goto(f"{v2}/runs/flow-run/{run}?tab=Artifacts")
            page.get_by_text(key, exact=True).click()
            page.locator("table").get_by_text(text).first.wait_for()
            page.screenshot(path=tmp_path / f"{key}.png")
        forecasts = service.project.table("forecasts", service.project.run_ids()[-1])
        var = forecasts.query("series == 'A' & horizon == 1")["var"].iloc[-1]
        assert f"95% 2017-03-15 {share(var)}" in " ".join(
            page.locator("table").inner_text().split()
        )

        page.locator("table").get_by_text(service.odd_name).first.wait_for()
        assert page.locator("table img, table a").count() == 0

        errors = []
        page.on("pageerror", errors.append)
        page.goto(page.get_by_role("link", name="Open the report").get_attribute("href"))
        page.get_by_text("2017-03-15").first.wait_for()
        page.screenshot(path=tmp_path / "report.png")
        assert (page.url, errors) == (f"{ui}/reports/{service.project.run_ids()[-1]}", [])
        assert page.evaluate("self.origin") == "null"  # so it cannot read the UI's login
    hosts = {urlsplit(url).netloc for url in asked if not url.startswith(("blob:", "data:"))}
    assert hosts == {urlsplit(ui).netloc}


def test_a_backfill_publishes_trading_days_and_leaves_latest(service):
    before, latest = service.project.run_ids(), service.project.latest_id()
    service.hook.take()
    run, state = service.run("backfill", start="2016-12-30", end="2017-01-02")
    assert state["type"] == "COMPLETED", state
    rows = service.api.artifacts(run)["backfill"]
    assert [(row["as of"], row["scope"]) for row in rows] == [
        ("2017-01-02", "past"),
        ("2016-12-30", "past"),
    ]
    assert service.project.run_ids() == [*before, *(row["run"] for row in rows)]
    assert "2016-12-30: Publish" in service.api.tasks(run)
    assert (service.project.latest_id(), service.hook.take()) == (latest, [])


def test_the_credit_flow_assesses_the_books_alone(service):
    run, state = service.run("credit", full=True)
    assert state["type"] == "COMPLETED", state
    assert set(service.api.artifacts(run)) >= {"credit-risk", "report"}
    assert "tomorrows-risk" not in service.api.artifacts(run)
    assert service.api.tasks(run)["Assess credit book loans"] == "COMPLETED"


@pytest.mark.parametrize(
    ("day", "cause"), [("2017-02-30", "as_of"), ("2999-01-01", "2999-01-01 is in the future")]
)
def test_a_bad_date_fails_the_run_and_raises_an_alert(service, day, cause):
    service.hook.take()
    run, state = service.run("daily", as_of=day)
    assert state["type"] == "FAILED"
    assert cause in state["message"]
    eventually(lambda: service.api.events("varflow.run.failed", flow_run_id=run), "the event")
    assert [a["event"] for a in eventually(service.hook.take, "a call")] == ["varflow.run.failed"]
    assert "Traceback" not in service.api.logs(run)


def test_the_form_names_no_other_configuration(service):
    with pytest.raises(httpx.HTTPStatusError, match="409"):
        service.api.start("daily", "desk", config=str(service.project.folder / "other.toml"))


@contextmanager
def another_writer(home):
    """Holds the write lock of Prefect's database for the first second of the block."""
    with closing(sqlite3.connect(home / "prefect.db", 60, check_same_thread=False)) as database:
        database.execute("begin immediate")
        release = threading.Timer(1, database.rollback)
        release.start()
        try:
            yield
        finally:
            release.join()


def test_a_request_that_meets_another_writer_is_carried_out_once(service):
    """Like the UI, this client never tries again."""
    deployment = service.api.deployment("daily", "desk")["id"]
    later = {"type": "SCHEDULED", "state_details": {"scheduled_time": "2999-01-01T00:00:00Z"}}
    form = {"name": "contended", "state": later, "parameters": {"levels": [0.95]}}
    named = {"flow_runs": {"name": {"any_": ["contended"]}}}
    with another_writer(service.home):
        service.api.call("POST", f"/deployments/{deployment}/create_flow_run", form)
    (run,) = service.api.call("POST", "/flow_runs/filter", named)
    assert run["parameters"]["levels"] == [0.95]
    with another_writer(service.home):
        service.api.call("DELETE", f"/flow_runs/{run['id']}")
    assert service.api.call("POST", "/flow_runs/filter", named) == []


def test_a_killed_run_is_crashed_and_raises_an_alert(service):
    service.hook.take()
    with FileLock(service.project.store / ".lock"):
        run = service.api.start("daily", "desk")
        eventually(lambda: "Waiting for another run" in service.api.logs(run), "the run to wait")
        for process in service.process.children():
            if process.environ().get("PREFECT__FLOW_RUN_ID") == run:
                process.kill()
        assert service.api.final_state(run)["type"] == "CRASHED"
    eventually(lambda: service.api.events("varflow.run.crashed", flow_run_id=run), "the event")
    assert [a["event"] for a in eventually(service.hook.take, "a call")] == ["varflow.run.crashed"]


def running_elsewhere(service, config, since):
    """A run of which this machine knows nothing but its state."""
    flow = service.api.deployment("daily", "desk")["flow_id"]
    run = {"flow_id": flow, "parameters": {"config": str(config)}, "state": {"type": "RUNNING"}}
    run = service.api.call("POST", "/flow_runs/", run)["id"]
    started = f"{datetime.now(UTC) - since:%Y-%m-%d %H:%M:%S.%f}"
    with closing(sqlite3.connect(service.home / "prefect.db", 60)) as database, database:
        backdate = "update flow_run_state set timestamp = ? where flow_run_id = ?"
        assert database.execute(backdate, [started, run]).rowcount == 1
    return run


def test_a_joined_serve_reports_dead_runs_keeps_its_schedule_and_serves_reports(service, tmp_path):
    zone = "Etc/GMT+12" if datetime.now(UTC).hour < 11 else "Pacific/Kiritimati"
    minute = (datetime.now(UTC).minute + 30) % 60
    config, api = tmp_path / "night.toml", service.api
    (tmp_path / "store").mkdir()
    with listening_webhook() as hook:
        tables = f'[alerts]\nwebhook = "{hook.url}"\n[schedule]\ncron = "{minute} * * * *"\n'
        config.write_text(f'{loan_book(tmp_path)}{tables}timezone = "{zone}"')
        with (
            FileLock(tmp_path / "store" / ".lock"),
            Process(tmp_path, service.joined(), "varflow", "run", config) as command,
        ):
            command.wait_for("Waiting for another run")
            command.stop(signal.SIGKILL)
        killed = api.runs_of(config)[0]["id"]
        silent, beating = (running_elsewhere(service, config, timedelta(hours=1)) for _ in "ab")
        young = running_elsewhere(service, config, timedelta(0))
        api.heartbeat(beating)

        with Process(tmp_path, service.joined(), "varflow", "serve", config, "--port", 0) as joined:
            reports = joined.wait_for(r"Reports: (\S+)/latest")[1]
            states = [api.state(run)["type"] for run in (killed, silent, beating, young)]
            assert states == ["CRASHED", "CRASHED", "RUNNING", "RUNNING"]
            assert [alert["event"] for alert in hook.take()] == ["varflow.run.crashed"] * 2

            def scheduled():
                return [run for run in api.runs_of(config) if run["auto_scheduled"]]

            run = eventually(scheduled, "the scheduler")[-1]
            api.bring_forward(run["id"])
            assert api.final_state(run["id"])["type"] == "COMPLETED"
            assert_serves_reports(reports, tmp_path / "store")
            eventually(lambda: not joined.children(), "the run's process to end")
            assert joined.stop(signal.SIGINT) == 0
            assert "Traceback" not in joined.said
    due = datetime.fromisoformat(api.call("GET", f"/flow_runs/{run['id']}")["expected_start_time"])
    manifest = json.loads((tmp_path / "store" / "latest" / "manifest.json").read_text())
    assert manifest["as_of"] == str(due.astimezone(ZoneInfo(zone)).date())
    assert api.runs_of(config)[0]["state_type"] == "SCHEDULED"  # kept for a restart
    api.call("DELETE", f"/deployments/{run['deployment_id']}")


def test_another_configuration_cannot_take_the_deployments_over(service, tmp_path):
    Project(tmp_path, SMALL, A=300)
    with Process(
        tmp_path, service.joined(), "varflow", "serve", "--name", "desk", "--port", 0
    ) as second:
        assert second.finish() == 2
        assert "choose another --name" in second.said


def test_a_failed_series_shows_in_the_run_and_its_task(service, tmp_path):
    project = Project(tmp_path, SMALL + loan_book(tmp_path), A=300)
    (tmp_path / "loans.csv").write_text("obligor,ead,pd,lgd,r\na,1,7,0.5,0.2\n")
    with run_command(service, project) as command:
        assert command.finish() == 3, command.said
    (run,) = service.api.runs_of(project.config)
    assert (run["state_type"], run["state_name"]) == ("FAILED", "PartlyFailed")
    assert service.api.tasks(run["id"])["Assess credit book loans"] == "FAILED"
    assert service.api.artifacts(run["id"])["failures"][0]["series"] == "loans"


def test_bad_input_is_one_message_and_a_failed_run(service, tmp_path):
    project = Project(tmp_path, SMALL, A=30)
    with run_command(service, project) as command:
        assert command.finish() == 2
    assert command.said.splitlines()[-1].startswith("Error: A: too short a history")
    assert command.said.count("too short") == 1
    (run,) = service.api.runs_of(project.config)
    assert (run["state_type"], run["state_name"]) == ("FAILED", "Failed")


def test_a_wrong_login_is_named(service, tmp_path):
    with run_command(service, Project(tmp_path), PREFECT_API_AUTH_STRING="a:b") as command:
        assert command.finish() == 2
    assert command.said.startswith(f"Error: the Prefect server at {service.api.url} refused")


def test_the_work_pool_file_runs_by_the_steps_at_its_top(service, tmp_path):
    project = Project(tmp_path, SMALL, A=300)
    text = files("varflow.deployments").joinpath("prefect.yaml").read_text()
    (tmp_path / "prefect.yaml").write_text(text.replace("/srv/varflow", str(tmp_path)))
    export, *setting_up, working = map(shlex.split, re.findall(r"(?m)^#   (.+)", text))
    env = service.joined()
    del env["DO_NOT_TRACK"], env["PREFECT_API_URL"]
    env |= dict(pair.split("=") for pair in export[1:])
    assert env["DO_NOT_TRACK"] == "1"
    env["PREFECT_API_URL"] = env["PREFECT_API_URL"].replace("http://your-server:4200", service.ui)
    assert env["PREFECT_API_URL"] == service.api.url

    assert service.api.call("POST", "/work_pools/filter", {}) == []
    for step in setting_up:
        with Process(tmp_path, env, *step) as process:
            assert process.finish() == 0, process.said
    assert all(service.api.deployment(kind, "pool") for kind in ("daily", "backfill", "credit"))
    run = service.api.start("daily", "pool")
    with Process(tmp_path, env, *working) as worker:
        assert service.api.final_state(run)["type"] == "COMPLETED", worker.said
        worker.stop(signal.SIGKILL)  # Prefect's worker can miss a SIGTERM as a run is ending
    assert project.manifest()["series"].keys() == {"A"}


def assert_same_tables(one, other):
    for table in ("forecasts", "backtests"):
        pd.testing.assert_frame_equal(one.table(table), other.table(table), check_exact=True)


def test_a_dask_cluster_gives_the_same_results_when_a_worker_is_killed(service, tmp_path):
    direct = Project(tmp_path / "direct", SMALL, A=2000, B=2000)
    direct.run()
    env, found = service.joined(), tmp_path / "scheduler.json"
    del env["PREFECT_API_URL"], env["PREFECT_API_AUTH_STRING"]  # workers learn them from the run
    here = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    here += ["--scheduler-file", found]
    worker = [tmp_path, env, "dask", "worker", "--nthreads", "1", "--no-nanny", *here]
    with (
        Process(tmp_path, env, "dask", "scheduler", "--port", "0", *here) as scheduler,
        Process(*worker) as survivor,
        Process(*worker) as victim,
    ):
        address = scheduler.wait_for(r"Scheduler at: +(\S+)")[1]
        for each in (survivor, victim):
            each.wait_for("Registered to")
        settings = f'{SMALL}[compute]\ndask_address = "{address}"\n'
        project = Project(tmp_path / "dask", settings, A=2000, B=2000)
        with run_command(service, project) as command:
            victim.wait_for("Task run 'Forecast")
            victim.popen.kill()
            assert command.finish() == 0, command.said
        assert "Task run 'Backtest" in survivor.said
        assert not [p for p in survivor.children() if "uvicorn" in p.cmdline()]
    assert_same_tables(project, direct)
    (run,) = service.api.runs_of(project.config)
    assert service.api.tasks(run["id"])["Backtest B"] == "COMPLETED"


def test_local_dask_workers_give_the_same_results_and_all_end(service, tmp_path):
    direct = Project(tmp_path / "direct", SMALL, A=600)
    direct.run()
    project = Project(tmp_path / "dask", f"{SMALL}[compute]\ndask_workers = 2\n", A=600)
    with run_command(service, project) as command:
        command.wait_for("Forecast …")
        listening = {
            connection.laddr.ip
            for process in [psutil.Process(command.popen.pid), *command.children()]
            for connection in process.net_connections()
            if connection.status == psutil.CONN_LISTEN
        }
        assert command.finish() == 0, command.said
        eventually(lambda: not command.survivors(), "the workers to end")
    assert listening == {"127.0.0.1"}
    assert "Traceback" not in command.said
    assert "Task run" not in command.said
    assert_same_tables(project, direct)
    (run,) = service.api.runs_of(project.config)
    assert set(service.api.tasks(run["id"]).values()) == {"COMPLETED"}
