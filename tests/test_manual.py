"""The manual's examples run, its links work, and it names every column, key and argument."""

import doctest
import inspect
import re
import runpy
import shutil
from pathlib import Path
from typing import get_args

import numpy as np
import pytest
from arch.data import sp500
from pydantic import BaseModel

import varflow
from tests.projects import Project
from tests.traded import SETTINGS, Fund
from varflow.cli.main import _COMMANDS, _app
from varflow.data.config.loader import load_config
from varflow.data.config.model import Config
from varflow.data.schemas.base import NUMBER, table
from varflow.data.schemas.catalogue import TABLES
from varflow.flows import pipeline
from varflow.riskmodels.credit.synthetic import paper_book
from varflow.riskmodels.estimators.registry import ESTIMATORS

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
GENERATOR = runpy.run_path(str(ROOT / "docs" / "generate.py"))
SMALL_DEMO = """
store = "demo-store"
start = 2018-01-01
estimators = ["combined", "gjr", "hs"]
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


def test_the_readme_lists_every_page():
    listed = re.findall(r"\(docs/([\w-]+\.md)\)", (ROOT / "README.md").read_text("utf-8"))
    assert set(listed) == {page.name for page in (ROOT / "docs").glob("*.md")}


@pytest.mark.parametrize(
    "page",
    [*PAGES, ROOT / "benchmarks" / "README.md", ROOT / "examples" / "README.md"],
    ids=lambda page: str(page.relative_to(ROOT)),
)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


@pytest.mark.parametrize("page", GENERATOR["PAGES"], ids=lambda page: page.name)
def test_generated_blocks_are_up_to_date(page):
    text = page.read_text("utf-8")
    assert GENERATOR["generated"](text) == text, "run `python docs/generate.py`"


def test_a_new_column_makes_the_tables_page_stale_and_needs_a_meaning(monkeypatch):
    text = (ROOT / "docs" / "tables.md").read_text("utf-8")
    monkeypatch.setitem(TABLES, "falls", table("falls", "Falls.", depth=(NUMBER, "how far")))
    assert "| `depth` | how far |" not in text
    assert "| `depth` | how far |" in GENERATOR["generated"](text)
    monkeypatch.setitem(TABLES, "falls", table("falls", "Falls.", depth=NUMBER))
    with pytest.raises(ValueError, match=r"falls.*depth"):
        GENERATOR["generated"](text)


def named_on(page):
    """Everything that a page has in backticks, less the brackets of a TOML table."""
    text = re.sub(r"(?ms)^```.*?^```", "", (ROOT / "docs" / page).read_text("utf-8"))
    return {each.strip("[]") for each in re.findall(r"`([^`]+)`", text)}


def keys_of(annotation):
    """The configuration keys within a type, at any depth."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            yield field.alias or name
            yield from keys_of(field.annotation)
    for each in get_args(annotation):
        yield from keys_of(each)


def test_the_configuration_page_names_every_key_and_command():
    named = named_on("configuration.md")
    options = {key for estimator in ESTIMATORS.values() for key in estimator.options()}
    assert {*keys_of(Config), *options, *ESTIMATORS} - named == {"models"}  # as `models.NAME`
    assert {each.split()[1] for each in named if each.startswith("varflow ")} >= set(_COMMANDS)


@pytest.mark.parametrize("name", TABLES)
def test_the_tables_page_names_every_column_under_its_table(name):
    text = (ROOT / "docs" / "tables.md").read_text("utf-8")
    section = text.split(f"### `{name}`\n")[1].split("\n### ")[0]
    assert [each for each in TABLES[name].schema.names if f"`{each}`" not in section] == []


def test_the_starter_file_loads_with_every_example_turned_on(tmp_path):
    text = (ROOT / "varflow" / "cli" / "starter.toml").read_text("utf-8")
    path = tmp_path / "varflow.toml"
    path.write_text(re.sub(r"(?m)^# (?=\[|\w+ = | +\{)", "", text), encoding="utf-8")
    config = load_config(path)
    assert set(Config.model_fields) - config.model_fields_set == {"compute"}


def sections(docstring):
    """The text under each heading of a numpydoc docstring."""
    _, *parts = re.split(r"(?m)^(\w+)\n-{3,}\n", inspect.cleandoc(docstring))
    return dict(zip(parts[::2], parts[1::2], strict=True))


def entries(section):
    """The names in a section that have a description under them."""
    heads = re.findall(r"(?m)^(\w[\w, ]*?)(?: : .*)?\n    \S", section)
    return [name for head in heads for name in head.split(", ")]


@pytest.mark.parametrize("name", varflow.__all__)
def test_a_public_name_describes_each_argument_or_attribute(name):
    public = getattr(varflow, name)
    described = sections(public.__doc__)
    if inspect.isclass(public):
        attributes = inspect.get_annotations(public)
        assert sorted(entries(described.get("Attributes", ""))) == sorted(attributes)
    else:
        signature = inspect.signature(public)
        assert entries(described["Parameters"]) == list(signature.parameters)
        assert described["Returns"].splitlines()[0].endswith(signature.return_annotation.__name__)
        assert described["Returns"].splitlines()[1].strip()


@pytest.mark.parametrize("name", varflow.__all__)
def test_a_public_name_has_an_example_that_runs(name, demo_folder, monkeypatch):
    monkeypatch.chdir(demo_folder)
    text = sections(getattr(varflow, name).__doc__)["Examples"]
    example = doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    assert any(each.want for each in example.examples)
    assert doctest.DocTestRunner().run(example).failed == 0


def test_what_the_architecture_page_adds_works_in_a_run(tmp_path, monkeypatch):
    added = {"__name__": "__main__"}
    exec("\n".join(blocks(ROOT / "docs" / "architecture.md", "python")), added)
    monkeypatch.setitem(ESTIMATORS, "laplace", added["LAPLACE"])
    monkeypatch.setitem(TABLES, "drawdowns", added["DRAWDOWNS"])
    stage = ("Measure drawdowns", added["drawdown_jobs"])
    monkeypatch.setattr(pipeline, "_STAGES", (*pipeline._STAGES, stage))

    fund = Fund(tmp_path, SETTINGS.replace('"hs", "hw"', '"laplace"'))
    fund.config.write_text(fund.config.read_text().replace("forecast = false\n", "", 1))
    day = fund.closes.index[-2]
    (tmp_path / "positions.csv").write_text(f"date,symbol,type,quantity\n{day:%F},B,future,100\n")
    fund.run()

    rows = fund.table("forecasts").query("series == 'fund' and horizon == 1 and date == @day")
    euros = 100 * fund.closes["B"].diff().iloc[-1]
    assert set(rows["estimator"]) == {"laplace"}
    assert rows["realized"].to_numpy() == pytest.approx(
        euros * fund.rates["USD"].loc[fund.closes.index[-1]]
    )
    closes = fund.closes["A"]
    found = varflow.query("select series, drawdown from drawdowns", fund.store)
    assert found.to_numpy().tolist() == [
        ["A", pytest.approx(np.log(closes.cummax() / closes).max())]
    ]
    fund.run()
    assert len(fund.run_ids()) == 1
