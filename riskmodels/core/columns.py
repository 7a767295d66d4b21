"""A table as plain columns. A day's few rows cost far less to build this way than as a frame."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from varflow.riskmodels.core.numerics import Bools, Ints

Columns = dict[str, Any]
"""By name: `Labels`, a list or an array. NaN, NaT, None and masked entries are null."""


class Labels(NamedTuple):
    """A column of text that repeats: each row's place among the distinct `names`, or −1."""

    names: Sequence[str]
    codes: Ints

    @classmethod
    def of(cls, texts: Sequence[str], rows: Ints) -> Self:
        """The column `texts[rows]`."""
        places = {text: place for place, text in enumerate(dict.fromkeys(texts))}
        return cls([*places], np.array([places[text] for text in texts], dtype=np.int64)[rows])

    @classmethod
    def repeated(cls, text: str, count: int) -> Self:
        return cls([text], np.zeros(count, dtype=np.int32))


def row_count(columns: Columns) -> int:
    first = next(iter(columns.values()), ())
    return len(first.codes if isinstance(first, Labels) else first)


def from_rows(rows: Sequence[Sequence[Any]], names: Sequence[str]) -> Columns:
    """Columns of rows that hold a value for each name."""
    return {name: [row[place] for row in rows] for place, name in enumerate(names)}


def flags(values: Bools, unknown: Bools) -> np.ma.MaskedArray:
    """A column of true, false and null."""
    return np.ma.MaskedArray(values, unknown)


def frame_of(columns: Columns) -> pd.DataFrame:
    """The columns as a frame, with labels as categories and flags as nullable booleans."""
    return pd.DataFrame({name: _for_pandas(each) for name, each in columns.items()}, copy=False)


def _for_pandas(values: Any) -> Any:
    if isinstance(values, Labels):
        return pd.Categorical.from_codes(values.codes, pd.Index(values.names, dtype="str"))
    if isinstance(values, np.ma.MaskedArray):
        nullable = pd.arrays.BooleanArray if values.dtype == bool else pd.arrays.IntegerArray
        return nullable(values.data, np.ma.getmaskarray(values))
    return values
