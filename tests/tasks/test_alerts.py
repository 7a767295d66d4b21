import numpy as np
import pandas as pd
import pytest

from tests.markets import synthetic_prices
from tests.projects import Project
from tests.services import SMALL, deaf_port, listening_webhook, loan_book
from varflow.tasks.delivery import destinations, webhook
from varflow.tasks.notify import Notifier

START = synthetic_prices(600)[["date", "close"]]


def extended(*returns):
    days = pd.bdate_range(START["date"].iloc[-1], periods=len(returns) + 1)[1:]
    closes = START["close"].iloc[-1] * np.exp(np.cumsum(returns))
    return pd.concat([START, pd.DataFrame({"date": days, "close": closes})], ignore_index=True)


def day(prices, index):
    return f"{prices['date'].iloc[index]:%Y-%m-%d}"


def of_kind(alerts, kind):
    return [alert for alert in alerts if alert["event"] == f"varflow.{kind}"]


@pytest.fixture
def hook(monkeypatch):
    monkeypatch.setattr(destinations, "BACKOFF_SECONDS", 0)
    with listening_webhook() as hook:
        yield hook


@pytest.fixture
def watched(tmp_path, hook):
    def make(more="", prices=None, settings=SMALL):
        project = Project(tmp_path, f'{settings}[alerts]\nwebhook = "{hook.url}"\n{more}')
        project.write_prices("A", extended(0.001) if prices is None else prices)
        return project

    return make


def limit(var, series="A", more=""):
    return f'[[limits]]\nseries = "{series}"\nvar = {var}\n{more}\n'


def test_the_first_run_does_not_report_history(watched, hook):
    project = watched()
    project.run()
    assert project.table("forecasts")["exception"].sum() > 10
    assert hook.bodies == []


def test_an_exception_is_raised_once_whatever_the_number_of_estimators(watched, hook):
    project = watched('estimators = ["hs", "ewma"]\nlevels = [0.975, 0.99]\n')
    project.run()
    project.write_prices("A", prices := extended(0.001, -0.1))
    project.run()

    assert len(hook.bodies) == 1
    assert hook.bodies[0]["run_id"] == project.latest_id()
    (alert,) = of_kind(hook.take(), "exception.new")
    assert (alert["series"], alert["dates"]) == ("A", [day(prices, -1)])
    assert alert["estimators"] == ["hs", "ewma"]
    assert alert["realized"] == pytest.approx(-0.1)
    assert "a loss of 9.52%" in alert["message"]

    project.run()
    project.run("--full")
    project.write_prices("A", extended(0.001, -0.1, 0.001))
    project.run()
    assert hook.take() == []


def test_a_first_run_reports_an_exception_on_its_last_day(watched, hook):
    watched(prices=(prices := extended(-0.1, -0.2))).run()
    assert [alert["dates"] for alert in hook.take()] == [[day(prices, -1)]]


def test_late_runs_out_of_order_report_each_day_once(watched, hook):
    project = watched(prices=(prices := extended(0.001, -0.1, -0.2, 0.001)))
    project.run("--as-of", day(prices, -4))
    for index in (-1, -3, -2):
        project.run("--as-of", day(prices, index))
    assert project.manifest()["as_of"] == day(prices, -1)
    (alert,) = of_kind(hook.take(), "exception.new")
    assert alert["dates"] == [day(prices, -3), day(prices, -2)]


def test_a_narrowed_run_raises_nothing(watched, hook):
    watched(limit(0.0001), extended(-0.1)).run("--estimators", "hs")
    assert hook.bodies == []


def test_a_restatement_can_make_an_exception_but_a_new_model_cannot(watched, hook):
    project = watched(prices=extended(0.001, 0.001, 0.001))
    project.run()
    project.config.write_text("window = 20\n" + project.config.read_text())
    project.run()
    assert of_kind(hook.take(), "exception.new") == []

    project.write_prices("A", prices := extended(-0.1, 0.102, 0.001))
    project.run()
    assert [a["dates"] for a in of_kind(hook.take(), "exception.new")] == [[day(prices, -3)]]


def test_exceptions_while_a_series_was_failing_are_reported_on_its_return(watched, hook):
    project = watched()
    project.write_prices("B", START)
    project.run()
    assert [(a["event"], a["series"]) for a in hook.take()] == [("varflow.series.stale", "B")]
    project.write_prices("A", extended(0.001, -0.1).assign(close=-1.0))
    project.run(expect=3)
    project.run(expect=3)
    assert [(a["event"], a["series"]) for a in hook.take()] == [("varflow.series.failed", "A")]

    project.write_prices("A", prices := extended(0.001, -0.1, 0.001))
    project.run()
    assert [a["dates"] for a in of_kind(hook.take(), "exception.new")] == [[day(prices, -2)]]


