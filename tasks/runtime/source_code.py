"""Hashes of varflow's own source files, blind to comments, docstrings and layout."""

import ast
import hashlib
import json
import platform
from contextlib import suppress
from functools import cache
from pathlib import Path

from varflow.data.store.files import replacing
from varflow.riskmodels.core.kernel_cache import cache_folder

_PACKAGE = Path(__file__).parents[2]
_LAYERS = ("riskmodels", "data", "tasks")


def code_hash(source: bytes) -> str:
    """The hash of what a module does."""
    tree = ast.parse(source)
    for node in ast.walk(tree):
        documented = ast.Module | ast.ClassDef | ast.FunctionDef
        if isinstance(node, documented):
            node.body = [each for each in node.body if not _is_docstring(each)]
    return hashlib.sha256(ast.dump(tree).encode()).hexdigest()[:24]


@cache
def code_hashes() -> dict[str, str]:
    """The `code_hash` of each file that can bear on a run's tables, by its path in the package.

    Parsing them all takes a second, so the hashes are kept beside the compiled kernels, under
    the hashes of the files' bytes.
    """
    known, current, hashes = _recall(), {}, {}
    for layer in _LAYERS:
        for path in sorted((_PACKAGE / layer).rglob("*.py")):
            source = path.read_bytes()
            text_hash = hashlib.sha256(source).hexdigest()[:24]
            current[text_hash] = known.get(text_hash) or code_hash(source)
            hashes[path.relative_to(_PACKAGE).as_posix()] = current[text_hash]
    if current != known and (file := _cache_file()):
        with suppress(OSError), replacing(file) as unfinished:
            unfinished.write_text(json.dumps(current))
    return hashes


def _is_docstring(statement: ast.stmt) -> bool:
    return isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)


def _recall() -> dict[str, str]:
    try:
        return dict(json.loads(file.read_bytes())) if (file := _cache_file()) else {}
    except (OSError, ValueError, TypeError):
        return {}


def _cache_file() -> Path | None:
    install = hashlib.sha256(f"{_PACKAGE} {platform.python_version()}".encode()).hexdigest()[:16]
    return Path(folder, f"source-{install}.json") if (folder := cache_folder()) else None
