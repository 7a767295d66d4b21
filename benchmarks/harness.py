"""Timing, memory and printing, shared by the benchmark scripts."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple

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
    *command: object, env: Mapping[str, str] | None = None, cores: int | None = None
) -> Usage:
    """Run a whole command, start-up included, on so many `cores` or on all. It must succeed."""

    def confine() -> None:
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:cores])

    with tempfile.TemporaryFile("w+") as output:
        start = time.perf_counter()
        process = subprocess.Popen(
            list(map(str, command)),
            stdout=output,
            stderr=output,
            env={**os.environ, **(env or {})},
            preexec_fn=confine if cores else None,
        )
        _, status, usage = os.wait4(process.pid, 0)
        wall = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            output.seek(0)
            raise SystemExit(f"{command} exited with {process.returncode}:\n{output.read()}")
    return Usage(wall, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def at_least(what: str, measured: float, target: float) -> None:
    _verdict(what, measured, f"at least {target:g}", measured >= target)


def at_most(what: str, measured: float, target: float) -> None:
    _verdict(what, measured, f"at most {target:g}", measured <= target)


def _verdict(what: str, measured: float, target: str, met: bool) -> None:
    print(f"{what}: {measured:.4g} (target {target}) {'met' if met else 'MISSED'}", flush=True)
