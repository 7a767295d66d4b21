"""The shape of the package: its import order, its public names, and what installs."""

import ast
import tomllib
from pathlib import Path

import pytest

import varflow
from varflow.riskmodels.factors.registry import FACTOR_KINDS

ROOT = Path(__file__).resolve().parents[1]
LAYERS = ["varflow", "deployments", "flows", "tasks", "reports", "data", "riskmodels"]
MODELS = ["funds", "analysis", "capital", "stress", "engine", "backtests", "horizons", "estimators"]
MODELS += ["copulas", "marginals", "credit", "books", "scenarios", "instruments", "factors"]
MODELS += ["pricers", "core"]


def sources(layer):
    return [path for path in (ROOT / layer).rglob("*.py") if path.resolve() == path]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def rank(module):
    layer = [*module.split("."), ""][1]
    return LAYERS.index(layer) if layer in LAYERS else 0


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_down(layer):
    assert sources(layer)
    upward = [
        (path.name, module)
        for path in sources(layer)
        for module in imports(path)
        if module.split(".")[0] == "varflow" and rank(module) < LAYERS.index(layer)
    ]
    assert upward == []


def test_imports_point_down_among_the_models():
    loose = [path.name for path in (ROOT / "riskmodels").glob("*.py")]
    assert loose == ["__init__.py"]
    upward = [
        (f"{path.parent.name}/{path.name}", module)
        for path in sources("riskmodels")
        for module in imports(path)
        if module.startswith("varflow.riskmodels.")
        and MODELS.index(module.split(".")[2]) < MODELS.index(path.parent.name)
    ]
    assert upward == []


@pytest.mark.parametrize(
    ("layers", "forbidden"),
    [
        (["tasks", "reports", "data", "riskmodels"], {"prefect", "prefect_dask"}),
        (["riskmodels"], {"pathlib", "pyarrow", "duckdb", "shutil", "httpx", "rich"}),
    ],
)
def test_lower_layers_know_nothing_of_prefect_or_files(layers, forbidden):
    used = {m.split(".")[0] for layer in layers for path in sources(layer) for m in imports(path)}
    assert used & forbidden == set()


def test_every_subpackage_is_listed_for_the_wheel():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    folders = {path.parent.relative_to(ROOT).parts for layer in LAYERS for path in sources(layer)}
    names = {".".join(parts if parts[0] == "varflow" else ("varflow", *parts)) for parts in folders}
    assert names == set(listed)


def test_the_public_names_exist_and_are_documented():
    manual = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    for name in varflow.__all__:
        assert getattr(varflow, name).__doc__
        assert f"varflow.{name}" in manual


def test_no_kind_of_factor_is_told_by_its_name_outside_its_folder():
    """A price's source is exempt, since its reader alone knows of splits and dividends."""
    kinds = FACTOR_KINDS.values()
    names = {name for kind in kinds for name in (kind.name, kind.source_kind)} - {"price"}
    found = [
        f"{path.name}: {ast.unparse(node)}"
        for layer in LAYERS
        for path in sources(layer)
        if path.parent.name != "factors"
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Compare)
        and "kind" in ast.unparse(node)
        and names & {each.value for each in ast.walk(node) if isinstance(each, ast.Constant)}
    ]
    assert found == []
