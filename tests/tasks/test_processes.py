"""The pool of processes: what a worker returns, how it ends, and which jobs it gets."""

import os
import signal
import subprocess
import sys
from contextlib import closing
from functools import partial
from pathlib import Path

import psutil
import pytest

from tests.markets import synthetic_prices
from tests.projects import Project
from tests.services import eventually, is_alive
from tests.tasks.test_incremental import assert_equals_a_full_run
from varflow.flows.runners import processes
from varflow.flows.runners.prefect import in_groups
from varflow.flows.runners.processes import ProcessPool, Worker
from varflow.tasks.runtime.jobs import Job, Outcome


def some_jobs(count, python_bound=True):
    return [Job(f"Job {n}", "A", Outcome, python_bound=python_bound) for n in range(count)]


@pytest.mark.slow
def test_results_and_errors_come_back_and_a_print_spoils_neither(tmp_path):
    with closing(Worker()) as worker:
        process = psutil.Process(worker.call(os.getpid))
        assert process.pid != os.getpid()
        assert worker.call(partial(print, "chatter", flush=True)) is None
        with pytest.raises(FileNotFoundError, match="absent"):
            worker.call(partial(Path.read_bytes, tmp_path / "absent"))
        assert worker.call(partial(bytes, 5_000_000)) == bytes(5_000_000)
    assert not is_alive(process)


@pytest.mark.slow
def test_a_killed_worker_is_the_machines_trouble_each_time_it_is_asked():
    with closing(Worker()) as worker:
        for work in (partial(signal.raise_signal, signal.SIGKILL), os.getpid):
            with pytest.raises(ChildProcessError, match="may have lacked memory"):
                worker.call(work)


@pytest.mark.slow
def test_a_worker_ends_when_its_run_is_killed():
    script = (
        "import os; from varflow.flows.runners.processes import Worker; "
        "worker = Worker(); print(worker.call(os.getpid), flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as run:
        worker = psutil.Process(int(run.stdout.readline()))
        run.kill()
    eventually(lambda: not is_alive(worker), "the worker to end")


def test_only_many_python_bound_jobs_share_a_task():
    (long,), short = some_jobs(1, python_bound=False), some_jobs(21)
    assert in_groups([*short[:20], long]) == [[each] for each in (*short[:20], long)]
    assert in_groups([*short, long]) == [[long], short[:10], short[10:20], short[20:]]


@pytest.mark.parametrize(
    ("cores", "jobs"), [(1, some_jobs(999)), (8, some_jobs(59)), (8, some_jobs(999, False))]
)
def test_no_worker_starts_that_would_not_pay(monkeypatch, cores, jobs):
    monkeypatch.setattr(processes, "Worker", pytest.fail)
    with closing(ProcessPool(cores)) as pool:
        pool.grow_for(jobs)
        assert pool.call(os.getpid) == os.getpid()


@pytest.mark.slow
def test_an_evening_shared_with_a_worker_gives_what_one_thread_gives(tmp_path, monkeypatch):
    settings = 'estimators = ["hs", "ewma"]\nhorizons = [1]\n[compute]\nthreads = '
    project = Project(tmp_path, f"{settings}2\n", **dict.fromkeys("ABCD", 300))
    project.run()
    for seed, name in enumerate("ABCD"):
        project.write_prices(name, synthetic_prices(301, seed))
    grow_for, call, sent = ProcessPool.grow_for, Worker.call, []

    def grow_and_wait(pool, jobs):
        grow_for(pool, jobs)
        for thread in pool._starting:
            thread.join()

    monkeypatch.setattr(processes, "FEWEST_JOBS_A_PROCESS", 2)
    monkeypatch.setattr(ProcessPool, "grow_for", grow_and_wait)
    monkeypatch.setattr(Worker, "call", lambda self, work: sent.append(work) or call(self, work))
    monkeypatch.setattr(os, "fork", pytest.fail)
    project.run()
    assert {work.__self__.label.split()[0] for work in sent[1:]} == {"Forecast", "Backtest"}
    project.configure(f"{settings}1\n")
    assert_equals_a_full_run(project)
