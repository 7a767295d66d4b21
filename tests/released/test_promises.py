"""The two promises: a released program keeps working, and a released store opens whole."""

import json
import tarfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import varflow
from tests.markets import synthetic_prices
from tests.projects import varflow as command
from tests.released.interface import interface

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "bbfa7fc.json").read_text())
KEY = ["series", "date", "estimator", "horizon", "holding_method", "level"]


@pytest.fixture(scope="module")
def now():
    return interface()


@pytest.fixture
def store(tmp_path):
    with tarfile.open(HERE / "bbfa7fc.tar.xz") as archive:
        archive.extractall(tmp_path, filter="tar")
    return tmp_path / "desk" / "store"


def run_with(store, days):
    for seed, symbol in enumerate("AB"):
        prices = synthetic_prices(days, seed)
        prices.to_csv(store.parent / "prices" / f"{symbol}.csv", index=False)
    said = command("run", store.parent / "varflow.toml", "--direct")
    assert said.status == 0, said
    return said


@pytest.mark.parametrize("group", ["functions", "flows"])
def test_arguments_keep_their_names_places_and_defaults(now, group):
    for name, released in RELEASED[group].items():
        present = now[group][name]
        assert {key: present.get(key) for key in released} == released, name
        by_place = [key for key, (kind, _) in released.items() if kind != "KEYWORD_ONLY"]
        assert list(present)[: len(by_place)] == by_place, name
        assert all(present[key][1] is not None for key in present.keys() - released), name


@pytest.mark.parametrize("group", ["results", "keys", "manifest"])
def test_names_remain(now, group):
    assert set(RELEASED[group]) - set(now[group]) == set()


def test_flags_remain(now):
    for name, flags in RELEASED["flags"].items():
        assert set(flags) - set(now["flags"][name]) == set(), name


def test_columns_keep_their_types(now):
    for table, columns in RELEASED["columns"].items():
        assert {name: now["columns"][table].get(name) for name in columns} == columns, table


def test_every_table_of_every_version_opens(store, now):
    assert command("verify", "--store", store).status == 0
    runs = varflow.runs(store)
    assert list(runs["scope"]) == ["daily", "daily", "past"]
    for run in runs["run_id"]:
        for table, columns in now["columns"].items():
            read = varflow.read(table, store, run=run)
            assert list(read.columns) == list(columns), table
            if table in RELEASED["columns"]:
                plain = pd.read_parquet(store / "runs" / run / table)
                plain = plain.astype(read[plain.columns].dtypes)
                pd.testing.assert_frame_equal(read[plain.columns], plain)
            else:
                assert read.empty
    for table, columns in now["columns"].items():
        assert list(varflow.query(f'select * from "{table}"', store).columns) == list(columns)


def test_its_report_can_be_drawn_again(store, tmp_path):
    said = command("report", "--store", store, "--output", tmp_path / "again.html")
    assert said.status == 0, said
    assert "book" in (tmp_path / "again.html").read_text(encoding="utf-8")


def test_it_takes_a_new_run_with_the_same_forecasts(store):
    released = varflow.read("forecasts", store)
    first, second, _ = varflow.runs(store)["run_id"]
    run_with(store, 301)

    both = released.merge(varflow.read("forecasts", store), how="left", on=KEY)
    fitted = both["estimator"] == "garch"
    for figure in ("var", "es"):
        old, new = both[f"{figure}_x"], both[f"{figure}_y"]
        np.testing.assert_allclose(new[~fitted], old[~fitted], rtol=1e-9)
        np.testing.assert_allclose(new[fitted], old[fitted], rtol=1e-2)  # the optimiser's tolerance
    assert command("verify", "--store", store).status == 0
    assert "prices of A: 1 added" in command("diff", "--store", store).out
    pd.testing.assert_frame_equal(varflow.read("forecasts", store, run=second), released)

    record = varflow.read("published", store, series="A")
    newest = varflow.runs(store)["run_id"].iloc[-1]
    assert list(record["run_id"][-4:]) == [first, second, second, newest]
    assert record["realized"][:-1].notna().all()
    assert command("prune", "--keep", "1", "--store", store).status == 0
    assert len(varflow.read("published", store, series="A")) == len(record)
