"""The only way from a query to the disk: a file system that cannot write."""

# A query calls these functions thousands of times, and pathlib is slower.
# ruff: noqa: PTH111, PTH113, PTH116, PTH207

import glob
import io
import os
import re
import stat
import threading
from datetime import UTC, datetime
from typing import Any

from fsspec import AbstractFileSystem

PREFIX = "readonly://"

_COMMENT_OR_QUOTED = re.compile(r"""--.*|/\*[\s\S]*?\*/|"(?:[^"]|"")*"|'(?:[^']|'')*'""")
# As in `from 'a.csv'`, `read_csv('a.csv')` and `read_csv(['a.csv', 'b.csv'])`.
_BEFORE_A_FILE = re.compile(
    r"\b((?<!distinct )from|join|pivot|unpivot|describe|summarize)\s*$"
    r"|\b(read_\w+|parquet_\w+|sniff_csv|glob)\s*\(\s*(\[\s*('[^']*'\s*,\s*)*)?$"
    r"|\bfrom\s+(('[^']*'|\w+)(\s+as)?(\s+\w+)?\s*,\s*)+$",
    re.IGNORECASE,
)


class _SharedFile(io.FileIO):
    """A file in which threads do not disturb each other's seeks.

    DuckDB reads at an offset by a seek and then a read, from several threads at once. With one
    position for all, a thread would get the bytes that another had asked for.
    """

    def __init__(self, path: str) -> None:
        super().__init__(path, "rb")
        self._position = 0
        self._sought: dict[int, int] = {}  # by thread, until it reads there

    def seek(self, offset: int, whence: int = os.SEEK_SET, /) -> int:
        if whence != os.SEEK_SET:
            raise io.UnsupportedOperation("only seeks from the start are supported")
        self._position = self._sought[threading.get_ident()] = offset
        return offset

    def tell(self) -> int:
        return self._sought.get(threading.get_ident(), self._position)

    def read(self, size: int | None = -1, /) -> bytes:
        start = self._sought.pop(threading.get_ident(), None)
        if start is None:  # text is read in order, by whichever thread's turn it is
            start = self._position
            self._sought.clear()
        if size is None or size < 0:
            size = max(os.fstat(self.fileno()).st_size - start, 0)
        content = os.pread(self.fileno(), size, start)
        self._position = start + len(content)
        return content


class ReadOnlyFiles(AbstractFileSystem):
    """Local files, under `PREFIX`. It inherits no way to make, move or remove one."""

    protocol = "readonly"

    @classmethod
    def _strip_protocol(cls, path: str) -> str:
        return path.removeprefix(PREFIX)

    def glob(self, path: str, *_: Any, **__: Any) -> list[str]:
        return _files(self._strip_protocol(path))

    def info(self, path: str, **_: Any) -> dict[str, Any]:
        status = os.stat(self._strip_protocol(path))
        kind = "directory" if stat.S_ISDIR(status.st_mode) else "file"
        return {"name": path, "size": status.st_size, "type": kind}

    def modified(self, path: str) -> datetime:
        return datetime.fromtimestamp(os.stat(self._strip_protocol(path)).st_mtime, UTC)

    def open(self, path: str, mode: str = "rb", *_: Any, **__: Any) -> io.FileIO:
        if mode != "rb":
            raise PermissionError("a query cannot write a file")
        return _SharedFile(self._strip_protocol(path))


def with_read_only_files(sql: str) -> str:
    """The statement with `PREFIX` before each existing file that it reads, such as a user's own.

    Safety does not rest on this: a name that it misses cannot be opened at all.
    """

    def prefixed(match: re.Match[str]) -> str:
        text = match[0]
        if text.startswith(("--", "/*")) or (text[0] == '"' and "." not in text):
            return text  # a comment, or a table's name
        if _BEFORE_A_FILE.search(sql, 0, match.start()) and _files(text[1:-1].replace("''", "'")):
            return text[0] + PREFIX + text[1:]
        return text

    return _COMMENT_OR_QUOTED.sub(prefixed, sql)


def _files(pattern: str) -> list[str]:
    """A file that exists is taken literally, so brackets in its path are no pattern."""
    if os.path.isfile(pattern := os.path.expanduser(pattern)):
        return [pattern]
    return sorted(filter(os.path.isfile, glob.iglob(pattern, recursive=True)))
