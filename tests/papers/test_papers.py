"""The figures of the other four papers, and the command that prints them."""

import re

import numpy as np
import pytest
from arch.data import sp500

from tests.papers.figures import assert_close, cells, share_within_error
from tests.projects import varflow
from varflow.papers import copula, credit, historical_simulation, monte_carlo
from varflow.papers.comparison import Study


def test_the_monte_carlo_tables_agree_within_sampling_error():
    tables = list(monte_carlo.reproduce(Study(effort=0.1)))
    assert_close(cells(tables, "Table 3", "mean|sd"), 4, abs=5e-5)
    corrected = [f.ours for f in cells(tables, "Table 3", "portfolio 1.*point")]
    assert corrected == pytest.approx([-6.1379, -4.1266, -3.0543], abs=5e-5)
    for number in range(4, 10):
        assert share_within_error(cells(tables, f"Table {number}")) > 0.95, number
    for table in ("Table [89]: change", "Table [89]: samples"):
        by_qr = np.array([(f.paper, f.ours) for f in cells(tables, table, ", QR")])
        assert by_qr[:, 1].mean() == pytest.approx(by_qr[:, 0].mean(), abs=3)


def test_the_copula_papers_own_parameters_give_its_ccvar():
    table, missing = copula.reproduce(Study())
    assert_close(table.figures, 6, abs=1e-4)
    assert "--data" in missing.note


def test_the_copula_paper_on_our_indices(reference_data):
    tables = list(copula.reproduce(Study(reference_data)))
    assert share_within_error(cells(tables, "Table 2", r"FTSE100, skewt, (?!aic)")) == 1
    assert cells(tables, "Table 3", "gumbel, skewt, θ")[0].ours == pytest.approx(2.36, abs=0.01)
    assert_close(cells(tables, "Table 4:", "MCVaR|amh|barnett"), 18, rel=0.055)
    # Its second series gives a higher θ than ours does.
    assert_close(cells(tables, "Table 4:", "gumbel,"), 6, rel=0.08)


def test_the_credit_paper_on_a_synthetic_book():
    tables = list(credit.reproduce(Study(effort=0.05)))
    assert_close(cells(tables, "Figure 5", "exposure pooled"), 6, rel=0.1)
    fine = "[35]e-05|0.0001"
    for title in ("Figure (6|13): the split", "Figure (7|14)"):
        assert share_within_error(cells(tables, title, fine), rounding=1) > 0.95
    assert_close(cells(tables, "Figure 10", "R 0.[12],"), 12, abs=6)
    assert all(f.ours > 0 for f in cells(tables, "Figure (10|17)", "R 0.01"))
    quantiles = {f.label: f.ours for t in tables if t.title[:9] == "Figure 8:" for f in t.figures}
    assert abs(quantiles["0.0001, 50% point"]) < abs(quantiles["0.0003, 50% point"])
    assert quantiles["0.0001, 1% point"] > 10
    assert abs(quantiles["0.0001, 99% point"]) < 2


def test_the_historical_simulation_papers_last_places(reference_data):
    tables = list(historical_simulation.reproduce(Study(reference_data)))
    assert_close(cells(tables, "Place by", "^(hs|normal)$"), 6, abs=0)


def test_the_command_prints_the_comparison_for_any_folder_of_indices(tmp_path):
    sp500.load().to_csv(tmp_path / "mine.csv")
    text = varflow("reproduce", "historical-simulation", "--data", tmp_path).out
    assert re.search(r"(?m)^mine +4,780", text)
    assert re.search(r"(?m)^kernel +1\.32", text)


def test_the_command_prints_the_papers_figure_beside_ours_and_names_missing_data():
    text = varflow("reproduce", "copula").out
    assert re.search(r"(?m)^CCVaR, gumbel, 0.95 +2\.5202 +2\.520", text)
    assert "--data" in text


def test_an_unknown_paper_suggests_the_nearest():
    assert "did you mean 'copula'" in varflow("reproduce", "copulas").err
