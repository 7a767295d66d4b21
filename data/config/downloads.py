"""The keys of a source that is downloaded."""

import re
from collections.abc import Mapping
from datetime import time
from typing import Any
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo

from pydantic import Field, field_serializer, field_validator, model_validator

from varflow.data.config.base import Name
from varflow.data.config.locations import Located
from varflow.data.config.public import publication
from varflow.data.sources.addresses import without_secrets
from varflow.data.sources.secrets import VARIABLE
from varflow.riskmodels.core.errors import InputError

END_OF_DAY = time.max


class DownloadOptions(Located):
    """Where a download comes from, and when its day's bar is finished."""

    url: str | None = None
    headers: dict[str, str] = Field(default_factory=dict, repr=False)
    yahoo: Name | tuple[Name, ...] | None = None
    public: str | None = None
    closes_at: time | None = None
    timezone: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _with_the_publishers_keys(cls, keys: Any) -> Any:
        if isinstance(keys, Mapping) and isinstance(name := keys.get("public"), str):
            return {**publication(name).keys, **keys}
        return keys

    @field_validator("yahoo", mode="before")
    @classmethod
    def _are_tickers(cls, given: object) -> object:
        tickers = given if isinstance(given, list | tuple) else [given]
        if given is not None and not (
            tickers and all(isinstance(t, str | int) and t for t in tickers)
        ):
            raise InputError('give a ticker, or a list such as ["AAPL", "SHEL.L"]')
        return given

    @field_validator("url")
    @classmethod
    def _is_http(cls, url: str | None) -> str | None:
        if url is None or VARIABLE.match(url):
            return url
        if urlsplit(url).scheme not in ("http", "https"):
            raise InputError("it must start with https:// or http://; a file is given as `path`")
        return url

    @field_validator("headers")
    @classmethod
    def _are_headers(cls, headers: dict[str, str]) -> dict[str, str]:
        for name in headers:
            if not re.fullmatch(r"[\w-]+", name, re.ASCII):
                raise InputError('write them as { Authorization = "Bearer ${TOKEN}" }')
        return headers

    @field_validator("closes_at", mode="before")
    @classmethod
    def _midnight(cls, closes_at: object) -> object:
        return END_OF_DAY if closes_at in ("24:00", "24:00:00") else closes_at

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, zone: str | None) -> str | None:
        try:
            return zone and ZoneInfo(zone).key
        except (KeyError, ValueError, OSError):
            raise InputError(f"unknown time zone {zone!r}; write it as America/New_York") from None

    @field_serializer("url", when_used="json")
    def _shown_url(self, url: str | None) -> str | None:
        return url and without_secrets(url)

    @field_serializer("headers", when_used="json")
    def _shown_headers(self, headers: dict[str, str]) -> dict[str, str]:
        """Of a value, only the names of its variables."""
        return {
            name: " ".join(each[0] for each in VARIABLE.finditer(value)) or "*"
            for name, value in headers.items()
        }
