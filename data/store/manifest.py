"""What a run says about itself, in `manifest.json`."""

import hashlib
import json
from datetime import date, datetime
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, Field, ValidationError

from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.notice import Notice

FORMAT_VERSION = 2
MANIFEST = "manifest.json"
REPORT = "report.html"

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
    checksum: str = ""


def checksum(content: dict[str, Any]) -> str:
    """The hash of a manifest's other fields."""
    fields = {key: value for key, value in content.items() if key != "checksum"}
    return hashlib.sha256(json.dumps(fields, sort_keys=True).encode()).hexdigest()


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


def check_format(content: object, path: Path) -> None:
    version = content.get("format_version") if isinstance(content, dict) else None
    if not isinstance(version, int):
        raise ValueError("it has no format_version")
    if version > FORMAT_VERSION:
        raise NewerFormat(
            f"{path} has format version {version}, and this varflow knows up to {FORMAT_VERSION}. "
            "Upgrade varflow; nothing was changed."
        )
