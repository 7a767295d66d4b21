"""The only way from a query to the disk: a file system that cannot write."""

import glob
import os
import re
from datetime import datetime
from pathlib import Path
from typing import Any, BinaryIO

from fsspec import AbstractFileSystem
from fsspec.implementations.local import LocalFileSystem

PREFIX = "readonly://"

_COMMENT_OR_QUOTED = re.compile(r"""--.*|/\*[\s\S]*?\*/|"(?:[^"]|"")*"|'(?:[^']|'')*'""")
# As in `from 'a.csv'`, `read_csv('a.csv')` and `read_csv(['a.csv', 'b.csv'])`.
_BEFORE_A_FILE = re.compile(
    r"\b((?<!distinct )from|join|pivot|unpivot|describe|summarize)\s*$"
    r"|\b(read_\w+|parquet_\w+|sniff_csv|glob)\s*\(\s*(\[\s*('[^']*'\s*,\s*)*)?$"
    r"|\bfrom\s+(('[^']*'|\w+)(\s+as)?(\s+\w+)?\s*,\s*)+$",
    re.IGNORECASE,
)


class ReadOnlyFiles(AbstractFileSystem):
    """Local files, under `PREFIX`. It inherits no way to make, move or remove one."""

    protocol = "readonly"
    _local = LocalFileSystem()

    @classmethod
    def _strip_protocol(cls, path: str) -> str:
        return str(Path(path.removeprefix(PREFIX)).expanduser().absolute())

    def info(self, path: str, **_: Any) -> dict[str, Any]:
        return self._local.info(self._strip_protocol(path))

    def ls(self, path: str, detail: bool = True, **_: Any) -> list[Any]:
        return self._local.ls(self._strip_protocol(path), detail)

    def modified(self, path: str) -> datetime:
        return self._local.modified(self._strip_protocol(path))

    def _open(self, path: str, mode: str = "rb", **_: Any) -> BinaryIO:
        if mode != "rb":
            raise PermissionError("a query cannot write a file")
        return Path(path).open("rb")


def with_read_only_files(sql: str) -> str:
    """The statement with `PREFIX` before each existing file that it reads, such as a user's own.

    Safety does not rest on this: a name that it misses cannot be opened at all.
    """

    def prefixed(match: re.Match[str]) -> str:
        text = match[0]
        if text.startswith(("--", "/*")) or (text[0] == '"' and "." not in text):
            return text  # a comment, or a table's name
        if _BEFORE_A_FILE.search(sql, 0, match.start()) and _names_a_file(text[1:-1]):
            return text[0] + PREFIX + text[1:]
        return text

    return _COMMENT_OR_QUOTED.sub(prefixed, sql)


def _names_a_file(quoted: str) -> bool:
    pattern = os.path.expanduser(quoted.replace("''", "'"))  # noqa: PTH111
    matches = glob.iglob(pattern, recursive=True)  # noqa: PTH207
    return any(Path(each).is_file() for each in matches)
