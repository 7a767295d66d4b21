"""The public interface of whichever varflow is imported, as plain data."""

import dataclasses
import inspect
from typing import get_args

from pydantic import BaseModel

import varflow
from varflow.cli.main import _COMMANDS, _app
from varflow.data.config.model import Config
from varflow.data.schemas.catalogue import TABLES
from varflow.data.store.manifest import Manifest


def interface():
    from varflow.flows import risk

    public = {name: getattr(varflow, name) for name in varflow.__all__}
    flows = {name: getattr(risk, name).fn for name in ("daily", "backfill", "credit")}
    return {
        "functions": {name: _arguments(f) for name, f in public.items() if inspect.isfunction(f)},
        "flows": {name: _arguments(flow) for name, flow in flows.items()},
        "results": [field.name for field in dataclasses.fields(varflow.Results)],
        "flags": {name: _flags(name) for name in _COMMANDS},
        "keys": sorted(_keys(Config)),
        "manifest": list(Manifest.model_fields),
        "columns": {
            name: {field.name: str(field.type) for field in table.schema}
            for name, table in TABLES.items()
        },
    }


def _arguments(function):
    """Each argument's kind, and its default or None if it has none."""
    return {
        name: [each.kind.name, None if each.default is each.empty else repr(each.default)]
        for name, each in inspect.signature(function).parameters.items()
    }


def _flags(command):
    arguments = _app()[command].assemble_argument_collection()
    return sorted({name for each in arguments for name in each.names if name.startswith("-")})


def _keys(model, prefix=""):
    for name, field in model.model_fields.items():
        yield prefix + name
        for section in _sections(field.annotation):
            yield from _keys(section, f"{prefix}{name}.")


def _sections(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _sections(argument)
