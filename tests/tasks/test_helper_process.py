"""The second process of a run: what it returns, how it ends, and what it compiles."""

import os
import signal
import subprocess
import sys
from contextlib import closing
from functools import partial
from pathlib import Path

import psutil
import pytest

from tests.projects import Project
from tests.services import eventually, is_alive
from varflow.data.config.loader import load_config
from varflow.flows import compiling
from varflow.flows.runners.batches import batch_of, in_groups
from varflow.flows.runners.helper_process import HelperProcess
from varflow.riskmodels.core.numerics import compiled
from varflow.riskmodels.marginals import rolling
from varflow.tasks.runtime.jobs import Job, Outcome
from varflow.tasks.runtime.warm_up import warm_up_credit, warm_up_without_fits


def test_results_and_errors_come_back_and_a_print_spoils_neither(tmp_path):
    with closing(HelperProcess()) as helper:
        process = psutil.Process(helper.call(os.getpid))
        assert process.pid != os.getpid()
        assert helper.call(partial(print, "chatter", flush=True)) is None
        with pytest.raises(FileNotFoundError, match="absent"):
            helper.call(partial(Path.read_bytes, tmp_path / "absent"))
        assert helper.call(partial(bytes, 5_000_000)) == bytes(5_000_000)
    assert not is_alive(process)


def test_a_killed_helper_is_the_machines_trouble_each_time_it_is_asked():
    with closing(HelperProcess()) as helper:
        for work in (partial(signal.raise_signal, signal.SIGKILL), os.getpid):
            with pytest.raises(ChildProcessError, match="may have lacked memory"):
                helper.call(work)


def test_a_helper_ends_when_its_run_is_killed():
    script = (
        "import os; from varflow.flows.runners.helper_process import HelperProcess; "
        "helper = HelperProcess(); print(helper.call(os.getpid), flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as run:
        helper = psutil.Process(int(run.stdout.readline()))
        run.kill()
    eventually(lambda: not is_alive(helper), "the helper to end")


def test_only_many_light_jobs_share_a_task_and_each_keeps_its_own_outcome():
    def job(number, light):
        return Job(f"Job {number}", "A", partial(Outcome, failure=str(number)), light=light)

    heavy, light = job(99, False), [job(number, True) for number in range(21)]
    assert in_groups([*light[:20], heavy]) == [[each] for each in (*light[:20], heavy)]
    assert in_groups([*light, heavy]) == [[heavy], light[:10], light[10:20], light[20:]]
    batch = batch_of(light[10:13], "2020-01-02: ")
    assert batch.label == "2020-01-02: Job 10 and 2 more"
    assert [outcome.failure for outcome in batch.work()] == ["10", "11", "12"]


@pytest.mark.parametrize(("threads", "expected"), [(1, []), (2, [warm_up_without_fits])])
def test_a_helper_compiles_only_if_the_run_has_to_and_has_a_second_core(
    tmp_path, monkeypatch, threads, expected
):
    config = load_config(Project(tmp_path, f"[compute]\nthreads = {threads}\n", A=300).config)
    sent = []
    monkeypatch.setattr(HelperProcess, "send", lambda _, work: sent.append(work.func))
    monkeypatch.setattr("varflow.riskmodels.core.numerics.cache_folder", lambda: None)
    with compiling.compiling_ahead(config, config.plan()):
        assert sent == []
        assert [compiled(lambda x: x + 1)(1) for _ in range(2)] == [2, 2]
    assert sent == expected


def test_the_helpers_warm_ups_run_and_leave_the_fits_to_the_run(tmp_path, monkeypatch):
    """The helper's errors are not shown, so a broken warm-up would only ever cost time."""
    monkeypatch.setattr(rolling, "track", lambda *_: pytest.fail("a model was fitted"))
    warm_up_without_fits(load_config(Project(tmp_path, "", A=300).config).plan())
    warm_up_credit(["skip", "importance", "split", "asrf"])
