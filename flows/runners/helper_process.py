"""A second Python process that does what it is sent, for where a fork is not safe.

It ends when its standard input does, so it cannot outlive a run, even one that is killed. Unlike
multiprocessing's spawned workers, it does not run the caller's main script again.
"""

import gc
import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

Result = TypeVar("Result")

WORKER_KILLED = "a worker process was killed; it may have lacked memory"


class HelperProcess:
    """It starts when it is first sent something. One thread at a time may use it."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None

    def send(self, work: Callable[[], object]) -> None:
        """Have `work`, which must pickle, done after what was sent before."""
        if self._process is None:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=None if os.environ.get("VARFLOW_DEBUG") else subprocess.DEVNULL,
                start_new_session=True,  # Ctrl-C is for the run, which then ends this process
            )
        assert self._process.stdin is not None
        pickle.dump(work, self._process.stdin)
        self._process.stdin.flush()

    def call(self, work: Callable[[], Result]) -> Result:
        """Return what `work` does, or raise what it raises. Nothing else may have been sent."""
        try:
            self.send(work)
            assert self._process is not None and self._process.stdout is not None
            result: Result
            result, error = pickle.load(self._process.stdout)
        except (BrokenPipeError, EOFError, pickle.UnpicklingError):
            raise ChildProcessError(WORKER_KILLED) from None
        if error is not None:
            raise error
        return result

    def close(self) -> None:
        """End it, with whatever it is doing."""
        if self._process is not None:
            with suppress(BrokenPipeError), self._process:
                self._process.kill()


def _serve() -> None:
    gc.set_threshold(20_000)  # imports make many objects and free few
    replies = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # a stray print must not spoil a reply
    requests = os.fdopen(sys.stdin.fileno(), "rb")
    while requests.peek(1):
        work = pickle.load(requests)
        reply: tuple[Any, Exception | None]
        try:
            reply = work(), None
        except Exception as error:
            reply = None, error
        pickle.dump(reply, replies)
        replies.flush()


if __name__ == "__main__":
    _serve()
