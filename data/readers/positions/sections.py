"""The tables within one file, each under a header of its own."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from varflow.data.readers.positions.vocabulary import HEADERS, bare
from varflow.data.readers.prices.vocabulary import normalised
from varflow.data.readers.tabular.grid import Grid, as_text
from varflow.data.readers.tabular.numbers import BLANKS

_FIELD_OF = {normalised(name): field for field, names in HEADERS.items() for name in names}
_FIGURE = r"^[^\pL]*\d[^\pL]*$"
_MOST_HEADERS = 2_000


class Section(NamedTuple):
    """A table's `header` row in its grid, and the row before which it ends."""

    header: int
    end: int


def sections(grid: Grid, chosen: Iterable[str] = ()) -> list[Section]:
    """Return a file's tables in order. `chosen` has the headers that the configuration names."""
    chosen = set(chosen)
    starts = {row for row in _without_figures(grid) if _is_header(grid, row, chosen)}
    # A header may have a figure in it, such as a year.
    best = max(range(len(grid.head)), key=lambda row: len(fields(grid.head[row], chosen)))
    if not starts or len(fields(grid.head[best], chosen)) > 1:
        starts.add(best)
    ends = [*sorted(starts)[1:], len(grid.rows)]
    return [Section(*each) for each in zip(sorted(starts), ends, strict=True)]


def fields(headers: Iterable[object], chosen: Iterable[str] = ()) -> set[str]:
    texts = [str(header) for header in headers if header != ""]
    named = {
        _FIELD_OF.get(bare(text), "") for text in texts if len(text) < 60 and not text[0].isdigit()
    }
    return (named | (set(texts) & set(chosen))) - {""}


def cells(grid: Grid, row: int) -> list[str]:
    if row < len(grid.head):
        return grid.head[row]
    return [as_text(column[row : row + 1])[0].as_py() for column in grid.columns]


def _without_figures(grid: Grid) -> list[int]:
    """Return the rows that have some words and no figure."""
    rows = np.arange(len(grid.rows))
    words = np.zeros(len(rows), dtype=np.int64)
    for column in reversed(grid.columns):
        own = as_text(column if len(rows) == len(column) else column.take(pa.array(rows)))
        kept = ~pc.match_substring_regex(own, _FIGURE).to_numpy(zero_copy_only=False)
        rows = rows[kept]
        is_blank = pc.is_in(pc.ascii_lower(own.filter(kept)), BLANKS)
        words = words[kept] + ~is_blank.to_numpy(zero_copy_only=False)
    return rows[words > 1][:_MOST_HEADERS].tolist()


def _is_header(grid: Grid, row: int, chosen: set[str]) -> bool:
    """A header has three names that we know, or it has a word above each figure of the next row.

    A position that lacks its size has neither.
    """
    own = cells(grid, row)
    known = len(fields(own, chosen))
    if known > 2:
        return True
    later = (cells(grid, each) for each in range(row + 1, min(row + 4, len(grid.rows))))
    below = next((each for each in later if sum(map(bool, each)) > 1), [])
    is_figure = pc.match_substring_regex(pa.array(below, pa.string()), _FIGURE).to_pylist()
    above = [own[place] for place, figure in enumerate(is_figure) if figure]
    is_named = [bool(text) and text.lower() not in BLANKS.to_pylist() for text in above]
    return sum(is_named) >= (1 if known == 2 else 2) and sum(is_named) >= 0.75 * len(is_named)
