"""A book's capital figures as they are gathered, and as the rows of their tables."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from varflow.riskmodels.core.notice import Notice
from varflow.riskmodels.core.numerics import Floats, Ints
from varflow.riskmodels.portfolio.book import Book
from varflow.riskmodels.portfolio.capital import MEASURES


@dataclass
class Figures:
    """What is found, with an entry for each series in every array."""

    book: Book
    values: dict[str, Floats] = field(default_factory=dict)
    periods: dict[str, tuple[Ints, int]] = field(default_factory=dict)
    parts: dict[str, Floats] = field(default_factory=dict)
    caveats: dict[tuple[int, str], list[str]] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)

    def add(self, measure: str, values: Floats, starts: Ints | int, days: int) -> None:
        """A measure, with the first day and the length of the period that it rests on."""
        self.values[measure] = values
        self.periods[measure] = np.broadcast_to(starts, values.shape), days

    def caution(
        self, measures: tuple[str, ...], text: str | None, column: int | None = None
    ) -> None:
        """About one series, or about all."""
        if text is None:
            return
        for each in range(len(self.book.series)) if column is None else [column]:
            for measure in measures:
                self.caveats.setdefault((each, measure), []).append(text)

    def rows(self) -> Iterator[dict[str, Any]]:
        """Of the table `capital`."""
        dates, no_date = self.book.history.dates, np.datetime64("NaT", "D")
        for column, series in enumerate(self.book.series):
            for measure in MEASURES:
                value, first, last = np.nan, no_date, no_date
                if measure in self.values:
                    value, (starts, days) = self.values[measure][column], self.periods[measure]
                    if value > 0:
                        first, last = dates[starts[column]], dates[starts[column] + days - 1]
                yield {
                    "series": series,
                    "date": dates[-1],
                    "measure": measure,
                    "value": value,
                    "first_date": first,
                    "last_date": last,
                    "note": "; ".join(self.caveats.get((column, measure), ())) or None,
                }

    def part_rows(self) -> Iterator[dict[str, Any]]:
        """Of the table `capital_parts`."""
        date = self.book.history.dates[-1]
        for column, series in enumerate(self.book.series):
            for part, values in self.parts.items():
                yield {"series": series, "date": date, "part": part, "value": float(values[column])}
