"""What a run says about itself, in `manifest.json`."""

import hashlib
import json
import re
from datetime import date, datetime
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, Field, ValidationError

from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.notice import Notice

FORMAT_VERSION = 2
MANIFEST = "manifest.json"
REPORT = "report.html"

_STATED_VERSION = re.compile(rb'\{\s*"format_version": ?(\d+)\s*[,}]')

Scope = Literal["daily", "past", "narrowed"]


class SeriesRecord(BaseModel):
    """A forecast series. Its figures are in decimal log returns, or a portfolio's currency."""

    kind: Literal["instrument", "portfolio"]
    first_date: date
    last_date: date
    returns: int
    exposure: float


class Partition(BaseModel):
    """A piece of work and its files. A later run with the same fingerprint links them.

    One of forecasts also has a `basis`, which is the fingerprint without its estimators and
    outcomes; `days`, the length of the history at its end; and, if its year is split over several
    files, a fingerprint for each of those `parts`.
    """

    subject: str
    fingerprint: str
    basis: str | None = None
    days: int | None = None
    parts: dict[str, str] = Field(default_factory=dict)
    files: list[str] = Field(default_factory=list)
    notices: list[Notice] = Field(default_factory=list)


class Manifest(BaseModel):
    format_version: int = FORMAT_VERSION
    run_id: str
    created: datetime
    as_of: date
    scope: Scope
    previous: str | None
    configuration: dict[str, Any]
    versions: dict[str, str]
    inputs: dict[str, str]
    symbols: dict[str, str | None]
    series: dict[str, SeriesRecord]
    estimators: dict[str, str]
    failures: dict[str, str]
    warnings: list[str]
    notes: list[str]
    units_computed: int
    outputs: dict[str, str]
    units: dict[str, Partition]
    contents: dict[str, str] = Field(default_factory=dict)
    checksum: str = ""


def checksum(content: dict[str, Any]) -> str:
    """The hash of a manifest's other fields."""
    fields = {key: value for key, value in content.items() if key != "checksum"}
    return hashlib.sha256(json.dumps(fields, sort_keys=True).encode()).hexdigest()


def manifest_bytes(manifest: Manifest) -> bytes:
    """A manifest's file, with its checksum set. Each key, file and partition has a line."""
    content = manifest.model_dump(mode="json")
    content["units"] = {
        key: {name: value for name, value in unit.items() if value}
        for key, unit in content["units"].items()
    }
    manifest.checksum = content["checksum"] = checksum(content)
    return (_lines(content, depth=2) + "\n").encode()


def _lines(value: object, depth: int, indent: str = "") -> str:
    if not (depth and value and isinstance(value, dict)):
        return json.dumps(value)
    inner = f"{indent} "
    entries = (f"{inner}{json.dumps(k)}: {_lines(v, depth - 1, inner)}" for k, v in value.items())
    return "{\n" + ",\n".join(entries) + f"\n{indent}}}"


def read_manifest(path: Path) -> Manifest:
    try:
        content = json.loads(path.read_bytes())
        check_format(content, path)
        return Manifest.model_validate(content)
    except NewerFormat:
        raise
    except (OSError, ValueError) as error:
        cause = "its fields are wrong" if isinstance(error, ValidationError) else error
        raise InputError(f"{path} is damaged: {cause}") from None


class NewerFormat(InputError):
    """The store was written by a later varflow."""


def check_file_format(path: Path) -> None:
    """`check_format` of a JSON file, which is not parsed if it begins with a known version."""
    with path.open("rb") as file:
        start = _STATED_VERSION.match(file.read(64))
    if start is None or int(start[1]) > FORMAT_VERSION:
        check_format(json.loads(path.read_bytes()), path)


def check_format(content: object, path: Path) -> None:
    version = content.get("format_version") if isinstance(content, dict) else None
    if not isinstance(version, int):
        raise ValueError("it has no format_version")
    if version > FORMAT_VERSION:
        raise NewerFormat(
            f"{path} has format version {version}, and this varflow knows up to {FORMAT_VERSION}. "
            "Upgrade varflow; nothing was changed."
        )
