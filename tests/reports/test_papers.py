import pytest

from tests.projects import varflow

TITLES = {
    "monte-carlo": [f"able {number}" for number in range(3, 8)],
    "holding-period": [f"able {number}" for number in (1, 2, 4, 5, 6, 7, 8, *range(9, 16))],
    "copula": [f"able {number}" for number in range(1, 5)],
    "credit": [f"Figure {number}:" for number in (5, 6, 9, 10, 13, 16, 17)],
    "historical-simulation": ["--data"],
}


@pytest.mark.parametrize("paper", TITLES)
def test_each_paper_prints_its_tables_or_says_what_it_needs(paper):
    said = varflow("reproduce", paper, "--effort", 0.02)
    assert (said.status, [title for title in TITLES[paper] if title not in said.out]) == (0, [])


def test_an_unknown_paper_suggests_the_nearest():
    assert "did you mean 'copula'" in varflow("reproduce", "copulas").err
