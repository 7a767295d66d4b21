"""Whatever happens to a run, published versions stay whole and the next run succeeds."""

import errno
import itertools
import json
import os
import shutil
import subprocess
import sys

import pandas as pd
import pytest

from tests.markets import synthetic_prices
from tests.projects import Project, varflow

SMALL = 'estimators = ["hs"]\nhorizons = [1]\n[compute]\nthreads = 1\n'

# Forks once for each step at which a run touches the disk, and kills the child at that step.
# A draft's tables are many and are all discarded alike, so one in eight stands for them.
KILLER = """
import itertools, os, shutil, signal, sys
from pathlib import Path
from varflow.cli.main import main

folder = Path(sys.argv[1])
shutil.copytree(folder / "project", folder / "warm", symlinks=True)
main(["run", str(folder / "warm" / "varflow.toml"), "--direct"])
for step in itertools.count():
    copy = shutil.copytree(folder / "project", folder / f"killed-{step}", symlinks=True)
    if os.fork() == 0:
        calls = itertools.count()
        tables = itertools.count()
        def deadly(real):
            def call(*arguments, **options):
                target = str(arguments[1])
                is_table = ".staging" in target and target.endswith(".parquet")
                if not (is_table and next(tables) % 8) and next(calls) == step:
                    os.kill(os.getpid(), signal.SIGKILL)
                return real(*arguments, **options)
            return call
        for name in ("replace", "rename", "symlink", "link"):
            setattr(os, name, deadly(getattr(os, name)))
        os._exit(main(["run", str(copy / "varflow.toml"), "--direct"]))
    status = os.waitstatus_to_exitcode(os.wait()[1])
    if status != -signal.SIGKILL:
        sys.exit(status)
"""


def with_a_day_to_add(folder):
    project = Project(folder, SMALL, A=300)
    project.run()
    project.write_prices("A", synthetic_prices(301))
    return project


def assert_whole_and_recovers(project):
    assert project.command("verify").status == 0
    assert len(project.table("forecasts")) in (100, 102)
    project.run()
    assert len(project.table("forecasts")) == 102
    assert len(project.run_ids()) == 2
    assert project.command("verify").status == 0
    assert not (project.store / ".staging").exists()


@pytest.mark.slow
def test_kill_at_every_step(tmp_path):
    project = with_a_day_to_add(tmp_path / "project")
    subprocess.run([sys.executable, "-c", KILLER, tmp_path], check=True, capture_output=True)
    killed = list(tmp_path.glob("killed-*"))
    assert len(killed) > 20
    for folder in killed:
        project.store, project.config = folder / "store", folder / "varflow.toml"
        assert project.command("verify").status == 0
        assert len(project.table("forecasts")) in (100, 102)
        project.run()
        assert len(project.table("forecasts")) == 102
        assert project.command("verify").status == 0
        assert not list(project.store.rglob("*.tmp"))


def test_a_full_disk_at_any_stage(tmp_path, monkeypatch):
    """The first and last writes all differ. Those between are of the draft's tables, and alike."""
    real, project = os.fsync, with_a_day_to_add(tmp_path / "project")

    def run_with_room_for(writes):
        folder = shutil.copytree(project.folder, tmp_path / str(writes), symlinks=True)
        project.store, project.config = folder / "store", folder / "varflow.toml"
        calls = itertools.count()

        def fsync(descriptor):
            if next(calls) >= writes:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            real(descriptor)

        with monkeypatch.context() as patch:
            patch.setattr(os, "fsync", fsync)
            return varflow("run", project.config, "--direct"), next(calls)

    _, total = run_with_room_for(10**6)
    failures = 0
    for writes in sorted({*range(4), *range(0, total, 20), *range(total - 14, total)}):
        said, _ = run_with_room_for(writes)
        # The second copy and the outbox come last, and their failure is only a warning.
        if writes >= total - 2:
            assert (said.status, "No space left" in said.out) == (0, True)
        else:
            assert (said.status, "No space left" in said.err) == (1, True)
            failures += 1
        assert_whole_and_recovers(project)
    assert failures > 15


@pytest.mark.slow
def test_two_runs_at_once_publish_one_version(tmp_path):
    project = with_a_day_to_add(tmp_path)
    command = [sys.executable, "-m", "varflow", "run", project.config, "--direct"]
    runs = [subprocess.Popen(command, stdout=subprocess.PIPE, text=True) for _ in range(2)]
    said = [run.communicate()[0] for run in runs]
    assert [run.returncode for run in runs] == [0, 0]
    assert sorted("Nothing has changed" in text for text in said) == [False, True]
    assert_whole_and_recovers(project)


def test_files_are_copied_where_links_fail(tmp_path, monkeypatch):
    def link(*_):
        raise OSError(errno.EXDEV, "no links here")

    project = with_a_day_to_add(tmp_path)
    monkeypatch.setattr(os, "link", link)
    assert_whole_and_recovers(project)


def overwrite(path, content):
    path.chmod(0o644)
    path.write_bytes(content)


@pytest.mark.parametrize(
    "damage",
    [
        lambda path: overwrite(path, path.read_bytes()[:-1] + b"2"),
        lambda path: path.unlink(),
    ],
)
@pytest.mark.parametrize("pattern", ["forecasts/*2015*", "prices/*before*", "manifest.json"])
def test_verify_names_a_damaged_file_and_no_run_reuses_it(tmp_path, damage, pattern):
    project = Project(tmp_path, SMALL, A=300)
    project.run()
    expected = project.table("forecasts")
    (path,) = (project.store / "latest").resolve().glob(pattern)
    damage(path)
    said = project.command("verify")
    assert said.status == 1
    assert str(path) in said.out
    project.run()
    pd.testing.assert_frame_equal(project.table("forecasts"), expected)
    assert project.command("prune", "--keep", 1).status == 0
    assert project.command("verify").status == 0


def test_verify_finds_an_edited_manifest_and_a_stray_file(tmp_path):
    project = with_a_day_to_add(tmp_path)
    run = project.store / "latest"
    overwrite(
        run / "manifest.json", json.dumps(project.manifest() | {"as_of": "2020-01-01"}).encode()
    )
    (run / "forecasts" / "mine.parquet").touch()
    said = project.command("verify")
    assert "manifest.json: altered" in said.out
    assert "mine.parquet: not part of the run" in said.out


@pytest.mark.parametrize("file", ["store.json", "latest/manifest.json"])
def test_a_newer_format_is_refused_untouched(tmp_path, file):
    project = with_a_day_to_add(tmp_path)
    path = project.store / file
    overwrite(path, json.dumps(json.loads(path.read_text()) | {"format_version": 3}).encode())

    def snapshot():
        return {p: p.lstat().st_mtime_ns for p in [project.store, *project.store.rglob("*")]}

    before = snapshot()
    attempts = [project.run(expect=2)]
    for command in (
        ["runs"],
        ["verify"],
        ["prune", "--keep", 0],
        ["query", "select 1"],
        ["report"],
    ):
        attempts.append(project.command(*command))
    attempts.append(project.command("ingest", tmp_path / "prices" / "A.csv"))
    assert all(said.status == 2 and "format version 3" in said.err for said in attempts)
    assert snapshot() == before
