import numpy as np
import pytest
from markdown_it import MarkdownIt

from tests.reports.reading import artifacts
from varflow.reports.artifacts import as_text


@pytest.mark.parametrize(
    "cell", ["^GSPC", "S&P 500", '"x"?', "EURUSD=X", "10 days, sqrt_time", "-1,200", "2.51%"]
)
def test_ordinary_cells_are_left_alone(cell):
    assert as_text(cell) == cell


@pytest.mark.parametrize(
    "cell", ["<b>x</b>", "[a](b)", "*a*", "_a_", "# a", "- a", "1. a", "---", "`a``", "&amp;"]
)
def test_markup_is_shown_as_it_was_written(cell):
    _, inline, _ = MarkdownIt().parse(as_text(cell))
    assert [(token.type, token.content) for token in inline.children] == [("code_inline", cell)]


def test_a_book_has_its_desks_contributors_stress_and_capital(fund):
    sheets = artifacts(fund)
    stored = fund.table("headlines").set_index("series")["var"]
    shown = {row["series"]: row for row in sheets["headlines"]}
    assert set(shown) == set(stored.index)
    assert shown["fund"]["VaR"] == f"{stored['fund']:,.0f}"
    assert shown[fund.odd]["VaR"] == f"{1 - np.exp(-stored[fund.odd]):.2%}"
    assert shown["fund/Equities"]["status"] == "breached"

    parts = fund.table("contributions").query("series == 'fund' and level == 0.99")
    named = {row["position"] for row in sheets["contributors"] if row["series"] == "fund"}
    assert named == set(parts.nlargest(5, "var")["position"])
    worst = fund.table("scenarios").query("series == 'fund'")["pnl"].min()
    assert sheets["stress-tests"][0]["P&L"] == f"{worst:,.0f}"
    for key in ("var-changes", "sensitivities", "capital"):
        assert {row["desk"] for row in sheets[key]} >= set(fund.table("desks")["series"])
