"""The evening's conclusions, as the store, the report, the terminal and the alerts give them."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

import varflow
from tests.markets import synthetic_prices
from tests.projects import Project
from varflow.data.config.loader import load_config
from varflow.data.config.request import Request
from varflow.flows.runners.threads import run_direct
from varflow.reports.terminal.progress import Progress
from varflow.tasks import monitor as monitor_stage
from varflow.tasks.books import tables as book_tables
from varflow.tasks.runtime import description

HS = 'estimators = ["hs"]\nhorizons = [1]\n'
BARS = synthetic_prices(600)


def extended(*returns, bars=BARS):
    """The bars, and then days with a close alone."""
    days = pd.bdate_range(bars["date"].iloc[-1], periods=len(returns) + 1)[1:]
    closes = bars["close"].iloc[-1] * np.exp(np.cumsum(returns))
    return pd.concat([bars, pd.DataFrame({"date": days, "close": closes})], ignore_index=True)


def book(a=1000, b=1):
    positions = f'[{{ symbol = "A", amount = {a} }}, {{ symbol = "B", amount = {b} }}]'
    return f'[[portfolios]]\nname = "book"\npositions = {positions}\n'


def limit(series, var):
    return f'[[limits]]\nseries = "{series}"\nvar = {var}\n'


def alerts(project, run=None):
    rows = project.table("alerts", run).fillna("")
    return set(zip(rows["kind"], rows["series"], strict=True))


def headline(project, series="A"):
    return project.table("headlines").set_index("series").loc[series]


def report(project):
    return (project.store / "latest" / "report.html").read_text(encoding="utf-8")


def scheduled(project, day):
    request = Request(as_of=day, scheduled=True)
    return run_direct(load_config(project.config), request, Progress(quiet=True))


def test_a_breach_is_in_the_store_the_report_and_the_terminal(tmp_path):
    project = Project(tmp_path, HS + limit("A", 0.001) + limit("A", 0.5), A=300)
    said = project.run()
    limits = project.table("limits")
    assert list(limits["status"]) == ["breached", "met"]
    assert list(limits["var"]) == [headline(project)["var"]] * 2
    assert alerts(project) == {("limit.breached", "A")}
    assert "over its limit of 0.10%" in said.out
    assert "over its limit of 0.10%" in report(project)


def test_no_limit_is_met_on_a_stale_figure(tmp_path):
    settings = HS + book() + limit("book", 500) + limit("B", 0.5) + limit("A", 0.5)
    project = Project(tmp_path, settings, A=400, B=350)
    project.run()
    limits = project.table("limits").set_index("series")
    assert dict(limits["status"]) == {"book": "unchecked", "B": "unchecked", "A": "met"}
    assert "B is stale" in limits.loc["book", "reason"]
    assert alerts(project) >= {("limit.unchecked", "book"), ("limit.unchecked", "B")}
    assert ("series.stale", "B") in alerts(project)
    assert [headline(project, name)["stale"] for name in ("A", "B", "book")] == [False, True, True]

    project.write_prices("A", synthetic_prices(401))
    project.run()
    assert alerts(project) - {("exception.new", "A")} == {
        ("limit.unchecked", "book"),
        ("limit.unchecked", "B"),
    }


@pytest.mark.parametrize("days_without_ranges", [0, 3, 300])
def test_a_fall_is_raised_when_the_vendor_stops_sending_ranges(tmp_path, days_without_ranges):
    project = Project(tmp_path, 'estimators = ["gk_ewma", "hs"]\nhorizons = [1]\n')
    calm = list(np.resize([0.01, -0.01], days_without_ranges))
    project.write_prices("A", extended(*calm))
    project.run()
    project.write_prices("A", extended(*calm, np.log(0.88)))
    project.run()
    assert headline(project)["new_exceptions"] == 1
    assert ("exception.new", "A") in alerts(project)
    assert "a loss of 12.00%" in " ".join(project.table("alerts")["text"])


def test_a_restated_price_is_an_exception_everywhere_or_nowhere(tmp_path):
    project = Project(tmp_path, HS)
    project.write_prices("A", extended(0.001, 0.001, 0.001))
    project.run()
    before = project.table("published")
    project.write_prices("A", extended(-0.1, 0.102, 0.001))
    project.run()
    assert (headline(project)["new_exceptions"], alerts(project)) == (1, {("exception.new", "A")})
    assert list(project.table("new_exceptions").query("headline")["restated"]) == [True]

    after = project.table("published")
    kept = ["date", "var", "es", "run_id"]
    pd.testing.assert_frame_equal(after[kept], before[kept])
    np.testing.assert_allclose(after["realized"][-4:-1], [-0.1, 0.102, 0.001])


def test_the_record_is_each_day_as_it_first_went_out(tmp_path):
    project, said = Project(tmp_path, HS), []
    for days, window in ((596, 250), (597, 100), (597, 50), (600, 200)):
        project.configure(f"window = {window}\n{HS}")
        project.write_prices("A", BARS[:days])
        project.run()
        rows = project.table("forecasts").query("level == 0.99")
        said.append(rows.assign(run_id=project.latest_id()))
        project.run("--as-of", "2016-06-01")
        project.run("--levels", "0.9")
        assert project.command("prune", "--keep", "1").status == 0

    first = (
        pd.concat(said).drop_duplicates("date").sort_values("date").tail(255).reset_index(drop=True)
    )
    record = project.table("published")
    columns = ["date", "var", "es", "run_id"]
    pd.testing.assert_frame_equal(record[columns], first[columns])
    assert list(record["on_the_day"][-6:]) == [False, True, True, False, False, True]

    outcomes = np.log(BARS["close"]).diff().shift(-1).tail(255).to_numpy()
    np.testing.assert_allclose(record["realized"], outcomes, atol=1e-12)
    counts = pd.Series(outcomes < -first["var"])[:-1].rolling(250).sum()
    np.testing.assert_array_equal(record["recent_exceptions"][:-1].astype(float), counts)
    assert headline(project)["recent_exceptions"] == counts.iloc[-1]
    assert headline(project)["previous_var"] == first["var"].iloc[-4]


def test_a_changed_amount_rewrites_no_published_loss_or_light(tmp_path):
    project = Project(tmp_path, HS + book(1000, 1))
    losses = [value for step in range(6) for value in (-0.06 - step / 100, 0.06 + step / 100)]
    calm = extended(*np.resize([0.001, -0.001], 12), -0.002, bars=synthetic_prices(600, seed=1))
    project.write_prices("A", extended(*losses))
    project.write_prices("B", calm[:-1])
    project.run()
    before = varflow.read("published", project.store, series="book")
    light = headline(project, "book")["traffic_light"]
    assert light != "green"

    project.configure(HS + book(1, 1000))
    project.write_prices("A", extended(*losses, 0.01))
    project.write_prices("B", calm)
    project.run()
    after = varflow.read("published", project.store, series="book")
    pd.testing.assert_frame_equal(after[:-2], before[:-1])
    assert after["realized"].iloc[-2] == pytest.approx(1000 * np.expm1(0.01) + np.expm1(-0.002))
    row = headline(project, "book")
    assert (row["traffic_light"], row["recomputed_traffic_light"]) == (light, "green")
    assert f"as they were published have the light {light}" in report(project)


def test_a_damaged_record_is_restored_from_an_earlier_version_and_raised(tmp_path):
    project = Project(tmp_path, HS, A=598)
    project.run()
    first = project.table("published")
    project.write_prices("A", BARS[:599])
    project.run()
    damaged = max((project.store / "latest" / "published").iterdir())
    damaged.unlink()
    damaged.write_bytes(b"not Parquet")
    project.write_prices("A", BARS)
    project.run()
    assert ("run.incomplete", "") in alerts(project)
    assert list(project.table("published")["run_id"][:-2]) == list(first["run_id"])


def test_a_latest_in_the_future_holds_back_no_run(tmp_path, monkeypatch):
    project = Project(tmp_path, HS + limit("A", 0.001), A=600)
    project.run()
    monkeypatch.setattr(description, "latest_real_date", lambda: date(2017, 4, 4))
    result = scheduled(project, date(2017, 4, 3))
    assert (result.is_latest, project.manifest()["as_of"]) == (True, "2017-04-03")
    assert ("limit.breached", "A") in alerts(project)


def test_a_scheduled_run_that_does_not_move_latest_says_so(tmp_path):
    project = Project(tmp_path, HS, A=600)
    project.run()
    result = scheduled(project, date(2017, 4, 3))
    assert not result.is_latest
    assert "latest_not_moved" in [notice.code for notice in result.notices]
    assert alerts(project, result.run.id) == {("run.stalled", "")}


def test_no_new_price_is_raised_once_on_a_trading_day_and_not_on_a_sunday(tmp_path):
    project = Project(tmp_path, HS, A=602)  # to Friday 21 April 2017
    project.run()
    sunday = scheduled(project, date(2017, 4, 23))
    assert not sunday.published
    assert "market_closed" in [notice.code for notice in sunday.notices]
    for day in (24, 25):
        assert scheduled(project, date(2017, 4, day)).published
        assert ("run.stalled", "") in alerts(project)
        assert "found no new price" in report(project)
        assert not scheduled(project, date(2017, 4, day)).published


def test_the_scheduled_flag_makes_a_run_todays(tmp_path):
    project = Project(tmp_path, HS + limit("A", 0.5), A=300)
    project.run()
    assert "A is stale" in project.run("--scheduled").out
    assert ("limit.unchecked", "A") in alerts(project)


def test_without_its_link_latest_is_the_newest_daily_run(tmp_path):
    project = Project(tmp_path, HS, A=600)
    project.run()
    daily = project.latest_id()
    project.run("--as-of", "2016-06-01")
    (project.store / "latest").unlink()
    assert varflow.read("forecasts", project.store)["date"].max() == BARS["date"].iloc[-1]
    assert project.command("prune", "--keep", "1").status == 0
    assert daily in project.run_ids()
    project.run("--as-of", "2016-06-02")
    project.run()
    assert project.latest_id() == daily


def test_a_fault_in_one_kind_of_alert_cancels_no_other(tmp_path, monkeypatch):
    monkeypatch.setattr(monitor_stage, "conclude", lambda *arguments: 1 / 0)
    project = Project(tmp_path, HS + limit("A", 0.001), A=300)
    assert "could not be worked out" in project.run().err
    assert alerts(project) == {("limit.breached", "A"), ("run.incomplete", "")}


def test_a_fault_in_a_side_table_keeps_the_books_var(tmp_path, monkeypatch):
    monkeypatch.setattr(book_tables, "worst_losses", lambda *arguments: 1 / 0)
    project = Project(tmp_path, HS + book() + limit("book", 1), A=300, B=300)
    project.run()
    assert list(project.table("limits")["status"]) == ["breached"]
    assert "table_failed" in list(project.table("notices")["code"])


def test_the_model_to_trust_is_one_that_the_record_allows(tmp_path):
    settings = 'estimators = ["jumpy", "ewma", "hs"]\nhorizons = [1]\n'
    project = Project(tmp_path, settings + '[models.jumpy]\nbase = "hs"\nwindow = 20\n', A=900)
    project.run()
    tests = project.table("backtests").query("level == 0.99").set_index("estimator")
    row = headline(project)
    assert (row["estimator"], tests.loc["jumpy", "kupiec_p"] < 0.05) == ("jumpy", True)
    assert tests.loc[row["trusted_estimator"], "kupiec_p"] >= 0.05


def test_a_price_that_comes_late_takes_no_loss_out_of_the_record(tmp_path):
    project, bars = Project(tmp_path, HS), extended(0.001, -0.1, 0.001)
    project.write_prices("A", bars[:-1].drop(600))
    project.run()
    count = headline(project)["recent_exceptions"]
    project.write_prices("A", bars)
    project.run()
    record = project.table("published").tail(4)
    np.testing.assert_allclose(record["realized"], [0.001, -0.1, 0.001, np.nan])
    assert list(record["on_the_day"]) == [False, False, True, True]
    assert record["es"].notna().all()
    assert (headline(project)["recent_exceptions"], alerts(project)) == (count, set())


@pytest.mark.parametrize("returns", [(0.1, -0.1, 0.001), (-0.1, 0.1, 0.001)])
def test_a_loss_that_a_missing_price_hid_is_raised(tmp_path, returns):
    project, bars = Project(tmp_path, HS), extended(*returns)
    project.write_prices("A", bars.drop(600))
    project.run()
    project.write_prices("A", bars)
    project.run()
    assert ("exception.new", "A") in alerts(project)
    assert list(project.table("new_exceptions").query("headline")["realized"].round(9)) == [-0.1]


def test_the_true_loss_of_a_dropped_last_day_is_raised(tmp_path):
    project, corrections = Project(tmp_path, 'corrections = "c.csv"\n' + HS), tmp_path / "c.csv"
    day = extended(0)["date"].iloc[-1]
    for move, row in ((0.2, ""), (0.2, f"A,{day:%F},drop,,false"), (-0.1, "")):
        corrections.write_text(f"symbol,date,action,value,reason\n{row}\n")
        project.write_prices("A", extended(move))
        project.run()
    assert ("exception.new", "A") in alerts(project)


def test_a_file_that_goes_missing_is_raised_and_meets_no_limit(tmp_path):
    project = Project(tmp_path, HS + book() + limit("book", 500), A=400, B=400)
    project.run()
    (tmp_path / "prices" / "B.csv").unlink()
    project.write_prices("A", synthetic_prices(410))
    project.run()
    assert alerts(project) >= {("series.failed", "B"), ("limit.unchecked", "book")}
    assert headline(project, "book")["stale"]


def test_prices_that_were_only_ingested_go_stale_too(tmp_path):
    project = Project(tmp_path, A=400, B=350)
    assert project.command("ingest", *(tmp_path / "prices").iterdir()).status == 0
    project.config.write_text(HS + limit("A", 0.5) + limit("B", 0.5))
    project.run()
    assert list(project.table("limits")["status"]) == ["met", "unchecked"]


def test_an_exact_hedge_has_a_var_of_zero(tmp_path):
    settings = 'estimators = ["combined", "hs", "ewma"]\nhorizons = [1]\n'
    project = Project(tmp_path, settings + book(1000, -1000) + limit("book", 1), A=300)
    project.write_prices("B", synthetic_prices(300))
    project.run()
    assert headline(project, "book")["var"] == pytest.approx(0, abs=1e-6)
    assert list(project.table("limits")["status"]) == ["met"]
