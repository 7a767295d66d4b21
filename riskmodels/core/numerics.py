"""Array types, the compiler's settings and seeded generators, shared by every model."""

import hashlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba import config, njit
from numpy.typing import NDArray

from varflow.riskmodels.core.kernel_cache import cache_folder
from varflow.riskmodels.core.kernel_linking import SelfContainedCompiler

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Dates = NDArray[np.datetime64]

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile a hot loop: cached on disk, free of the GIL, with IEEE arithmetic."""
    return _kernel(function, fastmath=False)


def compiled_simd(function: Function) -> Function:
    """As `compiled`, but sums may be reordered to vectorise. NaN keeps its meaning."""
    return _kernel(function, fastmath={"reassoc", "contract", "arcp", "nsz"})


def _kernel(function: Function, fastmath: bool | set[str]) -> Function:
    # The setting is numba's for the whole process, and a user's own kernels must not get it.
    users_own = config.CACHE_LOCATOR_CLASSES
    config.CACHE_LOCATOR_CLASSES = "varflow.riskmodels.core.kernel_cache.KernelLocator"
    try:
        cached = cache_folder() is not None
        compile_ = njit(
            cache=cached,
            nogil=True,
            error_model="numpy",
            fastmath=fastmath,
            pipeline_class=SelfContainedCompiler,
            no_cfunc_wrapper=True,  # no kernel is passed as a value, and it takes time to compile
        )
        return cast(Function, compile_(function))
    finally:
        config.CACHE_LOCATOR_CLASSES = users_own


def generator(seed: int, *labels: object) -> np.random.Generator:
    """A stream that depends on the seed and labels alone, so work can run in any order."""
    digest = hashlib.sha256("\0".join(map(str, (seed, *labels))).encode()).digest()
    return np.random.default_rng(int.from_bytes(digest[:16]))
