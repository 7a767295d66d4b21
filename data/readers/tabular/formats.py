"""From a file's bytes to its grid. The content tells the format: vendors send CSV as .xls."""

import unicodedata

import numpy as np
import pyarrow as pa
import pyarrow.csv

from varflow.data.config.sources import ReadOptions
from varflow.data.market.bars import VALUE_FIELDS
from varflow.data.readers.prices.vocabulary import field_name
from varflow.data.readers.tabular.delimited import text_grid
from varflow.data.readers.tabular.grid import Grid, check_size
from varflow.data.readers.tabular.json_tables import is_json, json_grid
from varflow.data.readers.tabular.packed import unpacked
from varflow.data.readers.tabular.text import decode
from varflow.data.readers.tabular.typed import excel_grid, parquet_grid

_PLAIN_BLANKS = ["", "null", "nan", "NaN", "NAN"]


def read_grid(content: bytes, name: str, options: ReadOptions) -> Grid:
    content = unpacked(content, name)
    if content.startswith(b"PAR1"):
        return parquet_grid(content, name)
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return excel_grid(content, name, options.sheet)
    text, encoding = decode(content, name, options.encoding)
    if not text.isascii():  # macOS writes an accent as a character of its own
        text = unicodedata.normalize("NFC", text)
    grid = json_grid(text, name) if is_json(text) else text_grid(text, name, options.separator)
    if not options.encoding and not encoding.startswith("utf-8"):
        grid.inferred.append(f"encoding {encoding}")
    return grid


def plain_price_grid(content: bytes, name: str, options: ReadOptions) -> Grid | None:
    """The commonest file, three times faster: one header, commas, bare numbers and nothing odd.

    None for any other, which `read_grid` then takes.
    """
    if options.encoding or options.separator or options.decimal:
        return None
    header_end = content.find(b"\n", 0, 2000) + 1
    if not content.isascii() or any(
        content.find(odd, header_end) >= 0 for odd in (b" ", b"\t", b"\0")
    ):
        return None
    header = [cell.strip() for cell in content[:header_end].decode().split(",")]
    fields = [field_name(cell) for cell in header]
    if b'"' in content or not {"date", "close"} <= set(fields):
        return None
    types = {
        str(i): pa.float64() if f in VALUE_FIELDS else pa.string() for i, f in enumerate(fields)
    }
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(content),
            pyarrow.csv.ReadOptions(
                column_names=list(types),
                skip_rows=1,
                block_size=len(content) + 1,
                use_threads=False,
            ),
            pyarrow.csv.ParseOptions(ignore_empty_lines=False, quote_char=False),
            pyarrow.csv.ConvertOptions(
                column_types=types, null_values=_PLAIN_BLANKS, check_utf8=False
            ),
        )
    except pa.ArrowInvalid:
        return None
    check_size(name, len(table), len(header))
    columns = [
        column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
        for column in table.columns
    ]
    return Grid(name, columns, np.arange(2, len(table) + 2), [header], likely_decimal=".")
