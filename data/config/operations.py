"""The sections that say when and where runs happen, and who hears of them."""

import os
import re
from datetime import UTC, datetime
from typing import Annotated, Self
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo, available_timezones

from cronsim import CronSim, CronSimError
from pydantic import AfterValidator, BeforeValidator, Field, SecretStr, model_validator

from varflow.data.config.base import Level, Name, Section
from varflow.data.sources.secrets import VARIABLE
from varflow.riskmodels.core.errors import InputError, unknown


def _check_cron(cron: str) -> str:
    form = "write minute, hour, day, month and weekday, as in '30 18 * * 1-5'"
    if len(cron.split()) != 5:
        raise InputError(f"{cron!r} does not have five fields; {form}")
    try:
        next(CronSim(cron, datetime.now(UTC)))
    except CronSimError as error:
        raise InputError(f"{cron!r} has a {str(error).lower()}; {form}") from None
    except StopIteration:
        raise InputError(f"{cron!r} names a time that never comes") from None
    return " ".join(cron.split())


def _check_timezone(name: str) -> str:
    zones = available_timezones() - {"localtime"}
    if name in zones:
        return name
    city = name.replace(" ", "_").casefold()
    of_city = sorted(zone for zone in zones if zone.casefold().endswith(f"/{city}"))
    if of_city:
        raise InputError(f"unknown time zone {name!r}; did you mean {of_city[0]!r}?")
    raise InputError(unknown("time zone", name, sorted(zones)))


def _has_host(address: str, schemes: tuple[str, ...]) -> bool:
    try:
        parts = urlsplit(address)
        return parts.scheme in schemes and bool(parts.hostname) and parts.port != 0
    except ValueError:
        return False


def _check_webhook(url: SecretStr) -> SecretStr:
    address = url.get_secret_value()
    if not VARIABLE.match(address) and not _has_host(VARIABLE.sub("1", address), ("http", "https")):
        raise InputError("it is not an http:// or https:// address")  # never quoted: it is a secret
    return url


def _check_service(url: SecretStr) -> SecretStr:
    if not re.match(rf"\w+://|{VARIABLE.pattern}", url.get_secret_value()):
        raise InputError("it is not an address such as https://…, mailtos://… or ${VARIABLE}")
    return url


def _check_reports_url(url: str) -> str:
    if not _has_host(url, ("http", "https")) or re.search(r"[@\s()<>]", url):
        raise InputError("write it as https://risk.example.com/reports, with no login in it")
    return url


def _as_list(value: object) -> object:
    return [value] if isinstance(value, str) else value


def _check_scheduler(address: str) -> str:
    if not (_has_host(address, ("tcp", "tls")) and urlsplit(address).port):
        raise InputError(f"{address!r} is not a scheduler's address, such as 'tcp://host:8786'")
    return address


Minutes = Annotated[float, Field(gt=0, le=1_000_000)]
SecretAddress = Annotated[SecretStr, AfterValidator(_check_webhook)]


class Schedule(Section):
    cron: Annotated[str, AfterValidator(_check_cron)]
    timezone: Annotated[str, AfterValidator(_check_timezone)] = "UTC"

    def last_due(self, now: datetime) -> datetime | None:
        """The most recent scheduled time before `now`, in the schedule's time zone."""
        return next(CronSim(self.cron, now.astimezone(ZoneInfo(self.timezone)), reverse=True), None)

    def next_due(self, now: datetime) -> datetime:
        return next(CronSim(self.cron, now.astimezone(ZoneInfo(self.timezone))))


class Compute(Section):
    threads: int | None = Field(default=None, ge=1, le=256)
    dask_address: Annotated[str, AfterValidator(_check_scheduler)] | None = None
    dask_workers: int | None = Field(default=None, ge=1, le=256, strict=True)
    deadline_minutes: Minutes = 720

    @model_validator(mode="after")
    def _one_cluster(self) -> Self:
        if self.dask_address and self.dask_workers:
            raise InputError("set dask_address to join a cluster or dask_workers to start one")
        return self

    @property
    def on_dask(self) -> bool:
        return bool(self.dask_address or self.dask_workers)

    def thread_count(self) -> int:
        """As configured, or one for each core that this process may use."""
        usable = getattr(os, "sched_getaffinity", None)
        return self.threads or (len(usable(0)) if usable else os.cpu_count() or 1)


class Alerts(Section):
    """Where alerts go and what they link to. By default each series' headline estimator is
    watched, at the highest level."""

    webhook: SecretAddress | None = None
    notify: Annotated[
        tuple[Annotated[SecretStr, AfterValidator(_check_service)], ...], BeforeValidator(_as_list)
    ] = ()
    reports_url: Annotated[str, AfterValidator(_check_reports_url)] | None = None
    heartbeat: SecretAddress | None = None
    lock_minutes: Minutes = 60
    estimators: tuple[Name, ...] = ()
    levels: tuple[Level, ...] = ()
