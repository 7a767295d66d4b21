"""Write the parts of the manual that follow from declarations in the code.

Run `python docs/generate.py` after changing a column or a term. A page asks for a block with

    <!-- generated: KIND ARGUMENT… -->
    <!-- end -->

and whatever stands between those lines is replaced by `BLOCKS[KIND](ARGUMENT…)`.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from varflow.data.schemas.base import COMMON, Table
from varflow.data.schemas.catalogue import TABLES
from varflow.riskmodels.instruments.registry import INSTRUMENTS
from varflow.riskmodels.instruments.terms import OPTIONAL, REQUIRED, Term, Terms

PAGES = sorted(Path(__file__).parent.glob("*.md"))
_BLOCK = re.compile(r"(?ms)^(<!-- generated: ([^\n]+) -->\n).*?^(<!-- end -->)$")


def markdown_table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [f"| {' | '.join(row)} |" for row in (headers, *rows)]
    return "\n".join([lines[0], "|---" * len(headers) + "|", *lines[1:]])


def quoted(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def common_columns() -> str:
    rows = [(quoted([name]), meaning) for name, meaning in COMMON.items()]
    return markdown_table(("column", "meaning"), rows)


def table_section(table: Table) -> str:
    """Return a table's section, in which columns with one meaning share a row."""
    common = [name for name in table.schema.names if name not in table.meanings]
    if unexplained := [name for name in common if name not in COMMON]:
        raise ValueError(f'table {table.name}: declare {unexplained} as (TYPE, "meaning")')
    if not table.about:
        raise ValueError(f"table {table.name}: say what its rows are, after its name")
    columns = defaultdict(list)
    for name, meaning in table.meanings.items():
        columns[meaning].append(name)
    rows = [(quoted(names), meaning) for meaning, names in columns.items()]
    about = f"{table.about} Common columns: {quoted(common)}." if common else table.about
    parts = [f"### `{table.name}`", about]
    if rows:
        parts.append(markdown_table(("column", "meaning"), rows))
    return "\n\n".join(parts)


def every_table() -> str:
    return "\n\n".join(table_section(table) for table in TABLES.values())


def term_table(name: str = "", beyond: str = "") -> str:
    """Return the terms that all have, or those that one instrument has `beyond` another's."""
    common = (INSTRUMENTS[beyond].terms if beyond else Terms).declared()
    own = INSTRUMENTS[name].terms.declared() if name else common
    rows = [
        (quoted([key]), term.unit.name, term.meaning, _if_blank(term), quoted(term.headers))
        for key, term in own.items()
        if not term.solved and not (name and common.get(key) == term)
    ]
    return markdown_table(("term", "unit", "meaning", "if blank", "other headers"), rows)


def _if_blank(term: Term) -> str:
    if term.default is REQUIRED:
        return "refused"
    return "" if term.default is OPTIONAL else str(term.default)


BLOCKS: dict[str, Callable[..., str]] = {
    "common-columns": common_columns,
    "tables": every_table,
    "terms": term_table,
}


def generated(text: str) -> str:
    """Return a page's text with each of its blocks written afresh."""

    def block(found: re.Match[str]) -> str:
        kind, *arguments = found[2].split()
        return f"{found[1]}\n{BLOCKS[kind](*arguments)}\n\n{found[3]}"

    return _BLOCK.sub(block, text)


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(generated(page.read_text("utf-8")), "utf-8")
