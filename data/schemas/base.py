"""A published table's name and column types."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from varflow.riskmodels.core.columns import Columns, Labels, row_count

TEXT = pa.string()
NUMBER = pa.float64()
COUNT = pa.int64()
FLAG = pa.bool_()
# pandas reads Parquet's DATE as Python objects, which compare with strings as silently unequal.
DAY = pa.timestamp("ms")


@dataclass(frozen=True)
class Table:
    name: str
    schema: pa.Schema

    def conform(self, frame: pd.DataFrame) -> pa.Table:
        """The frame in this table's types, with NaN as null. Its columns must be the table's."""
        if frame.empty:
            return self.schema.empty_table()
        if mismatch := set(frame.columns) ^ set(self.schema.names):
            raise ValueError(f"table {self.name}: missing or stray columns {sorted(mismatch)}")
        return pa.table(
            {field.name: _column(frame[field.name], field.type) for field in self.schema}
        )

    def from_columns(self, columns: Columns) -> pa.Table:
        """As `conform`, for plain columns."""
        if not row_count(columns):
            return self.schema.empty_table()
        if mismatch := set(columns) ^ set(self.schema.names):
            raise ValueError(f"table {self.name}: missing or stray columns {sorted(mismatch)}")
        arrays = [_array(columns[field.name], field.type) for field in self.schema]
        return pa.Table.from_arrays(arrays, self.schema.names)

    def typed(self, frame: pd.DataFrame) -> pd.DataFrame:
        """This table's columns of the frame, as they would be read back from a file."""
        return as_frame(self.conform(frame[self.schema.names]).cast(self.schema))

    def empty(self) -> pd.DataFrame:
        return as_frame(self.schema.empty_table())


def table(name: str, /, **columns: pa.DataType) -> Table:
    return Table(name, pa.schema(columns))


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
