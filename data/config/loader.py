"""Reading a configuration, and wording what is wrong with it."""

import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from varflow.data.config.model import Config
from varflow.data.readers.tabular.text import decode
from varflow.riskmodels.core.errors import InputError, unknown

DEFAULT_CONFIG = Path("varflow.toml")
LARGEST_CONFIG_BYTES = 10_000_000

Model = TypeVar("Model", bound=BaseModel)

_HINTS = {
    r'"[^"]*\\': "put a path with backslashes in single quotes",
    r"[\u00a0\u2000-\u200b\u202f\u3000]": "the line has a special space; retype its spaces",
    r"[“”„‘’]": "the line has curly quotation marks; use straight ones",
    r"^```": "remove the lines of backticks",
}
_SHAPES = {
    "tuple_type": "should be a list, as in [1, 10]; a list of tables is written [[{key}]]",
    "dict_type": "should be a table",
    "model_type": "should be a table",
    "int_type": "should be a whole number",
}


def load_config(path: Path) -> Config:
    """Paths in the file are taken relative to it."""
    try:
        if path.stat().st_size > LARGEST_CONFIG_BYTES:
            raise InputError(f"{path} is too large to be a configuration")
        text, _ = decode(path.read_bytes(), str(path))
        content = tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except FileNotFoundError:
        raise InputError(f"{path} does not exist; `varflow init` writes a configuration") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}{_hint(text, error)}") from None
    try:
        return validated(Config, content, folder=path.absolute().parent)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _hint(text: str, error: tomllib.TOMLDecodeError) -> str:
    """The likely cause, from the line that is at fault."""
    number = re.search(r"at line (\d+)", str(error))
    line = re.split(r"\r\n?|\n", text)[int(number[1]) - 1] if number else text
    return next((f"; {fix}" for sign, fix in _HINTS.items() if re.search(sign, line)), "")


def validated(model: type[Model], content: Mapping[str, Any], folder: Path | None = None) -> Model:
    """The model, or one message about the first thing wrong with it."""
    try:
        return model.model_validate(content, context={"folder": folder or Path.cwd()})
    except ValidationError as error:
        # A misspelt key also leaves the right one missing, and the spelling is the cause.
        first = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
        raise InputError(_describe(model, first)) from None


def _describe(model: type[BaseModel], error: ErrorDetails) -> str:
    location, kind = list(error["loc"]), error["type"]
    if kind == "extra_forbidden":
        key = location.pop()
        cause = unknown("key", str(key), _section_at(model, location).model_fields)
        if location and key in model.model_fields:
            cause = f"unknown key {key!r}; it belongs at the top of the file, before any table"
    elif kind == "missing":
        key = location.pop()
        cause = f"the key {key!r} is missing"
    elif kind == "value_error":
        cause = str(error["ctx"]["error"])
    elif kind == "literal_error":
        choices = error["ctx"]["expected"].replace(" or ", ", ").replace("'", "").split(", ")
        cause = unknown("value", str(error["input"]), choices)
    else:
        shape = _SHAPES.get(kind, error["msg"].removeprefix("Input ")).replace(
            "{key}", str(location[-1]) if location else ""
        )
        cause = f"{_brief(error['input'])} {shape}" if shape.startswith("should") else shape
    place = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in location)
    return f"{place.lstrip('.')}: {cause}" if place else cause


def _brief(value: object) -> str:
    return "it" if isinstance(value, Mapping | list) else repr(value)[:60]


def _section_at(model: type[BaseModel], location: Sequence[int | str]) -> type[BaseModel]:
    for part in location:
        if isinstance(part, str) and part in model.model_fields:
            model = next(_sections_in(model.model_fields[part].annotation), model)
    return model


def _sections_in(annotation: object) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _sections_in(argument)
