"""Light jobs in forked copies of this process.

A day's increment is thousands of small steps in Python, of which threads can take only one at a
time. A fork starts at once, with every price and compiled kernel already in place.
"""

import gc
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from contextlib import contextmanager

from varflow.flows.runners.helper_process import WORKER_KILLED
from varflow.tasks.runtime.jobs import Job, Outcome

_inherited: list[Job] = []


def can_fork() -> bool:
    """A fork is sound only on Linux, and only while no other thread might be holding a lock."""
    return sys.platform == "linux" and threading.active_count() == 1


@contextmanager
def forked(jobs: Sequence[Job], processes: int) -> Iterator[list[Future[Outcome]]]:
    """Start the jobs. Those not yet begun when the context ends are cancelled."""
    pool = ProcessPoolExecutor(processes, multiprocessing.get_context("fork"), _begin, (jobs,))
    try:
        yield [pool.submit(_perform, index) for index in range(len(jobs))]
    except BrokenExecutor:
        raise ChildProcessError(WORKER_KILLED) from None
    finally:
        pool.shutdown(cancel_futures=True)


def _begin(jobs: Sequence[Job]) -> None:
    gc.freeze()  # a collection would touch, and so copy, every page of the parent's objects
    _inherited[:] = jobs
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent winds the pool up
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    """A worker that outlived a killed run would keep the store's lock."""
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)


def _perform(index: int) -> Outcome:
    return _inherited[index].perform()
