"""An evening does a day's work: what it computes, reads and adds to the store."""

import os
import shutil
import tarfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.markets import synthetic_prices
from tests.projects import Project
from tests.tasks.test_incremental import assert_equals_a_full_run
from varflow.data.config.operations import Alerts
from varflow.data.store import parts, seal
from varflow.data.store.parts import part_label, year_parts
from varflow.data.store.run import Run
from varflow.reports.digest import Digest
from varflow.reports.html.page import render_report
from varflow.riskmodels.backtests.tally import Tally
from varflow.riskmodels.marginals import rolling
from varflow.tasks.forecasting import year as forecast_stage
from varflow.tasks.monitoring.conclusions import conclude

FITTED = """
estimators = ["hs", "gjr"]
window = 100
fit_window = 150
horizons = [1, 4]
levels = [0.99]
holding_methods = ["sqrt_time", "box_car"]
"""
PLAIN = 'estimators = ["hs"]\nhorizons = [1]\n'
PRICES = synthetic_prices(800)


@pytest.fixture
def small_parts(monkeypatch):
    """Split years as a run of every estimator would."""
    monkeypatch.setattr(parts, "FEWEST_ROWS", 1)


def spy(monkeypatch, owner, name, measure):
    real, seen = getattr(owner, name), []

    def call(*arguments, **options):
        seen.append(measure(*arguments))
        return real(*arguments, **options)

    monkeypatch.setattr(owner, name, call)
    return seen


def evening(project, bars, prices=PRICES):
    project.write_prices("A", prices[:bars])
    return project.run()


def new_files(project, table):
    files = (project.store / "latest" / table).iterdir()
    return sorted(path.name.split(".")[1] for path in files if path.stat().st_nlink == 1)


def test_a_day_late_in_the_year_forecasts_fits_and_adds_up_little(
    tmp_path, monkeypatch, small_parts
):
    project = Project(tmp_path, FITTED)
    evening(project, 768)  # 2017-12-11
    forecast = spy(monkeypatch, forecast_stage, "block_columns", lambda block, _: len(block.days))
    tracked = spy(monkeypatch, rolling, "track", lambda _, windows, *__: len(windows))
    tallied = spy(monkeypatch, Tally, "of", lambda realized, *_: len(realized))
    evening(project, 769)
    assert (forecast, tracked) == ([1], [1])
    assert set(tallied) == {(PRICES["date"][:769].dt.year == 2017).sum()}
    # The parts with the day whose 4-day outcome is in, with yesterday, and with today.
    assert new_files(project, "forecasts") == ["2017_242", "2017_244", "2017_246"]
    assert new_files(project, "traffic_lights") == ["current"]
    assert_equals_a_full_run(project)


def test_evenings_through_merges_and_a_new_year_leave_the_files_of_a_full_run(
    tmp_path, small_parts
):
    frozen = PRICES.copy()
    frozen.loc[490:510, ["open", "high", "low", "close"]] = frozen.loc[489, "close"]
    project = Project(tmp_path, FITTED)
    for bars in (495, 505, 506, 522, 523, 530, 560, 610):
        evening(project, bars, frozen)
        if bars in (523, 610):
            files = set(project.manifest()["outputs"])
            assert_equals_a_full_run(project)
            assert set(project.manifest()["outputs"]) == files
    assert len(project.table("fallbacks"))
    years = [path.name.split(".")[1] for path in (project.store / "latest/forecasts").iterdir()]
    assert [year for year in years if year.startswith("2016")] == ["2016"]
    said = project.command("diff", *project.run_ids()[-3:-1]).out
    assert "added" in said and "removed" not in said


@pytest.mark.parametrize("rows_a_day", [1, 36, 340, 5000])
def test_parts_cover_a_year_in_order_and_stay_few(rows_a_day):
    for subject in "ABC":
        for days, since in [*((n, 0) for n in range(1, 367)), *((252, n) for n in range(90))]:
            split = year_parts(subject, days, since, rows_a_day)
            assert [day for part in split for day in part] == list(range(days))
            names = [f"{part_label(2020, part)}.parquet" for part in split]
            assert names == sorted(names)
            assert len(split) <= (22 if since < 75 else 1)


@pytest.mark.parametrize("spoil", [lambda content: content[:-9] + b"123456789", lambda _: b""])
def test_damaged_memory_costs_only_time(tmp_path, spoil):
    project = Project(tmp_path, FITTED)
    evening(project, 600)
    files = list((project.store / "memory").iterdir())
    assert len(files) == 2
    for path in files:
        path.write_bytes(spoil(path.read_bytes()))
    evening(project, 601)
    assert_equals_a_full_run(project)


def test_a_revised_last_bar_is_not_resumed_from(tmp_path):
    project, revised = Project(tmp_path, FITTED), PRICES.copy()
    revised.loc[599, ["open", "high", "low", "close"]] *= 0.95
    evening(project, 600)
    evening(project, 601, revised)
    assert_equals_a_full_run(project)


