"""A file's rows as figures, before they are put in order and checked."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from varflow.riskmodels.core.numerics import Bools, Dates, Floats


def too_many_bad(bad: int, rows: int) -> bool:
    """Whether bad rows are the file's way, and no slip: over one in ten, or in fifty if many."""
    return bad > min(rows / 10, 3 + rows / 50)


@dataclass(frozen=True, eq=False)
class Records:
    """In the file's order. `rows` are the file's row numbers, and `stated` has its columns of
    corporate actions. `marks` has None, or a finding's problem, action and detail, for each."""

    dates: Dates
    times: np.ndarray
    values: Floats
    rows: np.ndarray
    stated: dict[str, Floats] = field(default_factory=dict)
    marks: np.ndarray | None = None

    def take(self, places: np.ndarray) -> "Records":
        """Consecutive places, the usual case, give a view."""
        index: np.ndarray | slice = places
        if len(places) and (np.diff(places) == 1).all():
            index = slice(places[0], places[-1] + 1)
        return Records(
            self.dates[index],
            self.times[index],
            self.values[index],
            self.rows[index],
            {name: figures[index] for name, figures in self.stated.items()},
            None if self.marks is None else self.marks[index],
        )

    def marked(self, places: Bools, problem: str, action: str, details: Iterable[str]) -> "Records":
        """With a finding on each of these records, and one of the `details` for each."""
        if not places.any():
            return self
        marks = np.full(len(self.rows), None) if self.marks is None else self.marks.copy()
        for place, detail in zip(np.flatnonzero(places), details, strict=False):
            marks[place] = problem, action, detail
        return replace(self, marks=marks)

    @classmethod
    def joined(cls, parts: Sequence["Records"]) -> "Records":
        names = dict.fromkeys(name for part in parts for name in part.stated)
        stated = {
            name: np.concatenate([p.stated.get(name, np.full(len(p.rows), np.nan)) for p in parts])
            for name in names
        }
        marks = None
        if any(part.marks is not None for part in parts):
            marks = np.concatenate(
                [np.full(len(p.rows), None) if p.marks is None else p.marks for p in parts]
            )
        dates, times, values, rows = (
            np.concatenate([getattr(part, name) for part in parts])
            for name in ("dates", "times", "values", "rows")
        )
        return cls(dates, times, values, rows, stated, marks)
