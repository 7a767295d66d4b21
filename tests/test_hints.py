"""No message tells its reader to use a key, column, argument, command or flag that is not there."""

import ast
import inspect
import re
from functools import cache
from typing import get_args

import pytest

import varflow
from tests.test_layout import LAYERS, sources
from varflow.cli.main import _app
from varflow.data.config.base import Section
from varflow.data.config.sources import SOURCE_KINDS
from varflow.data.market.corrections import Action
from varflow.data.readers.positions.vocabulary import HEADERS
from varflow.data.schemas.catalogue import TABLES
from varflow.riskmodels.estimators.registry import ESTIMATORS
from varflow.riskmodels.instruments.registry import INSTRUMENTS

# The words of a file, an estimator or an extra, which the source has nowhere by themselves.
OTHER_WORDS = ("draws", "r", "from", "to", "dask")


def subclasses(base):
    return [each for child in base.__subclasses__() for each in (child, *subclasses(child))]


@cache
def keys():
    return {key for model in subclasses(Section) for key in model.model_fields}


@cache
def names():
    public = [getattr(varflow, name) for name in varflow.__all__]
    functions = [each for each in public if inspect.isfunction(each)]
    return {
        *keys(),
        *(name for each in functions for name in inspect.signature(each).parameters),
        *(column for table in TABLES.values() for column in table.schema.names),
        *(*TABLES, *HEADERS, *ESTIMATORS, *INSTRUMENTS, *get_args(Action)),
        *OTHER_WORDS,
        *(text for _, text in messages() if text.isidentifier()),  # values, such as "latest"
    }


@cache
def messages():
    """Every text in the source but docstrings and the tables' own descriptions, with its file."""
    found = []
    for path in (path for layer in LAYERS for path in sources(layer)):
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        docstrings = {id(node.value) for node in nodes if isinstance(node, ast.Expr)}
        texts = (x for x in nodes if isinstance(x, ast.Constant) and id(x) not in docstrings)
        if path.parent.name != "schemas":
            found += [(path.name, x.value) for x in texts if isinstance(x.value, str)]
    return found


def unknown(pattern, known):
    said = {(file, word) for file, text in messages() for word in re.findall(pattern, text)}
    assert said
    return sorted(each for each in said if each[1] not in known)


def test_every_name_in_code_type_exists():
    assert unknown(r"`([a-z_]+)(?: = [^`]*)?`", names()) == []


@pytest.mark.parametrize(
    ("pattern", "known"),
    [
        (r"(?i:set|add) (?:the portfolio's |its )?`([a-z_]+)", lambda: keys() | set(HEADERS)),
        (r'\bkind = "(\w+)"', lambda: SOURCE_KINDS),
        (r"`varflow (\w+)", lambda: set(_app())),
    ],
    ids=["keys", "kinds", "commands"],
)
def test_what_a_hint_says_to_set_or_run_exists(pattern, known):
    assert unknown(pattern, known()) == []
