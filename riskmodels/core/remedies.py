"""Advice that its reader can follow: keys and flags for a command, and arguments in Python."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal

Caller = Literal["command", "read_options", "frames"]
"""The command line, a Python function that takes `read_options`, or one that takes only frames."""

_caller: ContextVar[Caller] = ContextVar("caller", default="command")


@contextmanager
def advising(caller: Caller) -> Iterator[None]:
    """Word the remedies that this thread gives inside the block for a kind of caller."""
    token = _caller.set(caller)
    try:
        yield
    finally:
        _caller.reset(token)


def advice(text: str, *, frames: str) -> str:
    """Return `text`, or what a caller who passes frames can do instead."""
    return frames if _caller.get() == "frames" else text


def option(name: str) -> str:
    """Name a reading option as the present caller would set it."""
    if _caller.get() == "read_options":
        return f'`read_options["{name}"]`'
    return f"`{name}`{flag(name)}"


def flag(name: str) -> str:
    """Return an option's flag in brackets, or nothing for a caller in Python."""
    return f" (--{name.replace('_', '-')})" if _caller.get() == "command" else ""
