import re

import pytest
from arch.data import sp500

from tests.projects import varflow


def numbers_printed(paper, *options):
    """The numbers of the tables and figures that have a row of ours under them."""
    said = varflow("reproduce", paper, "--effort", 0.02, *options)
    assert said.status == 0, said
    titles = re.findall(r"(?m)^(?:Tables?|Figure) (\d+(?: and \d+)?)\b.*\n.* ours", said.out)
    return set(map(int, re.findall(r"\d+", " ".join(titles)))), said.out


@pytest.mark.parametrize(
    ("paper", "expected"),
    [
        ("monte-carlo", {3, 4, 5, 6, 7}),
        ("holding-period", {2, *range(9, 16)}),
        ("copula", {4}),
        ("credit", {5, 6, 9, 10, 13, 16, 17}),
        ("historical-simulation", set()),
    ],
)
def test_without_market_data_each_paper_prints_what_it_can(paper, expected):
    printed, text = numbers_printed(paper)
    assert printed == expected
    assert ("--data" in text) == (paper not in ("monte-carlo", "credit"))


@pytest.mark.parametrize(
    ("paper", "expected"), [("holding-period", {1, 2, *range(4, 16)}), ("copula", {1, 2, 3, 4})]
)
def test_with_market_data_they_print_every_table(reference_data, paper, expected):
    assert numbers_printed(paper, "--data", reference_data)[0] == expected


def test_the_estimator_comparison_takes_any_folder_of_indices(tmp_path):
    sp500.load().to_csv(tmp_path / "mine.csv")
    _, text = numbers_printed("historical-simulation", "--data", tmp_path)
    assert re.search(r"(?m)^mine +4,780", text)
    assert re.search(r"(?m)^kernel +1\.32", text)


def test_an_unknown_paper_suggests_the_nearest():
    assert "did you mean 'copula'" in varflow("reproduce", "copulas").err
