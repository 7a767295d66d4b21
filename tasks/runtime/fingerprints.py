"""Hashes of what a piece of work depends on. Equal hashes mean that it need not be redone."""

import hashlib
import platform
from collections.abc import Iterable
from functools import cache
from importlib.metadata import version
from typing import Literal

import numpy as np

from varflow.riskmodels.core.history import History
from varflow.tasks.runtime.source_code import code_hashes

Stage = Literal["forecast", "backtest", "portfolio", "credit"]

_LIBRARIES = ("numpy", "scipy", "pandas", "pyarrow", "arch", "numba")

# What each stage's numbers do not depend on, as the starts of paths. A file that is not named
# here counts, so forgetting one costs time and never gives a stale figure.
_DELIVERY = ("tasks/monitor", "tasks/publish", "tasks/notify", "tasks/delivery/", "tasks/check")
_STORAGE = ("tasks/runtime/", "data/store/", "data/sources/", "data/schemas/monitoring")
_PLUMBING = (*_DELIVERY, *_STORAGE)
# Prices and settings reach these stages as values, which are hashed themselves.
_INPUTS = ("data/readers/", "data/market/", "data/config/", "tasks/ingest", "tasks/market")
_BOOKS = ("tasks/portfolio", "tasks/books/")
_CREDIT = ("riskmodels/credit/", "tasks/credit", "data/schemas/credit")
_BACKTESTS = ("riskmodels/backtests/", "riskmodels/engine/record_tables", "tasks/backtest")
_FORECASTS = ("riskmodels/estimators/", "riskmodels/horizons/", "riskmodels/marginals/")
_UNUSED: dict[Stage, tuple[str, ...]] = {
    "forecast": (*_PLUMBING, *_INPUTS, *_CREDIT, *_BACKTESTS, *_BOOKS),
    "backtest": (*_PLUMBING, *_INPUTS, *_CREDIT, *_BOOKS),
    "portfolio": (*_PLUMBING, *_CREDIT),
    "credit": (*_PLUMBING, *_BACKTESTS, *_FORECASTS, "riskmodels/engine/", "tasks/forecast"),
}


def fingerprint(*parts: object) -> str:
    """The hash of some values. Arrays count by their bytes, and everything else by its `repr`."""
    digest = hashlib.sha256()
    for part in parts:
        content = part.tobytes() if isinstance(part, np.ndarray) else repr(part).encode()
        digest.update(len(content).to_bytes(8) + content)
    return digest.hexdigest()[:24]


def history_fingerprint(history: History) -> str:
    """The hash of all that a series' forecasts can depend on."""
    return prefix_fingerprints(history, [len(history)])[len(history)]


def prefix_fingerprints(history: History, counts: Iterable[int]) -> dict[int, str]:
    """The hash of the history as it stood after each count of days, all in one pass over it."""
    constants, inputs = fingerprint(*history.constants()), history.inputs()
    digests, done, found = [hashlib.sha256() for _ in inputs], 0, {}
    for count in sorted(set(counts)):
        for digest, values in zip(digests, inputs, strict=True):
            digest.update(values[done:count].tobytes())
        found[count], done = fingerprint(constants, [each.digest() for each in digests]), count
    return found


@cache
def code_key(stage: Stage) -> str:
    """The hash of the code that computes a stage's numbers: varflow's, and its libraries'."""
    own = [each for each in code_hashes().items() if not each[0].startswith(_UNUSED[stage])]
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
