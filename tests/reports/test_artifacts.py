import pytest
from markdown_it import MarkdownIt

from varflow.reports.artifacts import as_text


@pytest.mark.parametrize("cell", ["^GSPC", "EURUSD=X", "10 days, sqrt_time", "-1,200", "2.51%"])
def test_ordinary_cells_are_left_alone(cell):
    assert as_text(cell) == cell


@pytest.mark.parametrize(
    "cell", ["<b>x</b>", "[a](b)", "*a*", "_a_", "# a", "- a", "1. a", "---", "`a``", "&amp;"]
)
def test_markup_is_shown_as_it_was_written(cell):
    _, inline, _ = MarkdownIt().parse(as_text(cell))
    assert [(token.type, token.content) for token in inline.children] == [("code_inline", cell)]