def test_a_dividend_and_a_wobble_leave_the_past_as_it_was(tmp_path, monkeypatch):
    project = Project(tmp_path, FITTED)
    evening(project, 600, PRICES.assign(adj_close=PRICES["close"].round(6)))
    wobble = 1 + 1e-7 * np.random.default_rng(0).uniform(-1, 1, len(PRICES))
    adjusted = PRICES["close"] * wobble * np.where(PRICES.index < 600, 0.99, 1)
    forecast = spy(monkeypatch, forecast_stage, "block_columns", lambda block, _: len(block.days))
    evening(project, 601, PRICES.assign(adj_close=adjusted.round(6)))
    assert forecast == [1]
    assert_equals_a_full_run(project)


def flip_a_byte(path):
    """Keeping the size and the time of modification."""
    status, content = path.stat(), bytearray(path.read_bytes())
    content[len(content) // 2] ^= 0xFF
    path.chmod(0o644)
    path.write_bytes(content)
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


def test_unchanged_files_are_not_hashed_again_but_in_a_copy_they_are(tmp_path, monkeypatch):
    monkeypatch.setattr(seal, "DAYS_TO_HASH_ALL", 2**40)
    project = Project(tmp_path, PLAIN)
    evening(project, 600)
    evening(project, 601)
    hashed = spy(monkeypatch, seal, "file_hash", lambda path: path.name.split(".")[1])
    evening(project, 602)
    assert "2016" not in hashed
    project.store.rename(tmp_path / "old")
    shutil.copytree(tmp_path / "old", project.store, symlinks=True, copy_function=shutil.copy)
    (project.store / seal.SEAL).touch()
    evening(project, 603)
    assert "2016" in hashed


@pytest.mark.parametrize("damaged", [False, True])
def test_a_past_run_leaves_only_damaged_files_to_be_hashed(tmp_path, monkeypatch, damaged):
    monkeypatch.setattr(seal, "DAYS_TO_HASH_ALL", 2**40)
    project = Project(tmp_path, PLAIN)
    evening(project, 600)
    if damaged:  # a file that the past run has no use for
        flip_a_byte(max((project.store / "latest").resolve().glob("forecasts/*")))
    project.run("--as-of", "2016-12-30")
    hashed = spy(monkeypatch, seal, "file_hash", lambda path: path.name.split(".")[1])
    evening(project, 601)
    assert ("2015" in hashed) == damaged
    assert ("damaged" in set(project.table("notices")["code"])) == damaged


@pytest.mark.parametrize("noticed", ["by its change time", "in its turn", "when it is read"])
@pytest.mark.parametrize("year", [2016, 2017])
def test_damage_does_not_reach_the_next_version(tmp_path, monkeypatch, year, noticed):
    project = Project(tmp_path, PLAIN)
    evening(project, 600)
    (path,) = (project.store / "latest").resolve().glob(f"forecasts/*.{year}.parquet")
    if noticed == "when it is read":
        rows = pd.read_parquet(path)
        path.chmod(0o644)
        rows.assign(var=rows["var"] * 2).to_parquet(path)
    else:
        flip_a_byte(path)
    monkeypatch.setattr(seal, "DAYS_TO_HASH_ALL", 1 if noticed == "in its turn" else 2**40)
    if noticed != "by its change time":  # as if the disk had decayed
        os.utime(project.store / seal.SEAL, (4e9, 4e9))
    evening(project, 601)
    assert "damaged" in set(project.table("notices")["code"])
    assert project.command("prune", "--keep", 1).status == 0
    assert project.command("verify").status == 0
    assert_equals_a_full_run(project)


def test_a_store_of_format_1_is_marked_only_when_a_version_is_added(tmp_path):
    with tarfile.open(Path(__file__).parents[1] / "released" / "bbfa7fc.tar.xz") as archive:
        archive.extractall(tmp_path / "old", filter="tar")
    (marker,) = (tmp_path / "old").rglob("store.json")
    project = Project(tmp_path / "new", f'store = "{marker.parent}"\n{PLAIN}')
    project.store = marker.parent
    old = {path: path.read_bytes() for path in project.store.glob("runs/*/**/*.*")}
    assert project.command("query", "select count(*) from forecasts").status == 0
    assert '"format_version": 1' in marker.read_text()

    project.write_prices("NEW", PRICES)
    project.run()
    assert '"format_version": 2' in marker.read_text()
    assert old and old == {path: path.read_bytes() for path in old}
    assert project.command("verify").status == project.command("diff").status == 0
    assert set(project.table("forecasts")["series"]) == {"NEW"}


def test_conclusions_and_a_report_read_on_threads_are_those_of_one_thread(tmp_path):
    series = {f"S{number}": 300 for number in range(20)}
    project = Project(tmp_path, f"{PLAIN}[compute]\nthreads = 3\n", **series)
    project.run()
    one, many = (Run((project.store / "latest").resolve(), threads=n) for n in (1, 3))
    assert render_report(Digest(many)) == render_report(Digest(one))
    threaded = conclude(many, {}, Alerts()).headlines
    pd.testing.assert_frame_equal(threaded, conclude(one, {}, Alerts()).headlines)
    assert len(threaded) == 20
