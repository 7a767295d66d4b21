"""Hashes of what a piece of work depends on. Equal hashes mean that it need not be redone."""

import hashlib
import platform
from functools import cache
from importlib.metadata import version
from pathlib import Path

import numpy as np

from varflow.riskmodels.core.history import History

_NUMERICAL_PACKAGES = ("varflow", "numpy", "scipy", "pandas", "pyarrow", "arch", "numba")


def fingerprint(*parts: object) -> str:
    """Arrays count by their bytes, and everything else by its `repr`."""
    digest = hashlib.sha256()
    for part in parts:
        content = part.tobytes() if isinstance(part, np.ndarray) else repr(part).encode()
        digest.update(len(content).to_bytes(8) + content)
    return digest.hexdigest()[:24]


def history_fingerprint(history: History) -> str:
    held = history.positions
    return fingerprint(
        history.name,
        history.dates,
        history.returns,
        history.range_variance,
        history.exposure,
        *((held.names, held.amounts, held.log_returns) if held else ()),
    )


@cache
def versions() -> dict[str, str]:
    """The software that the numbers depend on. `source` tells apart builds of one version."""
    package = Path(__file__).parents[2]
    source = hashlib.sha256()
    for layer in ("riskmodels", "data", "tasks"):
        for path in sorted((package / layer).rglob("*.py")):
            source.update(path.read_bytes())
    return {
        **{name: version(name) for name in _NUMERICAL_PACKAGES},
        "python": platform.python_version(),
        "source": source.hexdigest()[:24],
    }
