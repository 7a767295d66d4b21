import numpy as np
import pytest

from varflow.papers import aggregation, copula, monte_carlo
from varflow.papers.comparison import Study


def test_the_monte_carlo_tables_agree_within_sampling_error():
    tables = list(monte_carlo.reproduce(Study(effort=0.1)))
    assert [table.title[:7] for table in tables[:5]] == [f"Table {n}" for n in range(3, 8)]
    cells = [figure for table in tables[1:5] for figure in table.figures if figure.error]
    assert np.mean([abs(cell.ours - cell.paper) < 3 * cell.error for cell in cells]) > 0.95


def test_the_copula_papers_own_parameters_give_its_ccvar():
    table, missing = copula.reproduce(Study())
    assert [f.ours for f in table.figures] == pytest.approx(
        [f.paper for f in table.figures], abs=1e-4
    )
    assert "--data" in missing.note


def test_the_gumbel_check_value(reference_data):
    ours = {f.label: f.ours for t in copula.reproduce(Study(reference_data)) for f in t.figures}
    assert ours["gumbel, skewt, θ"] == pytest.approx(2.36, abs=0.01)
    assert ours["FTSE100, skewt, lambda"] == pytest.approx(0.172, abs=0.001)


def test_aggregation_without_data_says_what_it_needs():
    notes = [table.note for table in aggregation.reproduce(Study())]
    assert notes == ["This needs market data: pass --data FOLDER."] * 2


def test_the_aggregation_rules_match_the_paper(reference_data):
    tables = aggregation.reproduce(Study(reference_data, effort=0.1))
    figures = [figure for table in tables for figure in table.figures]
    rules = [figure for figure in figures if "ρ, eq." in figure.label]
    assert len(rules) == 24
    assert [f.ours for f in rules] == pytest.approx([f.paper for f in rules], abs=0.02)
    for figure in (f for f in figures if f.label == "σ₀, stocks"):
        assert abs(figure.ours - figure.paper) < 4 * figure.error
