"""Prefect's tasks on this machine's cores."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from operator import call
from queue import LifoQueue
from typing import Any

from prefect import Task
from prefect.futures import PrefectFuture
from prefect.task_runners import ThreadPoolTaskRunner

from varflow.flows.runners.batches import Batch
from varflow.flows.runners.helper_process import HelperProcess
from varflow.tasks.runtime.jobs import Outcome

MOST_PROCESSES = 8  # each takes some 300 MB, and two seconds to start

_Work = Callable[[], list[Outcome]]


class _Local:
    """Every task has a thread. Threads can take only one step in Python at a time, so a batch of
    light jobs goes on to whichever process is free: this one, or a helper."""

    def __init__(self, threads: ThreadPoolTaskRunner[Any], helpers: list[HelperProcess]) -> None:
        self._threads = threads
        self._free: LifoQueue[Callable[[_Work], list[Outcome]]] = LifoQueue()
        for helper in helpers:
            self._free.put(helper.call)
        self._free.put(call)

    def submit(self, task: Task[..., Any], batch: Batch) -> PrefectFuture[Any]:
        if batch.size > 1:
            batch = Batch(batch.label, partial(self._in_a_free_process, batch.work), batch.size)
        return self._threads.submit(task, {"label": batch.label, "batch": batch})

    def wait(self, future: PrefectFuture[Any]) -> None:
        future.wait()

    def flush(self) -> None:
        """Threads record through this process."""

    def _in_a_free_process(self, work: _Work) -> list[Outcome]:
        perform = self._free.get()
        try:
            return perform(work)
        finally:
            self._free.put(perform)


@contextmanager
def local_pool(threads: int) -> Iterator[_Local]:
    with ExitStack() as stack:
        count = min(threads, MOST_PROCESSES) - 1
        helpers = [stack.enter_context(closing(HelperProcess())) for _ in range(count)]
        yield _Local(stack.enter_context(ThreadPoolTaskRunner(threads)), helpers)
