"""The report, the workbook, the terminal, the artifacts and the alerts tell one story."""

import numpy as np
import pytest

from tests.markets import synthetic_prices
from tests.projects import Project
from tests.reports.reading import Page, artifacts, report_path, sheet_rows, workbook
from tests.tasks.test_monitor import HS, book, extended, limit

ALERT_OF = {
    "Limit breached": "limit.breached",
    "Limit unchecked": "limit.unchecked",
    "Exception": "exception.new",
    "Stale": "series.stale",
    "Failed": "series.failed",
}


def agreed(project, said):
    """The texts that need attention, by their labels, once every rendering is seen to have them."""
    page, sheets, excel = Page(report_path(project)), artifacts(project), workbook(project)
    items = page.attention()
    assert [(row["kind"], row["text"]) for row in sheets.get("attention", [])] == items
    in_excel = sheet_rows(excel["Attention"]) if items else []
    assert [(row["Kind"], row["Text"]) for row in in_excel] == items
    for label, text in items:
        assert f"{label}: {text}" in said.out + said.err

    alerts = project.table("alerts")
    alerts = alerts[alerts["kind"].isin(ALERT_OF.values())]
    raised = {(ALERT_OF[label], text) for label, text in items if label in ALERT_OF}
    assert raised == set(zip(alerts["kind"], alerts["text"], strict=True))

    for row in project.table("headlines").itertuples():
        (shown,) = page.rows("Risk", series=row.series)
        (artifact,) = (each for each in sheets["headlines"] if each["series"] == row.series)
        (cell,) = (each for each in sheet_rows(excel["Risk"]) if each["Series"] == row.series)
        var = row.var if row.series == "book" else 1 - np.exp(-row.var)
        text = f"{var:.4g}" if row.series == "book" else f"{var:.2%}"
        assert (cell["VaR"], shown["var"]) == (pytest.approx(var), pytest.approx(var, rel=3e-3))
        assert artifact["VaR"] == text
        (line,) = (
            each
            for each in said.out.splitlines()
            if each.startswith(f"{row.series}  ") or each.startswith(f"{row.series} (stale)")
        )
        assert {text, row.traffic_light} <= set(line.split())
        assert ("(stale)" in line) == (shown["data"] == "stale") == row.stale
        assert shown["light"] == artifact["light"] == cell["Light"]
        assert shown["light"].split()[0] == row.traffic_light
        assert shown["new_exceptions"] == row.new_exceptions
        assert len([x for x in page.rows("Exceptions", series=row.series) if x["new"]]) == (
            row.new_exceptions
        )
    found = {}
    for label, text in items:
        found.setdefault(label, []).append(text)
    return page, found


def test_a_breach(tmp_path):
    project = Project(tmp_path, HS + limit("A", 0.5) + limit("A", 0.001), A=300)
    page, found = agreed(project, project.run())
    assert "over its limit of 0.10%" in found["Limit breached"][0]
    assert page.answers()["Are the limits met?"] == ("1 breached", "1 met")
    assert page.rows("Risk")[0]["limits"] == "breached"
    assert [row["status"] for row in artifacts(project)["limits"]] == ["breached", "met"]


def test_a_stale_figure_meets_no_limit_and_shows_no_use_of_it(tmp_path):
    project = Project(tmp_path, HS + book() + limit("book", 500) + limit("A", 0.5), A=400, B=350)
    page, found = agreed(project, project.run())
    assert (len(found["Limit unchecked"]), "Stale" in found) == (1, True)
    (row,) = page.rows("Risk", series="book")
    assert (row["limits"], row["used"]) == ("unchecked", None)
    answers = page.answers()
    assert answers["Are the limits met?"][0] == "1 unchecked"
    assert answers["Is any data suspect?"][0] == "2 stale"
    assert "on stale prices" in answers["What is tomorrow's risk?"][1]


def test_a_fall_after_the_vendor_stops_sending_ranges(tmp_path):
    project = Project(tmp_path, 'estimators = ["gk_ewma", "hs"]\nhorizons = [1]\n')
    project.write_prices("A", extended(0.01, -0.01, 0.01))
    project.run()
    project.write_prices("A", extended(0.01, -0.01, 0.01, np.log(0.88)))
    page, found = agreed(project, project.run())
    assert "a loss of 12.00%" in found["Exception"][0]
    assert page.answers()["Any new exception?"][0] == "Yes, 1"
    assert page.rows("Exceptions")[0]["loss"] == 0.12
    assert "12.00%" in [row["loss"] for row in artifacts(project)["new-exceptions"]]


def test_a_restated_price(tmp_path):
    project = Project(tmp_path, HS)
    project.write_prices("A", extended(0.001, 0.001, 0.001))
    page, found = agreed(project, project.run())
    assert (page.answers()["Any new exception?"][0], "Exception" in found) == ("No", False)
    project.write_prices("A", extended(-0.1, 0.102, 0.001))
    page, found = agreed(project, project.run())
    assert "a restated loss of 9.52%" in found["Exception"][0]
    assert page.answers()["Any new exception?"][0] == "Yes, 1 (1 restated)"
    assert page.rows("Exceptions")[0]["new"] == "restated"


def test_the_light_and_exceptions_are_those_that_were_published(tmp_path):
    project = Project(tmp_path, HS + book(1000, 1))
    losses = [value for step in range(6) for value in (-0.06 - step / 100, 0.06 + step / 100)]
    calm = extended(*np.resize([0.001, -0.001], 12), -0.002, bars=synthetic_prices(600, seed=1))
    project.write_prices("A", extended(*losses))
    project.write_prices("B", calm[:-1])
    project.run()
    project.configure(HS + book(1, 1000))
    project.write_prices("A", extended(*losses, 0.01))
    project.write_prices("B", calm)
    page, _ = agreed(project, project.run())
    light = project.table("headlines").set_index("series").loc["book", "traffic_light"]
    assert page.rows("Risk", series="book")[0]["light"] == f"{light} (recomputed: green)"
    newest = page.rows("Exceptions", series="book")[0]
    assert newest["loss"] == pytest.approx(-1000 * np.expm1(-0.11), abs=0.1)
    assert newest["var_recomputed"] not in (None, newest["var"])
    assert newest["loss_recomputed"] == pytest.approx(
        -np.expm1(-0.11) - 1000 * np.expm1(0.001), 1e-3
    )


def test_an_exception_of_a_watched_estimator_alone(tmp_path):
    settings = 'estimators = ["hw", "hs"]\nhorizons = [1]\n[alerts]\nestimators = ["hs"]\n'
    project = Project(tmp_path, settings)
    project.write_prices("A", extended(*[0.1] * 8))
    project.run()
    project.write_prices("A", extended(*[0.1] * 8, -0.05))
    page, found = agreed(project, project.run())
    assert found["Exception"][0].endswith("(hs)")
    assert page.rows("Exceptions")[0]["watched_estimator"] == "hs"


def test_a_series_that_fails(tmp_path):
    project = Project(tmp_path, HS + limit("B", 0.5), A=300, B=20)
    page, found = agreed(project, project.run(expect=3))
    assert (len(found["Failed"]), len(found["Limit unchecked"])) == (1, 1)
    assert page.answers()["Is any data suspect?"][0] == "1 failed"
