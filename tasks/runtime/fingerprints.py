"""Hashes of what a piece of work depends on. Equal hashes mean that it need not be redone."""

import hashlib
import platform
from collections.abc import Iterable, Mapping
from dataclasses import fields, is_dataclass
from datetime import date, timedelta
from enum import Enum
from functools import cache
from importlib.metadata import version
from pathlib import Path, PurePath

import numpy as np
from pydantic import BaseModel

from varflow.data.store.files import file_hash
from varflow.riskmodels.core.history import History

_PACKAGE = Path(__file__).parents[2]
_LAYERS = ("riskmodels", "data", "tasks")
_SHOWN_WHOLE = (str, int, float, type(None), bytes, date, timedelta, np.generic, PurePath, Enum)
_LIBRARIES = ("numpy", "scipy", "pandas", "pyarrow", "arch", "numba")

# The starts of the paths that run after the figures are made. Every other file counts, so
# forgetting one here costs time and never gives a stale figure.
_UNUSED = ("tasks/monitor", "tasks/publish", "tasks/notify", "tasks/delivery/", "tasks/check")


def fingerprint(*parts: object) -> str:
    """Return the hash of some arrays, scalars, and containers, dataclasses or models of them.

    Raises TypeError for any other type, whose `repr` might abbreviate it or hold its address.
    """
    digest = hashlib.sha256()
    for part in parts:
        content = _spelled(part).encode()
        digest.update(len(content).to_bytes(8) + content)
    return digest.hexdigest()[:24]


def _spelled(value: object) -> str:
    """Write a value out in full. Plain ones read as their `repr`, which stored keys rely on."""
    if isinstance(value, _SHOWN_WHOLE):
        return repr(value)
    if isinstance(value, np.ndarray):
        if value.dtype.hasobject:  # its bytes are addresses
            return f"array({_spelled(value.tolist())})"
        content = hashlib.sha256(value.tobytes()).hexdigest()
        return f"array({value.dtype.str}, {value.shape}, {content})"
    if isinstance(value, list):
        return f"[{', '.join(map(_spelled, value))}]"
    if isinstance(value, tuple):
        return f"({', '.join(map(_spelled, value))}{',' if len(value) == 1 else ''})"
    if isinstance(value, set | frozenset):
        return f"set({sorted(map(_spelled, value))})"
    if isinstance(value, Mapping):
        items = (f"{_spelled(key)}: {_spelled(item)}" for key, item in value.items())
        return f"{{{', '.join(items)}}}"
    if isinstance(value, BaseModel):
        names = list(type(value).model_fields)
    elif is_dataclass(value):
        names = [each.name for each in fields(value) if each.init]
    else:
        raise TypeError(f"cannot fingerprint a {type(value).__qualname__}")
    arguments = (f"{name}={_spelled(getattr(value, name))}" for name in names)
    return f"{type(value).__qualname__}({', '.join(arguments)})"


def history_fingerprint(history: History) -> str:
    """Return the hash of all that a series' forecasts can depend on."""
    return prefix_fingerprints(history, [len(history)])[len(history)]


def prefix_fingerprints(history: History, counts: Iterable[int]) -> dict[int, str]:
    """Return the hash of the history as it stood after each count of days, in one pass."""
    constants = fingerprint(*history.constants())
    inputs = history.inputs()
    digests = [hashlib.sha256() for _ in inputs]
    done = 0
    found = {}
    for count in sorted(set(counts)):
        for digest, values in zip(digests, inputs, strict=True):
            digest.update(values[done:count].tobytes())
        found[count] = fingerprint(constants, [each.digest() for each in digests])
        done = count
    return found


@cache
def code_hashes() -> dict[str, str]:
    """Return the hash of each source file that can bear on a run's tables, by its path."""
    paths = sorted(path for layer in _LAYERS for path in (_PACKAGE / layer).rglob("*.py"))
    return {path.relative_to(_PACKAGE).as_posix(): file_hash(path) for path in paths}


@cache
def code_key() -> str:
    """Return the hash of the code that computes the figures: varflow's, and its libraries'."""
    own = [each for each in code_hashes().items() if not each[0].startswith(_UNUSED)]
    return fingerprint(own, [versions()[name] for name in (*_LIBRARIES, "python")])


@cache
def versions() -> dict[str, str]:
    """The software of a run, as its manifest records it. `source` tells apart builds of one
    version of varflow."""
    return {
        **{name: version(name) for name in ("varflow", *_LIBRARIES)},
        "python": platform.python_version(),
        "source": fingerprint(code_hashes()),
    }
