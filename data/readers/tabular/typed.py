"""Grids from formats whose cells have types: Excel, Parquet and pandas."""

import io
import re
import zipfile
from collections.abc import Iterable, Iterator
from datetime import datetime, time

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from varflow.data.readers.tabular.grid import LARGEST_FILE_BYTES, Grid, check_size, grid_of_rows
from varflow.riskmodels.core.errors import InputError, unknown
from varflow.riskmodels.core.remedies import option

Sheets = dict[str, Iterable[Iterable[object]]]


def frame_grid(frame: pd.DataFrame, name: str) -> Grid:
    """A named or dated index counts as columns, and each level of the header as a header row."""
    check_size(name, *frame.shape)
    depth = frame.columns.nlevels
    headers = [list(map(str, each)) if depth > 1 else [str(each)] for each in frame.columns]
    columns = [frame.iloc[:, index] for index in range(frame.shape[1])]
    for level in reversed(range(frame.index.nlevels)):
        values = frame.index.get_level_values(level)
        if values.name is not None or not pd.api.types.is_integer_dtype(values):
            columns.insert(0, pd.Series(values))
            headers.insert(
                0, ["" if values.name is None else str(values.name), *[""] * (depth - 1)]
            )
    names = [list(row) for row in zip(*headers, strict=True)] or [[]]
    rows = np.arange(1, len(frame) + 1)
    return Grid(name, [_array(column) for column in columns], rows, names, likely_decimal=".")


def parquet_grid(content: bytes, name: str) -> Grid:
    try:
        file = pq.ParquetFile(pa.BufferReader(content))
        check_size(name, file.metadata.num_rows, file.metadata.num_columns)
        frame = file.read().to_pandas(date_as_object=False)
    except InputError:
        raise
    except Exception as error:  # Arrow and pandas raise many kinds on a damaged file
        raise InputError(f"{name} is not readable Parquet: {error}") from None
    return frame_grid(frame, name)


def excel_grid(content: bytes, name: str, sheet: str | None) -> Grid:
    try:
        sheets = _xlsx_sheets(content, name) if content.startswith(b"PK") else _xls_sheets(content)
        if sheet is not None and sheet not in sheets:
            raise InputError(f"{name}: {unknown('sheet', sheet, sheets)}")
        cells = {
            title: [[cell_text(value) for value in row] for row in rows]
            for title, rows in sheets.items()
            if sheet in (None, title)
        }
    except InputError:
        raise
    except Exception as error:  # as do the Excel readers
        raise InputError(f"{name} is not a readable Excel workbook: {error}") from None
    filled = {title: sum(map(any, rows)) for title, rows in cells.items()}
    largest = max(filled.values(), default=0)
    if not largest:
        raise InputError(f"{name} is empty")
    # A cover or notes sheet is short. Two real tables are for the user to choose between.
    tables = [title for title, count in filled.items() if count == largest or count > 30]
    if len(tables) > 1:
        raise InputError(
            f"{name} has several sheets ({', '.join(tables)})", remedy=f"set {option('sheet')}"
        )
    grid = grid_of_rows(name, cells[tables[0]], range(1, len(cells[tables[0]]) + 1))
    grid.widths = None
    if len(cells) > 1:
        grid.inferred.append(f"sheet {tables[0]}")
    return grid


def _xlsx_sheets(content: bytes, name: str) -> Sheets:
    import openpyxl

    unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
    if unpacked > LARGEST_FILE_BYTES:
        raise InputError(f"{name} unpacks to over {LARGEST_FILE_BYTES:,} bytes, the limit")
    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # exporters often state them wrongly
    return {sheet.title: sheet.iter_rows(values_only=True) for sheet in book.worksheets}


def _xls_sheets(content: bytes) -> Sheets:
    import xlrd

    book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO())

    def values(row: Iterable[xlrd.sheet.Cell]) -> Iterator[object]:
        for cell in row:
            if cell.ctype == xlrd.XL_CELL_DATE:
                yield xlrd.xldate_as_datetime(cell.value, book.datemode)
            else:
                yield "#N/A" if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    return {sheet.name: map(values, sheet.get_rows()) for sheet in book.sheets()}


def cell_text(value: object) -> str:
    if isinstance(value, datetime):
        return str(value.date() if value.time() == time() else value)
    if isinstance(value, float):
        text = repr(float(value)).removesuffix(".0")
        # A trailing zero keeps the number 1.234 from being taken for a grouped 1234.
        return text + "0" if re.fullmatch(r"-?\d+\.\d{3}", text) else text
    return "" if value is None or value is pd.NA or value is pd.NaT else str(value)


def _array(column: pd.Series) -> pa.Array:
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        column = column.dt.tz_localize(None)  # the local date is the trading day
    if pd.api.types.is_datetime64_dtype(column):
        return pa.array(column.to_numpy().astype("datetime64[s]"))
    if pd.api.types.is_any_real_numeric_dtype(column):
        return pa.array(column.to_numpy(float, na_value=np.nan), from_pandas=True)
    if column.dtype == object:
        column = column.map(cell_text, na_action="ignore")
    codes, distinct = pd.factorize(column)
    texts = pa.array([*map(cell_text, distinct), ""], pa.string())
    return pc.utf8_trim_whitespace(texts).take(codes % len(texts))
