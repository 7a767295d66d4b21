"""What a section of the report is made of."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import pandas as pd

from varflow.reports.figures import MISSING
from varflow.reports.html.svg import Chart
from varflow.riskmodels.core.bounds import SIGNIFICANCE


@dataclass(frozen=True)
class Cell:
    """`bar` is a share of the cell's width to shade, and `link` the id of a section."""

    text: str
    style: str = ""
    bar: float | None = None
    link: str | None = None


@dataclass(frozen=True)
class Grid:
    """A table. Its first `text_columns` are aligned left."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[object]]
    note: str = ""
    text_columns: int = 1


@dataclass
class Section:
    id: str
    title: str
    subtitle: str = ""
    parts: list[Chart | Grid] = field(default_factory=list)

    def add(self, parts: Iterable[Chart | Grid | None]) -> "Section":
        self.parts += [
            part for part in parts if part is not None and (isinstance(part, Chart) or part.rows)
        ]
        return self


def number(value: float, pattern: str) -> str:
    return MISSING if pd.isna(value) else format(value, pattern)


def p_value(value: float) -> Cell:
    text = "<0.001" if value < 0.001 else number(value, ".3f")
    return Cell(text, "rejected" if value < SIGNIFICANCE else "")


def light(zone: str | float) -> Cell:
    return Cell(zone, f"light {zone}") if isinstance(zone, str) else Cell(MISSING)


def words(value: object) -> str:
    return value if isinstance(value, str) else ""
