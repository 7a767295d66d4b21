"""Timing, memory and printing, shared by the benchmark scripts."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import psutil

DEFAULT_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
VARFLOW = str(Path(sys.executable).with_name("varflow"))


class Usage(NamedTuple):
    wall: float
    cpu: float
    peak_megabytes: float
    stolen: float  # the part of `wall`, as in `stolen_seconds`


class Command(NamedTuple):
    """It runs with `env` added to the environment, on so many `cores` or on all."""

    words: Sequence[object]
    env: Mapping[str, str] | None = None
    cores: int | None = None


def parser(description: str | None) -> argparse.ArgumentParser:
    """Arguments with `--data`, the folder of market data."""
    arguments = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    arguments.add_argument("--data", type=Path, default=DEFAULT_DATA)
    return arguments


def cpu_seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The least processor time, over all threads, of several calls: the cost per core."""
    best = float("inf")
    for _ in range(repeats):
        start = time.process_time()
        work()
        best = min(best, time.process_time() - start)
    return best


class Process:
    """A started command. `options` are Popen's."""

    def __init__(self, command: Command, **options: Any) -> None:
        def confine() -> None:
            os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[: command.cores])

        self._output = tempfile.TemporaryFile("w+")  # noqa: SIM115
        self._popen = subprocess.Popen(
            list(map(str, command.words)),
            stdout=self._output,
            stderr=self._output,
            env={**os.environ, **(command.env or {})},
            preexec_fn=confine if command.cores else None,
            **options,
        )
        self.id = self._popen.pid

    def wait(self) -> None:
        _, status, self._used = os.wait4(self.id, 0)
        self._popen.returncode = os.waitstatus_to_exitcode(status)

    def usage(self, wall: float, stolen: float) -> Usage:
        """It must have succeeded. Its peak memory is that of its largest process."""
        with self._output as output:
            if status := self._popen.returncode:
                output.seek(0)
                raise SystemExit(f"{self._popen.args} exited with {status}:\n{output.read()}")
        used = self._used
        return Usage(wall, used.ru_utime + used.ru_stime, used.ru_maxrss / 1024, stolen)


def run(command: Command) -> Usage:
    """Run a whole command, start-up included."""
    os.sync()  # or the command would wait for the disk to take its freshly made inputs
    start, stolen = time.perf_counter(), stolen_seconds()
    process = Process(command)
    process.wait()
    return process.usage(time.perf_counter() - start, stolen_seconds() - stolen)


def run_command(*words: object) -> Usage:
    return run(Command(words))


def stolen_seconds() -> float:
    """The time for which a virtual machine's host has kept the average core from it."""
    return getattr(psutil.cpu_times(), "steal", 0.0) / psutil.cpu_count()


def at_least(what: str, measured: float, target: float) -> None:
    _verdict(what, measured, f"at least {target:g}", measured >= target)


def at_most(what: str, measured: float, target: float) -> None:
    _verdict(what, measured, f"at most {target:g}", measured <= target)


def _verdict(what: str, measured: float, target: str, met: bool) -> None:
    print(f"{what}: {measured:.4g} (target {target}) {'met' if met else 'MISSED'}", flush=True)
