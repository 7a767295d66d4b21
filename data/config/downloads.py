"""The keys of a source that is downloaded."""

import re
from datetime import time
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo

from pydantic import Field, field_serializer, field_validator

from varflow.data.config.base import Name, Section
from varflow.data.sources.addresses import without_secrets
from varflow.data.sources.secrets import VARIABLE
from varflow.riskmodels.core.errors import InputError

END_OF_DAY = time.max


class DownloadOptions(Section):
    """Where a download comes from, how often it is tried, and when its day's bar is finished."""

    url: str | None = None
    headers: dict[str, str] = Field(default_factory=dict, repr=False)
    yahoo: Name | None = None
    timeout: float = Field(default=30, gt=0, le=3600)
    retries: int = Field(default=3, ge=0, le=10)
    backoff: float = Field(default=2, ge=0, le=600)
    wait_for_close: float = Field(default=600, ge=0, le=6 * 3600)
    closes_at: time | None = None
    timezone: str | None = None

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
