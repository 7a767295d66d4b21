"""The keys of a source that is downloaded."""

from datetime import time
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo

from pydantic import Field, field_serializer, field_validator

from varflow.data.config.base import Name, Section
from varflow.data.sources.addresses import without_secrets
from varflow.riskmodels.core.errors import InputError


class DownloadOptions(Section):
    """Where a download comes from, how often it is tried, and when its day's bar is finished."""

    url: str | None = None
    yahoo: Name | None = None
    timeout: float = Field(default=30, gt=0, le=3600)
    retries: int = Field(default=3, ge=0, le=10)
    backoff: float = Field(default=2, ge=0, le=600)
    closes_at: time = time(18)
    timezone: str | None = None

    @field_validator("url")
    @classmethod
    def _is_http(cls, url: str | None) -> str | None:
        if url is not None and urlsplit(url).scheme not in ("http", "https"):
            raise InputError("it must start with https:// or http://; a file is given as `path`")
        return url

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, zone: str | None) -> str | None:
        try:
            return zone and ZoneInfo(zone).key
        except (KeyError, ValueError, OSError):
            raise InputError(f"unknown time zone {zone!r}; write it as America/New_York") from None

    @field_serializer("url", when_used="json")
    def _redacted(self, url: str | None) -> str | None:
        return url and without_secrets(url)
