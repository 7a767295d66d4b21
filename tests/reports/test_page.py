"""What the report's file holds, and the command that writes it."""

import json

import pandas as pd
import pytest

from tests.markets import synthetic_prices
from tests.projects import Project
from tests.reports.reading import Page, card, go, opened, report_path
from varflow.reports import digest
from varflow.reports.html import charts


def daily_of(page):
    scripts = page.tree.iterfind(".//script[@type='application/json']")
    return [json.loads(each.text) for each in scripts]


def test_the_command_finds_the_report_or_writes_it_again(fund, tmp_path):
    published = report_path(fund)
    assert fund.command("report").out.strip() == str(published)
    assert fund.command("report", "--output", tmp_path / "again.html").status == 0
    assert (tmp_path / "again.html").read_bytes() == published.read_bytes()
    assert "<img" not in published.read_text(encoding="utf-8")
    assert fund.command("report", "--output", published).status == 2
    assert "needs --output" in fund.command("report", "--series", "fund").err
    said = fund.command("report", "--output", tmp_path / "x.html", "--series", "fnud")
    assert "did you mean 'fund'" in said.err


def test_series_beyond_the_first_few_keep_their_headline_until_asked_for(
    fund, tmp_path, monkeypatch
):
    def in_depth(*options):
        assert fund.command("report", "--output", tmp_path / "x.html", *options).status == 0
        page = Page(tmp_path / "x.html")
        daily = daily_of(page)
        assert all(each["headline"]["days"] for each in daily)
        names = [each["name"] for each in page.content["series"]]
        return page, {name for name, each in zip(names, daily, strict=True) if "overlays" in each}

    monkeypatch.setattr(digest, "MOST_IN_DEPTH", 2)
    monkeypatch.setattr(charts, "_MOST_HEADLINE_DAYS", 1)
    page, names = in_depth()
    assert [(each["headline"]["days"]) for each in daily_of(page) if each["cut"]] == [400]
    assert names == {"fund", "steady"}
    rows = page.rows("Estimators", series=fund.odd)
    shown = {(row["estimator"], row["horizon"], row["level"]) for row in rows}
    assert shown == {("hs", 1, 0.99), ("hw", 1, 0.99), ("hw", 10, 0.99)}
    assert in_depth("--series", fund.odd)[1] == {fund.odd}


def test_var_can_be_compared_with_another_version(tmp_path):
    project = Project(tmp_path, 'estimators = ["ewma"]\nhorizons = [1]', A=300)
    project.run()
    first, then = project.latest_id(), project.table("headlines").iloc[0]
    for days in (305, 310):
        project.write_prices("A", synthetic_prices(days))
        project.run()
    project.command("report", "--output", tmp_path / "x.html", "--against", first)
    (row,) = Page(tmp_path / "x.html").rows("Risk")
    assert pd.Timestamp(row["previous_date"], unit="D") == then["date"]

    project.run("--as-of", f"{then['date']:%F}")
    past = Page(project.store / "runs" / project.run_ids()[-1] / "report.html")
    assert all(each["target_date"] <= row["previous_date"] for each in past.rows("Exceptions"))


@pytest.mark.server
@pytest.mark.parametrize(
    ("settings", "days", "said"),
    [
        ('estimators = ["hs"]', 251, "No forecast has an outcome yet"),
        ('estimators = ["hs"]\nhorizons = [10]', 262, "over 10 days"),
        ('estimators = ["hs", "ewma"]\nhorizons = [5, 250]\nlevels = [0.9]', 700, "90% VaR"),
    ],
)
def test_a_short_record_or_unusual_settings_still_have_a_report(tmp_path, settings, days, said):
    project = Project(tmp_path, settings, A=days)
    project.run()
    with opened(report_path(project)) as page:
        go(page, "Exceptions")
        go(page, "Backtest")
        assert said in card(page, "Outcomes against").inner_text()


def test_a_series_whose_forecasts_have_stopped_still_has_a_report(tmp_path):
    project = Project(tmp_path, 'estimators = ["gk_hs"]')
    prices = synthetic_prices(400)
    project.write_prices("A", pd.concat([prices[:300], prices[300:][["date", "close"]]]))
    project.run()
    assert Page(report_path(project)).answers()["What is tomorrow's risk?"][0] == "VaR –"


def test_a_run_of_loans_alone_has_a_report(tmp_path):
    project = Project(tmp_path)
    project.config.write_text('[[credit]]\nname = "loans"\npath = "l.csv"\nmethods = ["asrf"]')
    (tmp_path / "l.csv").write_text("ead,pd,lgd,r\n5,0.1,1,0.2\n3,0.2,1,0.2")
    project.run()
    (row,) = Page(report_path(project)).rows("Credit books")
    assert row["var"] == pytest.approx(project.table("credit")["var"].max(), rel=1e-3)
