"""One pool of spawned processes, for the jobs that threads cannot share.

A day's increment is thousands of small steps in Python, of which threads take one at a time. A
worker is a new interpreter and never a fork, which is unsafe in a process that has threads. It ends
when its standard input does, so it cannot outlive a run that is killed. Unlike a worker of
`multiprocessing`, it does not run the caller's main script again.
"""

import gc
import operator
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from importlib import import_module
from queue import LifoQueue
from typing import Any, TypeVar

from varflow.tasks.runtime.jobs import Job

Result = TypeVar("Result")

MOST_PROCESSES = 8  # each takes some 300 MB
FEWEST_JOBS_A_PROCESS = 30  # fewer are done before a worker has started


class ProcessPool:
    """This process and some workers, each of which performs one piece of work at a time."""

    def __init__(self, cores: int) -> None:
        self._most = min(cores, MOST_PROCESSES)
        self._workers: list[Worker] = []
        self._starting: list[threading.Thread] = []
        self._free: LifoQueue[Callable[[Any], Any]] = LifoQueue()
        self._free.put(operator.call)

    def grow_for(self, jobs: Sequence[Job]) -> None:
        """Start as many workers as these jobs repay. No work waits for one to start."""
        wanted = sum(job.python_bound for job in jobs) // FEWEST_JOBS_A_PROCESS
        while 1 + len(self._workers) < min(wanted, self._most):
            self._workers.append(Worker())
            self._starting.append(threading.Thread(target=self._enlist, args=self._workers[-1:]))
            self._starting[-1].start()

    def call(self, work: Callable[[], Result]) -> Result:
        """Perform `work`, which must pickle, in whichever process is free first."""
        if not self._workers:
            return work()
        perform = self._free.get()
        try:
            return perform(work)
        finally:
            self._free.put(perform)

    def close(self) -> None:
        """End the workers, with whatever they are doing."""
        for worker in self._workers:
            worker.close()
        for thread in self._starting:
            thread.join()

    def _enlist(self, worker: "Worker") -> None:
        with suppress(ChildProcessError):  # the other processes do its share
            worker.call(_import_stages)
            self._free.put(worker.call)


class Worker:
    """Another Python process that does what it is sent. One thread at a time may call it."""

    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=None if os.environ.get("VARFLOW_DEBUG") else subprocess.DEVNULL,
            start_new_session=True,  # Ctrl-C is for the run, which then ends this process
        )

    def call(self, work: Callable[[], Result]) -> Result:
        """Return what `work` returns, or raise what it raises."""
        assert self._process.stdin is not None and self._process.stdout is not None
        request = pickle.dumps(work)
        try:
            self._process.stdin.write(request)
            self._process.stdin.flush()
            result, error = pickle.load(self._process.stdout)
        except (BrokenPipeError, EOFError, ValueError, pickle.UnpicklingError):
            cause = "a worker process was killed; it may have lacked memory"
            raise ChildProcessError(cause) from None
        if error is not None:
            raise error
        return result

    def close(self) -> None:
        with suppress(BrokenPipeError), self._process:
            self._process.kill()


def serve() -> None:
    """Be a worker: answer each request on standard input, until that ends."""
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


def _import_stages() -> None:
    import_module("varflow.tasks.forecast")
    import_module("varflow.tasks.backtest")
