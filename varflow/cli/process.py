"""Settings of the whole process, which the command may change and the library may not."""

import atexit
import codecs
import ctypes
import gc
import io
import os
import platform
import sys

_PLAIN_MARKS = str.maketrans({"…": "...", "–": "-", "−": "-", "→": "->"})

# glibc's variable, its number for `mallopt`, and bytes: the largest array that is taken from the
# heap, and how much of the heap may lie free.
_HEAP_LIMITS = (("MALLOC_MMAP_THRESHOLD_", -3, 32 << 20), ("MALLOC_TRIM_THRESHOLD_", -1, 64 << 20))


def tune_process() -> None:
    """Call it before NumPy is imported. What the user's environment has set stands."""
    # The work is already spread over threads, and BLAS's own would only spin against them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports and compiling make many objects and free few, and at exit none needs freeing.
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)
    codecs.register_error("varflow", _in_ascii)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="varflow")
    if platform.libc_ver()[0] == "glibc":
        _keep_freed_memory()


def _in_ascii(error: UnicodeError) -> tuple[str, int]:
    """Spell out the characters that the locale cannot encode, as cron's often cannot."""
    assert isinstance(error, UnicodeEncodeError)
    text = error.object[error.start : error.end].translate(_PLAIN_MARKS)
    return text.encode("ascii", "backslashreplace").decode(), error.end


def _keep_freed_memory() -> None:
    """By default a year's arrays go back to the system, and the next year's are paged in anew."""
    if any(variable in os.environ for variable, _, _ in _HEAP_LIMITS):
        return
    for variable, option, size in _HEAP_LIMITS:
        ctypes.CDLL(None).mallopt(option, size)
        os.environ[variable] = str(size)  # for helpers, served runs and Dask's workers
