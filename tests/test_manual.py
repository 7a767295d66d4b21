"""The manual's examples run, its links lead somewhere, and it names every column."""

import re
import shutil
from pathlib import Path

import pytest
from arch.data import sp500

import varflow
from tests.projects import Project
from varflow.cli.main import _app
from varflow.data.config.loader import load_config
from varflow.data.schemas.catalogue import TABLES
from varflow.riskmodels.credit.synthetic import paper_book

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SMALL_DEMO = """
store = "demo-store"
start = 2018-01-01
estimators = ["combined", "gjr"]
[[credit]]
name = "loans"
path = "loans.csv"
paths = 100_000
"""


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"))


def pages_with(language):
    return pytest.mark.parametrize(
        "page", [page for page in PAGES if blocks(page, language)], ids=lambda page: page.name
    )


@pytest.fixture(scope="module")
def demo_folder(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("manual"), SMALL_DEMO)
    project.write_prices("SP500", sp500.load().reset_index())
    paper_book(obligors=200).to_csv(project.folder / "loans.csv", index=False)
    project.run()
    shutil.copytree(ROOT / "examples", project.folder / "examples")
    return project.folder


@pages_with("python")
def test_python_examples_run(page, demo_folder, monkeypatch):
    monkeypatch.chdir(demo_folder)
    exec("\n".join(blocks(page, "python")), {"__name__": "__main__"})


@pages_with("sql")
def test_queries_return_rows(page, demo_folder):
    for sql in blocks(page, "sql"):
        assert varflow.query(sql, demo_folder / "demo-store").notna().all(axis=1).any(), sql


@pages_with("toml")
def test_configurations_load(page, tmp_path):
    for text in blocks(page, "toml"):
        (tmp_path / "varflow.toml").write_text(text, encoding="utf-8")
        assert load_config(tmp_path / "varflow.toml").model_fields_set


@pages_with("sh")
def test_commands_parse(page):
    for line in re.findall(r"(?m)^varflow ([^#\n]*)", "".join(blocks(page, "sh"))):
        command, *_ = _app().parse_args(line, exit_on_error=False)
        assert command.__name__ == line.split()[0]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


@pytest.mark.parametrize("name", TABLES)
def test_every_column_is_described_on_a_page_about_its_table(name):
    texts = [page.read_text("utf-8") for page in PAGES]
    missing = (
        [column for column in TABLES[name].schema.names if f"`{column}`" not in text]
        for text in texts
        if f"`{name}`" in text
    )
    assert min(missing, key=len) == []
