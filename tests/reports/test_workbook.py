"""The Excel workbook."""

import zipfile

import numpy as np
import pytest
from openpyxl.utils.escape import unescape

from tests.reports.reading import Page, report_path, sheet_rows, workbook


@pytest.fixture(scope="module")
def book(fund):
    return workbook(fund)


def test_it_has_a_sheet_with_as_many_rows_for_each_table_of_the_report(book, fund):
    page = Page(report_path(fund))
    assert book.sheetnames == ["Contents", "Attention", *page.content["views"]]
    for name in page.content["views"]:
        assert book[name].max_row - 1 == len(page.rows(name))


def test_figures_are_unrounded_numbers_and_dates(book, fund):
    stored = fund.table("headlines").set_index("series")
    rows = {row["Series"]: row for row in sheet_rows(book["Risk"])}
    assert rows["fund"]["VaR"] == pytest.approx(stored.loc["fund", "var"], rel=1e-14)
    assert rows[fund.odd]["ES"] == pytest.approx(1 - np.exp(-stored.loc[fund.odd, "es"]))
    assert rows["fund"]["As of"] == stored.loc["fund", "date"]
    formats = {row[0].value: row[5].number_format for row in book["Risk"]}
    assert (formats["fund"], formats[fund.odd]) == ("#,##0", "0.00%")

    for name in ("fund", "fund/Equities/US", "steady"):
        parts = [x["Part of VaR"] for x in sheet_rows(book["Positions"]) if x["Series"] == name]
        assert sum(parts) == pytest.approx(stored.loc[name, "var"])
    capital = fund.table("capital").query("series == 'fund' and measure == 'var_10d'")
    assert sheet_rows(book["Capital"])[0]["10-day VaR"] == pytest.approx(capital["value"].item())


def test_users_text_stays_text(book, fund):
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert {cell.data_type for cell in cells} <= {"s", "n", "d", "b"}
    desk = fund.odd_desk.removeprefix("fund/")
    texts = {unescape(cell.value) for cell in cells if cell.data_type == "s"}
    assert {fund.odd, "@crash <i>", "-c\x07"} <= texts
    assert all(cell.quotePrefix for cell in cells if str(cell.value).startswith(("=", "@")))
    with zipfile.ZipFile(fund.folder / "report.xlsx") as archive:
        xml = "".join(archive.read(name).decode() for name in archive.namelist())
    assert "<f>" not in xml
    assert desk.replace("<b>_", "&lt;b&gt;_x005F_") in xml
