"""Where compiled kernels are kept between runs, and under which key.

numba checks a cached kernel against its own file alone, so one that calls into another file would
outlive an upgrade of that file. Here the key is all the source that the kernel can reach.
"""

import ast
import hashlib
import inspect
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, Self

from numba import config
from platformdirs import user_cache_dir

_Name = tuple[str, str]
"""A module, and a name at its top level."""


@cache
def cache_folder() -> str | None:
    """Under NUMBA_CACHE_DIR, or else the user's cache. None if neither can be written to."""
    for parent in filter(None, [config.CACHE_DIR, user_cache_dir()]):
        folder = f"{parent}{os.sep}varflow-kernels"
        try:
            os.makedirs(folder, exist_ok=True)  # noqa: PTH103
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


def is_cache_empty() -> bool:
    """Whether no kernel has been compiled yet, as after an install."""
    folder = cache_folder()
    return folder is None or not os.listdir(folder)  # noqa: PTH208


@contextmanager
def own_cache() -> Iterator[bool]:
    """Point the kernels that are declared inside at this cache, and say whether there is one."""
    # The setting is numba's for the whole process, and a user's own kernels must not get it.
    users_own = config.CACHE_LOCATOR_CLASSES
    config.CACHE_LOCATOR_CLASSES = f"{__name__}.KernelLocator"
    try:
        yield cache_folder() is not None
    finally:
        config.CACHE_LOCATOR_CLASSES = users_own


class KernelLocator:
    """A cache locator, as numba's CACHE_LOCATOR_CLASSES setting takes them."""

    def __init__(self, function: Callable[..., Any], file: str) -> None:
        self._py_file = file  # numba names it in its warnings
        self._key = source_key(function.__module__, function.__qualname__.partition(".")[0])

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> Self:
        return cls(function, file)

    def get_cache_path(self) -> str | None:
        return cache_folder()

    def ensure_cache_path(self) -> None:
        os.makedirs(str(cache_folder()), exist_ok=True)  # noqa: PTH103

    def get_source_stamp(self) -> str:
        return self._key

    def get_disambiguator(self) -> str:
        """In the file's name, so that two installed versions do not overwrite each other."""
        return self._key


def source_key(module: str, name: str) -> str:
    """The hash of a top-level definition, and of each one in its package that it reaches."""
    reached, pending = set[_Name](), [(module, name)]
    while pending:
        if (found := pending.pop()) not in reached:
            reached.add(found)
            pending += _definition(*found)[1]
    code = [(*each, _definition(*each)[0]) for each in sorted(reached)]
    return hashlib.sha256(repr((module, name, code)).encode()).hexdigest()[:20]


@cache
def _definition(module: str, name: str) -> tuple[str, list[_Name]]:
    """The code that binds a name, without its comments, and the names that this code uses."""
    statements = _bindings(module)
    if name == "*":
        return "", [(module, each) for each in statements]
    code, used = [], list[_Name]()
    for statement in statements.get(name, ()):
        if isinstance(statement, ast.Import | ast.ImportFrom):
            used += _imported(statement, name, package=module.partition(".")[0])
        else:
            code.append(ast.dump(statement))
            names = {node.id for node in ast.walk(statement) if isinstance(node, ast.Name)}
            used += [(module, each) for each in names if each in statements]
    return "\n".join(code), used


def _imported(statement: ast.Import | ast.ImportFrom, name: str, package: str) -> Iterator[_Name]:
    origin = statement.module if isinstance(statement, ast.ImportFrom) else None
    for alias in statement.names:
        path = f"{origin}.{alias.name}" if origin else alias.name
        if _bound_by(alias) == name and path.partition(".")[0] == package:
            yield (path, "*") if path in sys.modules else (str(origin), alias.name)


def _bound_by(alias: ast.alias) -> str:
    return alias.asname or alias.name.partition(".")[0]


@cache
def _bindings(module: str) -> dict[str, list[ast.stmt]]:
    """A module's top-level statements, by the names that they bind or alter."""
    found: dict[str, list[ast.stmt]] = {}
    for statement in ast.parse(inspect.getsource(sys.modules[module])).body:
        if isinstance(statement, ast.FunctionDef | ast.ClassDef):
            names = {statement.name}
        elif isinstance(statement, ast.Import | ast.ImportFrom):
            names = set(map(_bound_by, statement.names))
        else:
            parts = statement.targets if isinstance(statement, ast.Assign) else [statement]
            nodes = (node for part in parts for node in ast.walk(part))
            names = {node.id for node in nodes if isinstance(node, ast.Name)}
        for name in names:
            found.setdefault(name, []).append(statement)
    return found
