"""Reading a version's renderings back, as their readers would."""

import base64
import json
import zlib
from contextlib import contextmanager

import openpyxl
from lxml import html

from tests.browser import browser_page
from varflow.data.store.store import Store
from varflow.reports.artifacts import run_sheets
from varflow.reports.digest import Digest


def report_path(project):
    return (project.store / "latest" / "report.html").resolve()


class Page:
    """What the file holds, without a browser."""

    def __init__(self, path):
        self.tree = html.fromstring(path.read_text(encoding="utf-8"))
        packed = self.tree.get_element_by_id("content").text
        self.content = json.loads(zlib.decompress(base64.b64decode(packed)))

    def attention(self):
        items = self.tree.xpath("//*[@id='attention']//li")
        return [(label.text, text.text) for label, text in items]

    def answers(self):
        answers = self.tree.find_class("answer")
        return {question.text: (verdict.text, detail.text) for question, verdict, detail in answers}

    def rows(self, view, **where):
        columns = {
            column["key"]: [
                [*column["words"], None][value] if "words" in column else value
                for value in column["values"]
            ]
            for column in self.content["views"].get(view, {"columns": []})["columns"]
        }
        rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
        return [row for row in rows if where.items() <= row.items()]


def artifacts(project):
    run = Store.open(project.store).run("latest")
    return {sheet.key: sheet.rows for sheet in run_sheets(Digest(run))}


def workbook(project):
    path = project.folder / "report.xlsx"
    assert project.command("report", "--output", path).status == 0
    return openpyxl.load_workbook(path)


def sheet_rows(sheet):
    titles, *rows = sheet.values
    return [dict(zip(titles, row, strict=True)) for row in rows]


@contextmanager
def opened(path, width=1280, height=720):
    """The report in a browser. It must ask for nothing else, and raise no error or dialog."""
    with browser_page() as (page, asked):
        faults = []
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda message: faults.append(message.text))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.set_viewport_size({"width": width, "height": height})
        page.goto(path.as_uri())
        page.wait_for_selector("body[data-showing=today]")
        yield page
    assert faults == []
    assert {address.partition("#")[0] for address in asked} == {path.as_uri()}


def go(page, name, subject=None):
    page.locator("nav").get_by_role("link", name=name).click()
    page.wait_for_selector(f"body[data-showing={name.lower()}]")
    if subject is not None:
        page.locator(".current").get_by_label("Showing").select_option(label=subject)
        page.wait_for_function(
            "name => document.querySelector('.current .subject h3').textContent === name",
            arg=subject,
        )


def card(page, title):
    """The first card on the present page whose title holds this text."""
    heading = page.locator(".current h3", has_text=title).first
    return heading.locator("xpath=ancestor::section[1]")


def cells(table):
    """The rows on show, by their columns' titles. What a row opens to is left out."""
    return table.locator("table").first.evaluate(
        """table => [...table.tBodies[0].rows].filter(row => row.cells.length > 1).map(row =>
            Object.fromEntries([...row.cells].map((cell, i) =>
                [table.tHead?.rows[0].cells[i].textContent ?? i, cell.textContent])))"""
    )
