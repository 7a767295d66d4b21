"""Maeda's figures. Bond tolerances are wider, because his yields are another vendor's."""

import pytest

from tests.papers.figures import assert_close, cells, share_within_error
from varflow.papers import aggregation, market_tables, model_tables, moving_window, scaling_tables
from varflow.papers.comparison import Study
from varflow.papers.square_root_bias import square_root_tables

QUICK = Study(effort=0.02)


def test_table_2_wherever_it_follows_from_its_parameters():
    tables = list(square_root_tables(QUICK))
    assert_close(cells(tables, "Table 2.* (AR|MA|fat)"), 32, rel=0.02)
    assert_close(cells(tables, "Table 2.* clustering"), 8, rel=0.03)


def test_tables_9_to_15():
    tables = [moving_window.normal_table(QUICK), *moving_window.shape_tables(QUICK)]
    tables += moving_window.process_tables(QUICK)
    for number in (9, 10, 11, 12, 13, 15):
        figures = cells(tables, f"Table {number}:", r"h = (1|10|20|60)\b|250, moving")
        assert share_within_error(figures, rounding=0.005) >= 0.93, number
    assert share_within_error(cells(tables, "Table 14:", "β = 0.92|0.88, α = 0.11"), 0.005) >= 0.93


def test_tables_1_and_3(reference_data):
    study = Study(reference_data)
    tables = [*market_tables.statistics_tables(study), *market_tables.hurst_tables(study)]
    moments = "observations|mean|deviation|skewness|kurtosis"
    assert_close(cells(tables, "Table 1: (TOPIX|DJIA)", moments), 10, abs=0.0015)
    assert_close(cells(tables, "Table 1: (TOPIX|DJIA)", "Jarque"), 2, rel=0.001)
    assert_close(cells(tables, "Table 3: (TOPIX|DJIA|FTSE100)"), 9, abs=0.01)
    assert_close(cells(tables, "Table 3"), 18, abs=0.035)


def test_tables_4_a1_and_a2(reference_data):
    study = Study(reference_data)
    tables = [*scaling_tables.book_tables(study), *scaling_tables.appendix_tables(study)]
    assert_close(cells(tables, "Table 4.*VaR", "sqrt_time"), 4, rel=0.08)
    assert_close(cells(tables, "Table A-1: (?!US5Y).*VaR"), 15, rel=0.08)
    assert_close(cells(tables, "Table A-1: (?!US5Y).*memory"), 10, abs=0.025)
    assert_close(cells(tables, "Table A-2: (TOPIX|FTSE100|DAX).*VaR"), 9, rel=0.06)
    assert_close(cells(tables, "Table A-2.*VaR", "box_car"), 6, rel=0.06)
    assert_close(cells(tables, "Table A-2.*memory"), 12, abs=0.035)


def test_table_7_has_no_constant(reference_data):
    tables = list(model_tables.selection_tables(Study(reference_data)))
    stocks = "Table 7: (TOPIX|DJIA)"
    assert_close(cells(tables, stocks, "^(zero|AR[(]).*likelihood"), 8, abs=1.6)
    assert_close(cells(tables, stocks, "^ARMA.*likelihood"), 4, abs=4)
    least = cells(tables, "Table 7: (?!US5Y)", "zero-EGARCH-t: BIC")
    assert [(f.paper, f.ours) for f in least] == [(0, 0)] * 3


def test_tables_5_6_and_8(reference_data):
    tables = list(aggregation.reproduce(Study(reference_data)))
    assert_close(cells(tables, "Table 8.*VaR", "stocks"), 6, rel=0.013)
    assert_close(cells(tables, "Table", "ρ, eq."), 24, abs=0.02)
    assert_close(cells(tables, "Table 5", "σ₀, stocks"), 2, rel=0.03)


def test_table_16(reference_data):
    tables = list(model_tables.bias_tables(Study(reference_data, effort=1)))
    assert_close(cells(tables, "Table 16"), 36, rel=0.06)


@pytest.mark.parametrize("tables", [aggregation.reproduce, model_tables.bias_tables])
def test_without_data_a_table_says_what_it_needs(tables):
    assert {table.note for table in tables(Study())} == {
        "This needs market data: pass --data FOLDER."
    }
