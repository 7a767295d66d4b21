"""A published table's name, and the type and meaning of each of its columns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa

from varflow.riskmodels.core.columns import Columns, Labels, row_count

TEXT = pa.string()
NUMBER = pa.float64()
COUNT = pa.int64()
FLAG = pa.bool_()
DAY = pa.timestamp("ms")
PARTIAL = (TEXT, "the codes of the notices for which the figure is not whole; null if it is")


# pandas reads Parquet's DATE as Python objects, which compare with strings as silently unequal.

Column: TypeAlias = pa.DataType | tuple[pa.DataType, str]
"""A column's type, with its meaning unless that is the one in `COMMON`."""

COMMON = {
    "series": "a symbol, a constant portfolio, a book or a desk",
    "date": "the day at whose close the figure was made",
    "target_date": "the last day of the holding period; null until that day has come",
    "estimator": "the method that made the forecast",
    "horizon": "the holding period, in trading days",
    "holding_method": "the rule that extends the forecast beyond one day; `none` at one day",
    "level": "the confidence level, such as 0.99",
    "var": "the value at risk, positive for a loss",
    "es": "the expected shortfall, positive for a loss",
    "var_error": "the standard error of a simulated VaR",
    "realized": "the outcome, negative for a loss; null until it is known",
    "exception": "whether `realized` is below −`var`",
    "book": "the name of the book",
    "scenario": "the name of the stress scenario",
    "note": "why a figure is null, or what to bear in mind",
}
"""The columns that mean the same in every table that gives them no meaning of its own."""


@dataclass(frozen=True)
class Table:
    name: str
    schema: pa.Schema
    about: str = ""
    meanings: Mapping[str, str] = field(default_factory=dict, compare=False)

    def conform(self, frame: pd.DataFrame) -> pa.Table:
        """The frame in this table's types, with NaN as null. Its columns must be the table's."""
        if frame.empty:
            return self.schema.empty_table()
        if mismatch := set(frame.columns) ^ set(self.schema.names):
            raise ValueError(f"table {self.name}: missing or stray columns {sorted(mismatch)}")
        return pa.table({each.name: _column(frame[each.name], each.type) for each in self.schema})

    def from_columns(self, columns: Columns) -> pa.Table:
        """As `conform`, for plain columns."""
        if not row_count(columns):
            return self.schema.empty_table()
        if mismatch := set(columns) ^ set(self.schema.names):
            raise ValueError(f"table {self.name}: missing or stray columns {sorted(mismatch)}")
        arrays = [_array(columns[each.name], each.type) for each in self.schema]
        return pa.Table.from_arrays(arrays, self.schema.names)

    def typed(self, frame: pd.DataFrame) -> pd.DataFrame:
        """This table's columns of the frame, as they would be read back from a file."""
        return as_frame(self.conform(frame[self.schema.names]).cast(self.schema))

    def empty(self) -> pd.DataFrame:
        return as_frame(self.schema.empty_table())


def table(name: str, about: str = "", /, **columns: Column) -> Table:
    """Declare a table. `docs/generate.py` writes `about` and the meanings into the manual."""
    kinds = {key: each[0] if isinstance(each, tuple) else each for key, each in columns.items()}
    meanings = {key: each[1] for key, each in columns.items() if isinstance(each, tuple)}
    return Table(name, pa.schema(kinds), about, meanings)


def alike(names: str, kind: pa.DataType, meaning: str) -> dict[str, Column]:
    """Return columns of one type that share a meaning. Their names are separated by spaces."""
    return dict.fromkeys(names.split(), (kind, meaning))


def as_frame(rows: pa.Table) -> pd.DataFrame:
    """With flags as nullable booleans, which pandas would otherwise hold as objects."""
    return rows.to_pandas(types_mapper={pa.bool_(): pd.BooleanDtype()}.get)


def _array(values: Any, kind: pa.DataType) -> pa.Array:
    if not isinstance(values, Labels):
        return pa.array(values, kind, from_pandas=True)
    if not values.names:
        return pa.nulls(len(values.codes), kind)
    codes = pa.array(values.codes.astype(np.int32, copy=False), mask=values.codes < 0)
    return pa.DictionaryArray.from_arrays(codes, pa.array(values.names, kind), safe=False)


def _column(values: pd.Series, kind: pa.DataType) -> pa.Array:
    array = pa.array(values, from_pandas=True)
    if pa.types.is_dictionary(array.type) and array.null_count < len(array):
        # Parquet stores text as a dictionary anyway: expanding it first doubles the write time.
        return array.cast(pa.dictionary(pa.int32(), kind))
    return pa.nulls(len(array), kind) if array.null_count == len(array) else array.cast(kind)
