"""Settings of the whole process, which the command may change and the library may not."""

import atexit
import codecs
import gc
import io
import os
import sys

_PLAIN_MARKS = str.maketrans({"…": "...", "–": "-", "−": "-", "→": "->"})


def tune_process() -> None:
    """Set up threads, garbage collection and output. Call it before NumPy is imported."""
    # The work is already spread over threads, and BLAS's own would only spin against them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports and compiling make many objects and free few, and at exit none needs freeing.
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)
    codecs.register_error("varflow", _in_ascii)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="varflow")


def restart_if_ascii() -> None:
    """Start the command again in Python's UTF-8 mode if the locale cannot read a file's name."""
    if sys.getfilesystemencoding() == "ascii" and os.environ.get("PYTHONUTF8") != "1":
        os.environ["PYTHONUTF8"] = "1"
        os.environ.setdefault("PYTHONIOENCODING", "ascii")
        os.execv(sys.executable, [sys.executable, *sys.orig_argv[1:]])


def _in_ascii(error: UnicodeError) -> tuple[str, int]:
    """Spell out the characters that the locale cannot encode, as cron's often cannot."""
    assert isinstance(error, UnicodeEncodeError)
    text = error.object[error.start : error.end].translate(_PLAIN_MARKS)
    return text.encode("ascii", "backslashreplace").decode(), error.end
