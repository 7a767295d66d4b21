"""Where an input is: in files, at an address, or in the answer to a query."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, get_args

from pydantic import Field, PlainSerializer, PlainValidator, ValidationInfo, model_validator

from varflow.data.config.base import Section, beside_the_file
from varflow.data.sources.addresses import query_name, without_login, without_secrets
from varflow.riskmodels.core.errors import InputError

_SCHEME = re.compile(r"(\w+::)*[A-Za-z][\w+.-]+://")
_RELATIVE_SQLITE = re.compile(r"(sqlite[+\w]*:///)(?![/$:]|file:)(.+)")


@dataclass(frozen=True)
class Address:
    """A URL, or an address of fsspec's such as `s3://bucket/*.csv`. It prints without secrets."""

    text: str = field(repr=False)

    @property
    def is_web(self) -> bool:
        return self.text.startswith(("http://", "https://"))

    def __str__(self) -> str:
        return without_secrets(self.text) if self.is_web else without_login(self.text)


@dataclass(frozen=True)
class Query:
    """A query, and the SQLAlchemy URL of its database. It prints without secrets."""

    database: str = field(repr=False)
    query: str

    def __str__(self) -> str:
        return query_name(self.database, self.query)


def _location(given: object, info: ValidationInfo) -> Path | Address | Query:
    if isinstance(given, Address | Query):
        return given
    if isinstance(given, str) and _SCHEME.match(given):
        return Address(given)
    if isinstance(given, str | Path):
        return beside_the_file(Path(given), info)
    if not isinstance(given, Mapping) or set(given) - {"database", "query"}:
        raise InputError('give a file, an address, or { database = "...", query = "..." }')
    database = given.get("database")
    query = given.get("query")
    if not (database and query and isinstance(database, str) and isinstance(query, str)):
        raise InputError("a `query` and a `database` go together, and both are text")
    if relative := _RELATIVE_SQLITE.fullmatch(database):
        database = f"{relative[1]}{beside_the_file(Path(relative[2]), info)}"
    return Query(database, query)


def _shown(location: Path | Address | Query) -> object:
    if isinstance(location, Query):
        return {"database": without_login(location.database), "query": location.query}
    return str(location)


Location = Annotated[
    Path | Address | Query,
    PlainValidator(_location),
    PlainSerializer(_shown, when_used="json"),
]


class Patience(Section):
    """How long an input that is not a local file is waited for, and how often it is tried."""

    timeout: float = Field(default=30, gt=0, le=3600)
    retries: int = Field(default=3, ge=0, le=10)
    backoff: float = Field(default=2, ge=0, le=600)
    wait_for_close: float = Field(default=600, ge=0, le=6 * 3600)


class Located(Patience):
    """A table whose `path` may be given as a `database` and a `query`.

    The `database` also serves any of its other inputs that is given as `{ query = "..." }`.
    """

    database: str | None = Field(default=None, exclude=True, repr=False)
    query: str | None = Field(default=None, exclude=True)

    @model_validator(mode="before")
    @classmethod
    def _queries_as_locations(cls, keys: Any) -> Any:
        if not isinstance(keys, Mapping) or not (keys.get("database") or keys.get("query")):
            return keys
        keys = dict(keys)
        if query := keys.get("query"):
            if keys.get("path") is not None:
                raise InputError("give either a `path` or a `query`")
            keys["path"] = {"query": query}
        queries = [
            name
            for name, declared in cls.model_fields.items()
            if isinstance(keys.get(name), Mapping)
            and (name == "path" or Location in get_args(declared.annotation))
        ]
        if not queries:
            raise InputError("`database` needs a `query`")
        return keys | {name: {"database": keys.get("database"), **keys[name]} for name in queries}
