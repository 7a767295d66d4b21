"""The interface of every place that an input is read from."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import PurePosixPath
from threading import Thread
from typing import ClassVar, TypeVar

import pandas as pd

from varflow.data.config.locations import Patience
from varflow.data.readers.prices.reader import file_symbol
from varflow.data.sources.closing import Closing
from varflow.data.sources.retries import Failure, Transient, with_retries
from varflow.riskmodels.core.errors import InputError

Reply = TypeVar("Reply")


@dataclass(frozen=True)
class Content:
    """The bytes of one file. An origin that gives rows gives them as Parquet.

    A vendor may also tell its market's `closing`, the `currency` of its prices, and a `blank_day`:
    a last, finished day that has no close. `asked_at` is set if it was asked more than once.
    """

    data: bytes
    closing: Closing | None = None
    currency: str | None = None
    blank_day: date | None = None
    asked_at: datetime | None = None


class Origin(ABC):
    """A place that holds one file or several. Every failure is an InputError that names the place.

    `name` and the files' names are shown and stored, so they hold no secret.
    """

    is_remote: ClassVar[bool] = True
    """It may be down, and then the stored history of what it last gave is used."""

    def __init__(self, name: str, patience: Patience) -> None:
        self.name = name
        self.patience = patience

    def list(self) -> list[str]:
        """Return the names of its files in order. There is at least one."""
        return [self.name]

    @abstractmethod
    def read(self, file: str) -> Content:
        """Return one of the files that `list` named."""

    def identity(self, file: str) -> str:
        """Return what tells a file, or the whole origin by its `name`, from others between runs."""
        return hashlib.sha256(file.encode()).hexdigest()[:24]

    def symbol(self, file: str) -> str:
        """Return the name of a series that the file itself leaves unnamed."""
        return file_symbol(PurePosixPath(file))

    def abandon(self) -> None:  # noqa: B027
        """Stop waiting, from any thread, so that an interrupted run can end."""

    def _with_retries(self, attempt: Callable[[], Reply], file: str | None = None) -> Reply:
        try:
            return with_retries(attempt, self.patience.retries, self.patience.backoff)
        except (Failure, InputError) as failure:
            raise InputError(f"{file or self.name}: {failure}") from None

    def _in_time(self, attempt: Callable[[], Reply]) -> Reply:
        """Give up on a client that has no deadline of its own. Its thread holds up no exit."""
        reply = Future[Reply]()

        def perform() -> None:
            try:
                reply.set_result(attempt())
            except BaseException as error:
                reply.set_exception(error)

        thread = Thread(target=perform, daemon=True)
        thread.start()
        thread.join(self.patience.timeout)
        if not reply.done():
            raise Transient(f"no whole reply within {self.patience.timeout:g} s (`timeout`)")
        return reply.result()


def hashed(*parts: str | None) -> str:
    """Return an identity, which hides any key among its parts."""
    digest = hashlib.sha256()
    for part in parts:
        content = repr(part).encode()
        digest.update(len(content).to_bytes(8) + content)
    return digest.hexdigest()[:24]


def as_parquet(rows: pd.DataFrame) -> bytes:
    return rows.to_parquet(compression=None)


def is_listed(name: str) -> bool:
    """Excel's lock files, and the shadows that macOS leaves on shared drives, are not data."""
    return not name.startswith(("~$", "."))
