"""XML, parsed with entities off and within the limits that other files have."""

import io
import math
import re
from collections.abc import Mapping, Sequence
from xml.etree.ElementTree import Element, ParseError

import numpy as np
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from varflow.data.readers.tabular.grid import MOST_COLUMNS, MOST_ROWS, Grid, grid_of_rows
from varflow.riskmodels.core.errors import InputError, unknown

_DEEPEST = 64
_START = re.compile(rb"(?:\xef\xbb\xbf|\s)*(?=<(\?xml|[\w:]*[a-z]\w*[ >]))")
_LONE_AMPERSAND = re.compile(rb"&(?![A-Za-z]\w*;|#\w+;)")
_OFFICE = "{urn:schemas-microsoft-com:office:spreadsheet}"


def is_xml(content: bytes) -> bool:
    """Whether a file starts as XML does. Some price files have headers such as <ticker>,<date>."""
    start = _START.match(content[:1000])
    return start is not None and (start[1] == b"?xml" or b"</" in content[-200:])


def parse_xml(content: bytes, name: str) -> Element:
    """Return a document's root. No element keeps the namespace of its tag."""
    content = _LONE_AMPERSAND.sub(b"&amp;", content[content.index(b"<") :])
    depth = 0
    try:
        for count, (event, element) in enumerate(
            iterparse(io.BytesIO(content), ("start", "end"), forbid_dtd=True)
        ):
            depth += 1 if event == "start" else -1
            if depth > _DEEPEST or count > 2 * MOST_ROWS:
                raise InputError(
                    f"{name} is nested over {_DEEPEST} deep, or has over {MOST_ROWS:,} elements"
                )
            element.tag = element.tag.rpartition("}")[2]
    except DefusedXmlException:
        raise InputError(
            f"{name} declares a document type or entities, which varflow does not read"
        ) from None
    except (ParseError, LookupError) as error:
        raise InputError(f"{name} is a web page or broken XML, not a table: {error}") from None
    root: Element = element
    return root


def grid_of_records(
    name: str, records: Sequence[Mapping[str, object]], what: str, title: str = ""
) -> Grid:
    """Return a table with a column for each key. Its rows are numbered as the records are."""
    headers = list(dict.fromkeys(key for record in records for key in record))
    rows = [[_cell(each.get(key)) for key in headers] for each in records]
    grid = grid_of_rows(name, [[title], headers, *rows], [0, 0, *range(1, len(rows) + 1)])
    grid.likely_decimal = "."
    grid.inferred.append(f"that it is {what}")
    return grid


def _cell(value: object) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else np.format_float_positional(value, trim="-")
    return "" if value is None else str(value)


def workbook_grid(root: Element, name: str, sheet: str | None) -> Grid:
    """Return a sheet of a workbook in Excel 2003's XML: by default "Holdings", or the first."""
    sheets = {each.get(f"{_OFFICE}Name", ""): each for each in root.iter("Worksheet")}
    chosen = sheet or ("Holdings" if "Holdings" in sheets else next(iter(sheets), ""))
    if chosen not in sheets:
        raise InputError(f"{name}: {unknown('sheet', chosen, sheets)}")
    rows = []
    for row in sheets[chosen].iter("Row"):
        cells: list[str] = []
        for cell in row.iter("Cell"):
            place = cell.get(f"{_OFFICE}Index", "")
            cells += [""] * (
                min(int(place), MOST_COLUMNS) - 1 - len(cells) if place.isdecimal() else 0
            )
            cells.append("".join(cell.itertext()))
        rows.append(cells)
    if not any(rows):
        raise InputError(f"{name} is empty")
    grid = grid_of_rows(name, rows, range(1, len(rows) + 1))
    grid.likely_decimal = "."
    return grid
