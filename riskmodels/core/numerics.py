"""Array types, the compiler's settings and seeded generators, shared by every model."""

import hashlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Dates = NDArray[np.datetime64]

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile a hot loop: cached on disk, free of the GIL, with IEEE arithmetic."""
    return cast(Function, njit(cache=True, nogil=True, error_model="numpy")(function))


def compiled_simd(function: Function) -> Function:
    """As `compiled`, but sums may be reordered to vectorise. NaN keeps its meaning."""
    flags = {"reassoc", "contract", "arcp", "nsz"}
    return cast(
        Function, njit(cache=True, nogil=True, error_model="numpy", fastmath=flags)(function)
    )


def generator(seed: int, *labels: object) -> np.random.Generator:
    """A stream that depends on the seed and labels alone, so work can run in any order."""
    digest = hashlib.sha256("\0".join(map(str, (seed, *labels))).encode()).digest()
    return np.random.default_rng(int.from_bytes(digest[:16]))
