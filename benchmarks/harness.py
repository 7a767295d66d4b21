"""Timing, memory and printing, shared by the benchmark scripts."""

import argparse
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

DEFAULT_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
VARFLOW = str(Path(sys.executable).with_name("varflow"))


class Usage(NamedTuple):
    wall: float
    cpu: float
    peak_megabytes: float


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


def run_command(
    *command: object,
    env: Mapping[str, str] | None = None,
    cores: int | None = None,
    watched: bool = False,
) -> Usage:
    """Run a whole command, start-up included, on so many `cores` or on all. It must succeed.

    Its peak memory is that of its largest process. If it is `watched`, which slows it by a few
    percent, the memory of all its processes together counts too.
    """

    def confine() -> None:
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:cores])

    with tempfile.TemporaryFile("w+") as output:
        os.sync()  # or the command would wait for the disk to take its freshly made inputs
        start = time.perf_counter()
        process = subprocess.Popen(
            list(map(str, command)),
            stdout=output,
            stderr=output,
            env={**os.environ, **(env or {})},
            preexec_fn=confine if cores else None,
        )
        together, ended = [0], threading.Event()
        if watched:
            threading.Thread(target=_watch_memory, args=(process.pid, together, ended)).start()
        try:
            _, status, usage = os.wait4(process.pid, 0)
        finally:
            ended.set()
        wall = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            output.seek(0)
            raise SystemExit(f"{command} exited with {process.returncode}:\n{output.read()}")
    peak = max(usage.ru_maxrss * 1024, *together)
    return Usage(wall, usage.ru_utime + usage.ru_stime, peak / 2**20)


def _watch_memory(process_id: int, sizes: list[int], ended: threading.Event) -> None:
    """Each second, add the bytes of a process and its descendants. Shared pages count once."""
    while not ended.wait(1):
        with suppress(psutil.Error):
            process = psutil.Process(process_id)
            if others := process.children(recursive=True):
                sizes.append(sum(each.memory_full_info().pss for each in (process, *others)))


def at_least(what: str, measured: float, target: float) -> None:
    _verdict(what, measured, f"at least {target:g}", measured >= target)


def at_most(what: str, measured: float, target: float) -> None:
    _verdict(what, measured, f"at most {target:g}", measured <= target)


def _verdict(what: str, measured: float, target: str, met: bool) -> None:
    print(f"{what}: {measured:.4g} (target {target}) {'met' if met else 'MISSED'}", flush=True)
