"""A published table's name and column types."""

from dataclasses import dataclass

import pandas as pd
import pyarrow as pa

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
        columns = [
            pa.array(frame[field.name], from_pandas=True).cast(field.type) for field in self.schema
        ]
        return pa.Table.from_arrays(columns, schema=self.schema)


def table(name: str, /, **columns: pa.DataType) -> Table:
    return Table(name, pa.schema(columns))
