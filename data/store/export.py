"""Writing a result for other programs: Parquet exactly, CSV safely for a spreadsheet."""

import csv
from collections.abc import Iterable
from typing import TextIO

import pyarrow as pa

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_csv(
    batches: Iterable[pa.RecordBatch], columns: list[str], file: TextIO, *, verbatim: bool = False
) -> int:
    """Put an apostrophe before any text that a spreadsheet would run as a formula.

    Returns the number of cells that got one.
    """
    guarded = 0

    def cell(value: object) -> object:
        nonlocal guarded
        if not verbatim and isinstance(value, str) and value.startswith(_FORMULA_STARTS):
            guarded += 1
            return f"'{value}"
        return value

    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(map(cell, columns))
    for batch in batches:
        writer.writerows(zip(*(map(cell, column.to_pylist()) for column in batch), strict=True))
    return guarded