def test_only_a_worse_traffic_light_is_raised(watched, hook):
    project = watched()
    project.run()
    losses = [value for step in range(10) for value in (-0.06 - step / 100, 0.06 + step / 100)]
    project.write_prices("A", extended(0.001, *losses))
    project.run()
    (alert,) = of_kind(hook.take(), "traffic-light.worsened")
    assert "hs at 99%" in alert["message"]
    assert [light["traffic_light"] for light in alert["lights"]] == ["red"]

    project.write_prices("A", extended(0.001, *losses, *[0.001, -0.001] * 130))
    project.run()
    assert of_kind(hook.take(), "traffic-light.worsened") == []


def test_a_limit_is_held_against_the_forecast_that_it_names(watched, hook):
    named = 'estimator = "ewma"\nlevel = 0.975\nhorizon = 10'
    project = watched(limit(0.001, more=named) + limit(0.5))
    assert "over its limit of 0.10%" in project.run().out
    (alert,) = hook.take()
    rows = project.table("forecasts").query("estimator == 'ewma' & level == 0.975 & horizon == 10")
    assert (alert["event"], alert["var"]) == ("varflow.limit.breached", rows["var"].iloc[-1])

    assert "over its limit" in project.run().out
    project.run("--full")
    assert hook.take() == []
    project.write_prices("A", extended(0.001, 0.001))
    project.run()
    assert len(of_kind(hook.take(), "limit.breached")) == 1


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (limit(0.03, "AA"), "did you mean 'A'?"),
        (limit(3), "3% is written 0.03"),
        (limit(0.03, more="level = 0.95"), "no forecast has the level 0.95"),
        (limit(0.03, more="horizon = 5"), "no forecast has the horizon 5"),
        (limit(0.03, more='estimator = "garch"'), "no forecast has the estimator garch"),
        (limit(0.03, more='holding_method = "sqrt_time"'), "no forecast has the holding_method"),
    ],
)
def test_a_limit_that_matches_nothing_is_reported(watched, hook, table, cause):
    assert cause in watched(table).run().out
    assert [alert["event"] for alert in hook.take()] == ["varflow.limit.unchecked"]


def test_a_credit_book_can_have_a_limit(watched, hook, tmp_path):
    project = watched(loan_book(tmp_path) + limit(1, "loans"))
    project.run()
    (alert,) = hook.take()
    assert alert["var"] == project.table("credit")["var"].max()


def test_a_failed_run_calls_the_webhook(watched, hook):
    watched(prices=START.head(5)).run(expect=2)
    (alert,) = hook.take()
    assert alert["event"] == "varflow.run.failed"
    assert "A" in alert["message"]


@pytest.mark.parametrize(
    ("replies", "calls", "warning"),
    [
        ([503, 429], 3, None),
        ([500, 500, 500], 3, "status 500"),
        ([404], 1, "status 404"),
        ([302], 1, "status 302"),
        ([None, None, None], 3, "did not answer"),
    ],
)
def test_a_webhook_is_retried_and_its_failure_is_a_warning(
    watched, hook, monkeypatch, replies, calls, warning
):
    if None in replies:
        monkeypatch.setattr(webhook, "TIMEOUT_SECONDS", 0.5)
    hook.replies = list(replies)
    said = watched(limit(0.001)).run()
    assert len(hook.bodies) == calls
    assert warning in said.out if warning else "webhook" not in said.out.split("Tables:")[0]
    assert "s3cret" not in said.out + said.err


def test_an_unreachable_webhook_is_a_warning_and_stays_secret(watched, hook):
    with deaf_port() as port:
        hook.url = f"http://127.0.0.1:{port}/s3cret"
        project = watched(limit(0.001))
        said = project.run()
    assert "connection refused" in said.out
    stored = b"".join(path.read_bytes() for path in project.store.rglob("*") if path.is_file())
    assert b"s3cret" not in stored + (said.out + said.err).encode()


def test_names_cannot_mention_anyone_in_a_chat(watched, hook):
    watched(limit(0.03, "<!channel>")).run()
    assert hook.bodies[0]["text"].startswith("varflow: &lt;!channel&gt;")
    assert hook.take()[0]["series"] == "<!channel>"


def test_a_damaged_earlier_version_does_not_stop_the_alerts(watched, hook):
    project = watched()
    project.run()
    for path in (project.store / "latest" / "backtests").iterdir():
        path.unlink()
    project.write_prices("A", extended(0.001, -0.1))
    project.run()
    assert len(of_kind(hook.take(), "exception.new")) == 1


def test_a_scheduled_run_with_a_bad_configuration_raises_an_alert(watched, hook):
    project = watched(settings="levels = [99]\n")
    project.run(expect=2)
    assert hook.take() == []
    project.run("--scheduled", expect=2)
    (alert,) = hook.take()
    assert (alert["event"], "levels" in alert["message"]) == ("varflow.run.failed", True)


def test_the_webhook_is_found_in_a_configuration_that_is_otherwise_wrong(watched, hook):
    project = watched(settings="levels = [99]\n")
    assert Notifier.of_file(project.config).settings.webhook.get_secret_value() == hook.url
    assert Notifier.of_file(project.folder / "missing.toml").settings.webhook is None
