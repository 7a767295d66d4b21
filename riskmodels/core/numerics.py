"""Array types, the compiler's settings and seeded generators, shared by every model."""

import hashlib
import warnings
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit
from numpy.typing import NDArray

from varflow.riskmodels.core.kernel_cache import own_cache
from varflow.riskmodels.core.kernel_linking import linking_options

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Dates = NDArray[np.datetime64]
Texts = NDArray[np.object_]

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile a hot loop: cached on disk, free of the GIL, with IEEE arithmetic."""
    return _kernel(function, fastmath=False)


def compiled_simd(function: Function) -> Function:
    """As `compiled`, but sums may be reordered to vectorise. NaN keeps its meaning."""
    return _kernel(function, fastmath={"reassoc", "contract", "arcp", "nsz"})


def _kernel(function: Function, fastmath: bool | set[str]) -> Function:
    options = {
        "nogil": True,
        "error_model": "numpy",
        "fastmath": fastmath,
        "no_cfunc_wrapper": True,  # no kernel is passed as a value, and it takes time to compile
        **linking_options(),
    }
    try:
        with own_cache() as cached:
            return cast(Function, njit(cache=cached, **options)(function))
    except Exception as error:  # numba's cache locators are private, and may have changed
        text = f"varflow cannot cache its kernels with this numba ({error!r}), so each run compiles"
        warnings.warn(text, RuntimeWarning, stacklevel=1)
        return cast(Function, njit(**options)(function))


def generator(seed: int, *labels: object) -> np.random.Generator:
    """A stream that depends on the seed and labels alone, so work can run in any order."""
    digest = hashlib.sha256("\0".join(map(str, (seed, *labels))).encode()).digest()
    return np.random.default_rng(int.from_bytes(digest[:16]))
