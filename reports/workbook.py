"""The report's tables as an Excel workbook. Figures are unrounded numbers, and text stays text."""

import io
import math
import re
from collections.abc import Sequence
from datetime import datetime
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import Cell, WriteOnlyCell
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.hyperlink import Hyperlink

from varflow.reports.attention import attention_view
from varflow.reports.digest import Digest
from varflow.reports.views.catalogue import all_views
from varflow.reports.views.view import Column, Style, View

_MOST_ROWS = 1_048_575
_WIDEST = 70
_FORMULA_STARTS = ("=", "+", "-", "@")
# What XML cannot hold is written _xHHHH_, so a text that looks like that needs escaping too.
_ESCAPED = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_BOLD = Font(bold=True)
_HEADING_FILL = PatternFill("solid", fgColor="DCE6F2")


def render_workbook(digest: Digest) -> bytes:
    views = [view for view in (attention_view(digest), *all_views(digest)) if len(view.rows)]
    book = Workbook(write_only=True)
    _write_contents(book.create_sheet("Contents"), digest, views)
    for view in views:
        _write_view(book.create_sheet(view.name), view, digest)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _write_contents(sheet: Any, digest: Digest, views: Sequence[View]) -> None:
    manifest = digest.manifest
    for letter, width in zip("ABCD", (22, 50, 9, 100), strict=True):
        sheet.column_dimensions[letter].width = width
    title = _text(sheet, f"Risk report as of {manifest.as_of}")
    title.font = Font(bold=True, size=14)
    sheet.append([title])
    made = f"{manifest.created:%Y-%m-%d %H:%M} UTC by varflow {manifest.versions['varflow']}"
    sheet.append([_text(sheet, f"Run {manifest.run_id} ({manifest.scope}), made {made}")])
    sheet.append(["An instrument's figures are shares of its value; a portfolio's are currency."])
    sheet.append([])
    sheet.append([_heading(sheet, each) for each in ("Sheet", "What it holds", "Rows", "Note")])
    for view in views:
        link = _text(sheet, view.name)
        link.hyperlink = Hyperlink(ref="", location=f"'{view.name}'!A1")
        link.font = Font(color="1F5FA8", underline="single")
        cut = f"Only the first {_MOST_ROWS:,} rows fit. " if len(view.rows) > _MOST_ROWS else ""
        sheet.append([link, view.title, len(view.rows), cut + view.note or None])


def _write_view(sheet: Any, view: View, digest: Digest) -> None:
    columns, rows = view.shown, view.rows[:_MOST_ROWS]
    for place, column in enumerate(columns, start=1):
        sheet.column_dimensions[get_column_letter(place)].width = _width(column, rows[column.key])
    sheet.freeze_panes = "B2"
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(columns))}{len(rows) + 1}"
    sheet.append([_heading(sheet, column.title) for column in columns])
    values = [rows[each.key].astype(object).where(rows[each.key].notna(), None) for each in columns]
    for is_share, *row in zip(rows["series"].isin(digest.instruments), *values, strict=True):
        sheet.append(
            _cell(sheet, value, style.of_row(is_share))
            for value, (_, _, style) in zip(row, columns, strict=True)
        )


def _width(column: Column, values: pd.Series) -> int:
    if column.style.kind in ("text", "series", "status"):
        longest = min(values.dropna().str.len().max(), _WIDEST)
    else:
        longest = 15 if column.style.kind in ("money", "amount", "quantity") else 10
    return int(max(longest, len(column.title) + 2)) + 2


def _heading(sheet: Any, title: str) -> Cell:
    cell = _text(sheet, title)
    cell.font, cell.fill, cell.alignment = _BOLD, _HEADING_FILL, Alignment(horizontal="left")
    return cell


def _cell(sheet: Any, value: Any, style: Style) -> Cell | bool | None:
    if isinstance(value, str):
        return _text(sheet, value)
    if value is None or isinstance(value, bool):
        return value
    if not isinstance(value, datetime) and not math.isfinite(value):
        return None
    cell = WriteOnlyCell(sheet, value)
    cell.number_format = _number_format(value, style)
    return cell


def _text(sheet: Any, text: str) -> Cell:
    cell = WriteOnlyCell(sheet, _ESCAPED.sub(lambda found: f"_x{ord(found[0]):04X}_", text))
    cell.data_type = "s"  # openpyxl takes "=…" for a formula, and "#N/A" for an error
    if text.startswith(_FORMULA_STARTS):
        cell.quotePrefix = True  # so that it is still text after someone edits the cell
    return cell


def _number_format(value: Any, style: Style) -> str:
    decimals = "." + "0" * style.decimals if style.decimals else ""
    match style.kind:
        case "date":
            return "yyyy-mm-dd"
        case "level":
            return "0.0#%"
        case "quantity":
            return "General"
        case "money":
            plain = "#,##0" if abs(value) >= 1000 or not value else "0.00##"
        case "percent":
            plain = f"0{decimals}%"
        case _:
            plain = f"#,##0{decimals}"
    return f"+{plain};-{plain};{plain}" if style.signed else plain
