"""The report, read as a risk manager would: in a browser."""

import numpy as np
import pandas as pd
import pytest

from tests.browser import browser_page
from tests.markets import synthetic_prices
from tests.projects import Project
from varflow.reports.html.svg import Chart, across, upward

ODD = "<img src=x onerror=alert(1)>&=1+1"
SETTINGS = """
estimators = ["hs", "garch", "combined"]
fit_window = 300
[[portfolios]]
name = "book"
positions = [{ symbol = "A", amount = 7000, horizon = 10 },
             { symbol = "B", amount = 3000, horizon = 5 }]
[[credit]]
name = "loans"
path = "loans.csv"
methods = ["skip", "split", "asrf"]
paths = 100_000
"""


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """Two versions. On the second's last day, A crashes and the oddly named series splits."""
    made = Project(tmp_path_factory.mktemp("report"), SETTINGS, A=560, B=560)
    (made.folder / "loans.csv").write_text(
        f"obligor,ead,pd,lgd,r\n{ODD},5,0.1,1,0.2\nb,3,0.2,1,0.2"
    )
    made.write_prices("odd", synthetic_prices(560, 7).assign(symbol=ODD))
    made.run()
    made.before = made.table("forecasts")
    for name, seed, factor in (("A", 0, 0.9), ("B", 1, 1), ("odd", 7, 2)):
        prices = synthetic_prices(561, seed).assign(symbol=ODD if name == "odd" else name)
        prices.loc[560, ["open", "high", "low", "close"]] *= factor
        made.write_prices(name, prices)
    made.run()
    return made


def last_var(forecasts):
    key = "series == 'A' and estimator == 'combined' and horizon == 1 and level == 0.99"
    return forecasts.query(key)["var"].iloc[-1]


@pytest.mark.server
def test_the_first_screen_answers_and_the_rest_is_there(project, tmp_path):
    var, before = last_var(project.table("forecasts")), last_var(project.before)
    address = (project.store / "latest" / "report.html").as_uri()
    with browser_page() as (page, asked):
        page.set_viewport_size({"width": 1280, "height": 720})
        page.goto(address)
        risk, moved, exception, trust, data = page.locator("article").all_inner_texts()
        assert f"A: VaR {var:.2%}" in risk
        assert f"A: {var / before - 1:+.1%}" in moved
        assert "Since 2017-02-22" in moved
        assert f"against {before:.2%}" in exception
        assert "passes the backtests" in trust
        assert f"{ODD}: possible split" in data
        overview = page.locator("body > figure").first.bounding_box()
        assert overview["y"] + overview["height"] < 720

        captions = " ".join(page.locator("figcaption").all_inner_texts())
        for topic in ("Outcomes against", "last 250 days", "Estimators", "against √t", "Marginal"):
            assert captions.count(topic) == 4
        for topic in ("Contributions", "Copula fit", "own horizon", "Loss distribution"):
            assert topic in captions
        exceptions = project.table("traffic_lights").query("series == 'A'")["exception"].sum()
        assert page.locator("svg").first.locator("circle").count() == exceptions
        assert page.locator("img").count() == 0
        assert "nan" not in page.locator("body").inner_text().lower().split()
        assert page.evaluate("document.documentElement.scrollWidth") <= 1280
        assert page.pdf().startswith(b"%PDF")
    assert asked == [address]


def test_the_command_finds_the_report_or_writes_it_again(project, tmp_path):
    published = (project.store / "latest" / "report.html").resolve()
    assert project.command("report").out.strip() == str(published)
    assert project.command("report", "--output", tmp_path / "again.html").status == 0
    assert (tmp_path / "again.html").read_bytes() == published.read_bytes()
    assert ODD not in published.read_text(encoding="utf-8")
    assert project.command("report", "--output", published).status == 2


@pytest.mark.parametrize(
    ("settings", "days"),
    [
        ('estimators = ["hs"]', 251),
        ('estimators = ["hs"]\nhorizons = [10]', 255),
        ('estimators = ["hs", "garch"]\nhorizons = [5, 250]\nlevels = [0.9]', 700),
        ('estimators = ["hs"]\nstart = 2016-02-24', 300),
    ],
)
def test_a_short_record_or_unusual_menu_still_has_a_report(tmp_path, settings, days):
    project = Project(tmp_path, settings, A=days)
    project.run()
    assert "tomorrow" in (project.store / "latest" / "report.html").read_text(encoding="utf-8")


def test_a_series_whose_forecasts_have_stopped_still_has_a_report(tmp_path):
    project = Project(tmp_path, 'estimators = ["gk_hs"]')
    prices = synthetic_prices(400)
    project.write_prices("A", pd.concat([prices[:300], prices[300:][["date", "close"]]]))
    project.run()
    assert "A: VaR –" in (project.store / "latest" / "report.html").read_text(encoding="utf-8")


def test_thinning_a_line_keeps_its_extremes_and_its_gaps():
    chart = Chart("", 138, across(0, 1, [], ""), upward(0, 92, [], "", 138))
    values = np.zeros(100_000)
    values[[500, 60_000]] = 92, np.nan
    chart.line("", np.linspace(0, 1, len(values)), values)
    ((_, steps),) = chart.paths
    assert (steps.count(" 8V100"), steps.count("M")) == (1, 2)
    assert len(steps) < 10_000
