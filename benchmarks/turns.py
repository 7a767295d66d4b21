"""Timing a short command beside a long one, on a machine whose speed drifts.

One after the other, they would meet it in different states. Here they take turns, each suspended
while the other runs, so both are spread over the same minutes. Only a command's turns are timed.
"""

import os
import signal
import threading
import time
from collections.abc import Sequence
from contextlib import ExitStack, suppress

import psutil
from harness import Command, Process, Usage, stolen_seconds


def run_in_turns(commands: Sequence[Command], turns: Sequence[float]) -> list[Usage]:
    """Run the commands, for so many seconds at a time. Peak memory is here that of all a
    command's processes together, which is looked at after each turn."""
    os.sync()
    with ExitStack() as stack:
        runs = [stack.enter_context(_Suspended(command)) for command in commands]
        while not all(run.ended.is_set() for run in runs):
            for run, seconds in zip(runs, turns, strict=True):
                if not run.ended.is_set():
                    run.take_turn(seconds)
        return [run.usage() for run in runs]


class _Suspended:
    def __init__(self, command: Command) -> None:
        self.ended = threading.Event()
        self._wall = self._stolen = self._peak_bytes = 0.0
        self._process = Process(command, process_group=0)
        self._signal(signal.SIGSTOP)
        threading.Thread(target=self._wait).start()

    def __enter__(self) -> "_Suspended":
        return self

    def __exit__(self, *_: object) -> None:
        if not self.ended.is_set():
            self._signal(signal.SIGKILL)

    def take_turn(self, seconds: float) -> None:
        start, stolen = time.perf_counter(), stolen_seconds()
        self._signal(signal.SIGCONT)
        if not self.ended.wait(seconds):
            self._signal(signal.SIGSTOP)
        self._wall += time.perf_counter() - start
        self._stolen += stolen_seconds() - stolen
        with suppress(psutil.Error):
            parent = psutil.Process(self._process.id)
            if children := parent.children(recursive=True):
                shares = (each.memory_full_info().pss for each in (parent, *children))
                self._peak_bytes = max(self._peak_bytes, sum(shares))

    def usage(self) -> Usage:
        usage = self._process.usage(self._wall, self._stolen)
        return usage._replace(peak_megabytes=max(usage.peak_megabytes, self._peak_bytes / 2**20))

    def _wait(self) -> None:
        self._process.wait()
        self.ended.set()

    def _signal(self, number: int) -> None:
        with suppress(ProcessLookupError):
            os.killpg(self._process.id, number)
