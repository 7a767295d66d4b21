"""Warnings come in the order of the share of the book that they touch, and the past comes last."""

import pandas as pd

from tests.markets import synthetic_prices
from tests.projects import Project
from tests.reports.reading import Page, report_path

CONFIG = """
estimators = ["hs"]
horizons = [1]
window = 100
sources = [{ path = "closes.csv", currency = "USD", forecast = false }]
portfolios = [{ name = "fund", path = "held.csv", calendar = "A" }]
"""
AMOUNTS = {"A": 1, "B": 4, "C": 5, "D": 10, "E": 20, "F": 60}


def test_what_touches_most_comes_first_and_old_moves_make_one_line(tmp_path):
    closes = pd.DataFrame(
        {
            name: synthetic_prices(300, seed).set_index("date")["close"]
            for seed, name in enumerate(AMOUNTS)
        }
    )
    for name in "AE":  # one bad price, which is still in the window
        closes.loc[closes.index[-40], name] *= 3
    for name in "BCF":  # a fall that lasts
        closes.loc[closes.index[-60] :, name] *= 0.58
    project = Project(tmp_path)
    project.config.write_text(CONFIG)
    closes.to_csv(tmp_path / "closes.csv")
    pd.Series(AMOUNTS, name="amount").rename_axis("symbol").to_csv(tmp_path / "held.csv")
    said = project.run().out

    items = Page(report_path(project)).attention()
    about_prices = [(label, text) for label, text in items if not text.startswith("fund")]
    assert [(label, text[:8]) for label, text in about_prices] == [
        ("Warning", "E: spike"),
        ("Warning", "A: spike"),
        ("Earlier", "3 warnin"),
    ]
    assert about_prices[0][1].endswith("[20% of fund]")
    assert about_prices[1][1].endswith("[1.0% of fund]")
    assert "look real, in F, C, B" in about_prices[2][1]
    places = [said.index(text) for _, text in about_prices]
    assert places == sorted(places)
    assert (project.table("notices")["code"] == "jump").sum() == 3
