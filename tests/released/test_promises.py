"""The two promises: a released program keeps working, and a released store opens whole."""

import json
import shutil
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
RELEASES = ["bbfa7fc", "6e08b52"]
KEY = ["series", "date", "estimator", "horizon", "holding_method", "level"]


@pytest.fixture(scope="module")
def now():
    return interface()


@pytest.fixture(params=RELEASES)
def release(request):
    return request.param


@pytest.fixture
def promised(release):
    return json.loads((HERE / f"{release}.json").read_text())


@pytest.fixture
def store(release, tmp_path):
    return unpacked(release, tmp_path) / "desk" / "store"


def unpacked(release, folder):
    with tarfile.open(HERE / f"{release}.tar.xz") as archive:
        archive.extractall(folder, filter="tar")
    return folder


def run_with(store, days):
    for seed, symbol in enumerate("AB"):
        prices = synthetic_prices(days, seed)
        prices.to_csv(store.parent / "prices" / f"{symbol}.csv", index=False)
    said = command("run", store.parent / "varflow.toml", "--direct")
    assert said.status == 0, said
    return said


@pytest.mark.parametrize("group", ["functions", "flows"])
def test_arguments_keep_their_names_places_and_defaults(now, promised, group):
    for name, released in promised[group].items():
        present = now[group][name]
        assert {key: present.get(key) for key in released} == released, name
        by_place = [key for key, (kind, _) in released.items() if kind != "KEYWORD_ONLY"]
        assert list(present)[: len(by_place)] == by_place, name
        assert all(present[key][1] is not None for key in present.keys() - released), name


@pytest.mark.parametrize("group", ["results", "keys", "manifest"])
def test_names_remain(now, promised, group):
    assert set(promised[group]) - set(now[group]) == set()


def test_flags_remain(now, promised):
    for name, flags in promised["flags"].items():
        assert set(flags) - set(now["flags"][name]) == set(), name


def test_columns_keep_their_types(now, promised):
    for table, columns in promised["columns"].items():
        assert {name: now["columns"][table].get(name) for name in columns} == columns, table


def test_every_table_of_every_version_opens(store, now, promised):
    assert command("verify", "--store", store).status == 0
    runs = varflow.runs(store)
    assert list(runs["scope"]) == ["daily", "daily", "past"]
    for run in runs["run_id"]:
        for table, columns in now["columns"].items():
            read = varflow.read(table, store, run=run)
            assert list(read.columns) == list(columns), table
            if table in promised["columns"]:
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


def in_log_form(rows, figure):
    """The release's `ewma` of the portfolio, had it filtered L·ln(1 + x/L) and not the P&L x."""
    a, b = (synthetic_prices(301, seed).set_index("date")["close"].pct_change() for seed in (0, 1))
    pnl, limit = (0.6 * a - 0.4 * b).dropna(), 0.6 + 99 * 0.4

    def deviation(x):
        squares = pd.Series([(x[:20] ** 2).mean(), *x**2])
        smoothed = squares.ewm(alpha=0.06, adjust=False).mean()[1:].set_axis(x.index)
        return np.sqrt(smoothed[pd.to_datetime(rows["date"])].to_numpy())

    root = np.sqrt(rows["horizon"])
    logs = rows[figure] / root / 1000 * deviation(limit * np.log1p(pnl / limit)) / deviation(pnl)
    return -limit * np.expm1(-logs / limit) * 1000 * root


def test_it_takes_a_new_run_with_the_same_forecasts(store):
    released = varflow.read("forecasts", store)
    first, second, _ = varflow.runs(store)["run_id"]
    run_with(store, 301)

    both = released.merge(varflow.read("forecasts", store), how="left", on=KEY)
    fitted = both["estimator"] == "garch"
    corrected = (both["series"] == "book") & (both["estimator"] == "ewma")
    for figure in ("var", "es"):
        old, new = both[f"{figure}_x"], both[f"{figure}_y"]
        old = old.mask(corrected, in_log_form(both[corrected], f"{figure}_x"))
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


def test_a_traded_books_pending_rows_get_their_outcomes(tmp_path):
    """They do only while the key of the holdings is the one that the release stored."""
    folder = unpacked("6e08b52", tmp_path) / "fund"
    before = varflow.read("published", folder / "store")
    pending = before["realized"].isna()
    assert set(before[pending].groupby("series").size()) == {10}
    assert len(set(varflow.read("positions", folder / "store")["type"])) == 6

    shutil.copytree(folder / "later", folder / "market", dirs_exist_ok=True)
    said = command("run", folder / "varflow.toml", "--direct")
    assert said.status == 0, said

    record = varflow.read("published", folder / "store")
    assert record.query("series == 'fund'")["holdings"].iloc[-1] == "e948742400eeec66"
    after = before[KEY].merge(record)
    fixed = ["var", "es", "run_id", "holdings"]
    pd.testing.assert_frame_equal(after[fixed], before[fixed])
    # The release valued a put on a future as one on a share, and those outcomes are corrected.
    kept = ~pending & ~before["series"].isin(["fund", "fund/Options"])
    np.testing.assert_allclose(after["realized"][kept], before["realized"][kept], 1e-9)
    positions = varflow.read("positions", folder / "store").query("desk == 'Options'")
    assert dict(positions[["symbol", "type"]].to_numpy()) == {"A": "option", "B": "future_option"}
    recomputed = before[KEY].merge(varflow.read("forecasts", folder / "store"))
    assert after["realized"].notna().all()
    np.testing.assert_allclose(after["realized"], recomputed["realized"], 1e-9)
