"""Corrections and re-adjustments, as a whole run shows them."""

import pandas as pd

from tests.markets import synthetic_prices
from tests.projects import Project

SETTINGS = 'estimators = ["hs"]\nlevels = [0.99]\nhorizons = [1]\n'


def test_a_correction_shows_in_quality_the_manifest_and_diff(tmp_path):
    project, prices = Project(tmp_path, SETTINGS), synthetic_prices(300)[["date", "close"]]
    project.write_prices("A", prices)
    project.run()
    true = project.table("forecasts")
    prices.loc[280:, "close"] /= 2
    project.write_prices("A", prices)
    assert "possible split" in project.run().out
    wrong = project.latest_id()

    (tmp_path / "fixes.csv").write_text(
        f"symbol,date,action,value,reason\nA,{prices['date'][280]:%F},split,2,a circular\n"
    )
    project.configure(f'corrections = "fixes.csv"\n{SETTINGS}')
    assert "possible split" not in project.run().out
    pd.testing.assert_frame_equal(project.table("forecasts"), true)
    assert "corrected" in project.table("quality")["problem"].tolist()
    assert str(tmp_path / "fixes.csv") in project.manifest()["inputs"]
    said = " ".join(project.command("diff", wrong, "latest").out.split())
    assert "corrections of A: added 2016-01-28 adjusted" in said
    assert "(a circular)" in said
