"""Files at any address that fsspec knows, such as `s3://`."""

import re
from collections.abc import Callable
from functools import cached_property
from typing import Any

from varflow.data.config.locations import Address, Patience
from varflow.data.readers.tabular.grid import LARGEST_FILE_BYTES
from varflow.data.sources.origins.base import Content, Origin, Reply, is_listed
from varflow.data.sources.retries import Failure, Transient
from varflow.data.sources.secrets import filled_address, scrubbed
from varflow.riskmodels.core.errors import InputError

_WILDCARD = re.compile(r"[*?\[]")
_MISSING_LOGIN = ("NoCredentialsError", "PartialCredentialsError")


class ObjectStore(Origin):
    """A file, or those that match a pattern. The login comes from the client's usual settings."""

    def __init__(self, address: Address, patience: Patience) -> None:
        super().__init__(str(address), patience)
        self._address = address.text
        self._paths: dict[str, str] = {}

    def list(self) -> list[str]:
        pattern = self._asking(lambda: self._opened[1])
        if not _WILDCARD.search(pattern):
            self._paths = {self.name: pattern}
            return [self.name]
        found = self._asking(lambda: self._opened[0].glob(pattern, detail=True))
        folder = _literal_folder(pattern)
        self._paths = {
            _literal_folder(self.name) + path.removeprefix(folder): path
            for path, about in sorted(found.items())
            if about["type"] == "file" and is_listed(path.rpartition("/")[2])
        }
        if not self._paths:
            raise InputError(f"no file matches {self.name}")
        return [*self._paths]

    def read(self, file: str) -> Content:
        return Content(self._asking(lambda: self._bytes(self._paths[file]), file))

    def _bytes(self, path: str) -> bytes:
        system = self._opened[0]
        about = system.info(path)
        if about["type"] != "file":
            raise Failure("it is not a file; for a folder's files end the address in /*.csv")
        if (size := about["size"] or 0) > LARGEST_FILE_BYTES:
            raise Failure(f"it has {size:,} bytes, and the limit is {LARGEST_FILE_BYTES:,}")
        return system.cat_file(path)

    @cached_property
    def _opened(self) -> tuple[Any, str]:
        """The file system, and the path on it. A cached one would show last evening's listing."""
        from fsspec.core import url_to_fs

        return url_to_fs(filled_address(self._address), skip_instance_cache=True)

    def _asking(self, request: Callable[[], Reply], file: str | None = None) -> Reply:
        def attempt() -> Reply:
            try:
                return request()
            except (Failure, InputError):
                raise
            except Exception as error:  # each protocol's client raises its own
                raise self._failure(error) from None

        return self._with_retries(lambda: self._in_time(attempt), file)

    def _failure(self, error: Exception) -> Failure:
        cause = scrubbed(str(error), self._address) or type(error).__name__
        if isinstance(error, FileNotFoundError):
            return Failure("it does not exist")
        if isinstance(error, PermissionError) or type(error).__name__ in _MISSING_LOGIN:
            return Failure(f"access was refused: {cause}")
        return Failure(cause) if isinstance(error, ImportError | ValueError) else Transient(cause)


def _literal_folder(pattern: str) -> str:
    """Return the part of a pattern up to the last slash before its first wildcard."""
    before = _WILDCARD.split(pattern, maxsplit=1)[0]
    return before[: before.rfind("/") + 1]
