"""A run from the command line, checked by reading its files as a user would."""

import hashlib
import subprocess
import sys

import duckdb
import numpy as np
import pandas as pd
import pytest

from tests.markets import synthetic_prices
from tests.projects import QUICK, Project, varflow
from varflow.data.schemas.catalogue import TABLES
from varflow.tasks.forecasting import year as forecast_stage


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    made = Project(tmp_path_factory.mktemp("a [odd] folder's name"), A=600, B=400)
    made.summary = made.run().out
    return made


def test_forecasts_and_outcomes_follow_the_conventions(project):
    prices = synthetic_prices(600).set_index("date")["close"]
    returns = np.log(prices).diff()
    rows = project.table("forecasts").query(
        "series == 'A' and estimator == 'hs' and level == 0.99 and holding_method == 'sqrt_time'"
    )
    rows = rows.set_index("date")
    third_worst = returns.rolling(250).apply(lambda window: np.sort(window)[2]).dropna()
    assert list(rows.index) == list(third_worst.index)
    np.testing.assert_allclose(rows["var"], -np.sqrt(10) * third_worst, rtol=1e-9)
    outcome = np.log(prices.shift(-10) / prices)[rows.index]
    np.testing.assert_allclose(rows["realized"], outcome, atol=1e-12)
    assert list(rows["target_date"][:-10]) == list(rows.index[10:])
    assert list(rows["exception"][:-10]) == list((outcome < -rows["var"])[:-10])
    assert rows[["target_date", "realized", "exception"]][-10:].isna().all(axis=None)


def test_backtests_count_the_published_exceptions(project):
    rows = project.table("forecasts").query("horizon == 1").dropna(subset="realized")
    counted = rows.groupby(["series", "estimator", "level"])["exception"].agg(["size", "sum"])
    tests = project.table("backtests").query("horizon == 1")
    tests = tests.set_index(["series", "estimator", "level"]).sort_index()
    assert tests[["n", "exceptions"]].to_numpy().tolist() == counted.to_numpy().tolist()


@pytest.mark.parametrize("name", TABLES)
def test_every_table_reads_with_plain_pandas_and_duckdb(project, name, monkeypatch):
    monkeypatch.chdir(project.store)
    frame = pd.read_parquet(f"latest/{name}")
    assert list(frame.columns) == TABLES[name].schema.names
    assert duckdb.sql(f"select count(*) from 'latest/{name}/*.parquet'").fetchall() == [
        (len(frame),)
    ]


def test_the_manifest_describes_the_run(project):
    manifest = project.manifest()
    assert (manifest["format_version"], manifest["as_of"]) == (2, "2017-04-19")
    assert manifest["configuration"]["window"] == 250
    assert {"varflow", "arch", "numpy"} <= manifest["versions"].keys()
    source = hashlib.sha256((project.folder / "prices" / "A.csv").read_bytes()).hexdigest()
    assert source in manifest["inputs"].values()
    for name, digest in manifest["outputs"].items():
        assert hashlib.sha256((project.store / "latest" / name).read_bytes()).hexdigest() == digest


def test_the_summary_shows_tomorrows_risk_and_the_files(project):
    headline = project.table("headlines").set_index("series").loc["A"]
    line = next(line for line in project.summary.splitlines() if line.startswith("A "))
    assert {f"{1 - np.exp(-headline[name]):.2%}" for name in ("var", "es")} <= set(line.split())
    assert str(project.store / "latest") in project.summary


@pytest.mark.slow
def test_direct_does_not_import_prefect(project):
    script = (
        "import sys; from varflow.cli.main import main; main(); print('prefect' in sys.modules)"
    )
    command = [sys.executable, "-c", script, "run", project.config, "--direct"]
    assert subprocess.run(command, capture_output=True, text=True).stdout.endswith("False\n")


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda prices: prices[:100], "too short a history: it has 99 returns"),
        (lambda prices: prices.assign(open=5.0, high=5.0, low=5.0, close=5.0), "constant"),
        (lambda prices: prices.drop(columns="close"), "close"),
    ],
)
def test_a_bad_series_is_named_and_stops_no_other(tmp_path, spoil, cause):
    project = Project(tmp_path)
    project.write_prices("BAD", spoil(synthetic_prices(300)))
    alone = project.run(expect=2)
    assert cause in alone.err
    assert "BAD" in alone.err
    assert not (project.store / "latest").exists()

    project.write_prices("GOOD", synthetic_prices(300))
    assert cause in project.run(expect=3).err
    assert set(project.table("forecasts")["series"]) == {"GOOD"}
    assert cause in str(project.manifest()["failures"])


def test_a_failed_run_leaves_latest_as_it_was(tmp_path):
    project = Project(tmp_path, A=300)
    project.run()
    before = project.run_ids()
    project.configure("window = 5000\n" + QUICK)
    project.run(expect=2)
    assert project.run_ids() == before == [project.latest_id()]


def test_an_internal_error_in_one_year_drops_that_series_whole(tmp_path, monkeypatch):
    real = forecast_stage.block_columns

    def faulty(block, plan, *, newest):
        if block.history.name == "B" and newest:
            raise ZeroDivisionError("a bug")
        return real(block, plan, newest=newest)

    monkeypatch.setattr(forecast_stage, "block_columns", faulty)
    project = Project(tmp_path, A=600, B=600)
    assert "a bug" in project.run(expect=3).err
    assert set(project.table("forecasts")["series"]) == {"A"}
    assert project.command("verify").status == 0


def test_start_trims_rows_and_changes_no_value(project, tmp_path):
    later = Project(tmp_path, "start = 2016-06-15\n" + QUICK, A=600, B=400)
    later.run()
    expected = project.table("forecasts").query("date >= '2016-06-15'").reset_index(drop=True)
    pd.testing.assert_frame_equal(later.table("forecasts"), expected)


def test_pairs_without_a_forecast_are_listed_with_the_reason(tmp_path):
    project = Project(tmp_path, 'estimators = ["hs", "gk_hs", "garch"]')
    project.write_prices("A", synthetic_prices(400)[["date", "close"]])
    assert "gk_hs on A" in project.run().out
    reasons = project.table("skipped").set_index(["estimator", "holding_method"])["reason"]
    assert "open, high and low" in reasons["gk_hs", "none"]
    assert (
        reasons["garch", "none"] == reasons["hs", "box_car"] == "short history: needs 1,000 returns"
    )
    assert "no fitted model" in reasons["hs", "simulation"]
    made = project.table("forecasts").groupby(["estimator", "holding_method"]).ngroups
    assert made + len(reasons) == 3 * 9


def test_prices_ingested_beforehand_need_no_sources(tmp_path):
    project = Project(tmp_path, A=300)
    assert project.command("ingest", tmp_path / "prices" / "A.csv").status == 0
    project.config.write_text(QUICK)
    project.run()
    assert set(project.table("forecasts")["series"]) == {"A"}


def test_odd_symbols_stay_as_typed(tmp_path):
    symbols = ["^GSPC", "EUR/USD", "7203", "../x", "=1+1", "トヨタ", "a'; drop--", "[bold]x"]
    project = Project(tmp_path)
    project.write_prices("all", pd.concat(synthetic_prices(260).assign(symbol=s) for s in symbols))
    summary = project.run().out
    assert all(symbol in summary for symbol in symbols)
    assert set(project.table("forecasts")["series"]) == set(symbols)
    assert {path.name for path in tmp_path.iterdir()} == {"prices", "store", "varflow.toml"}


def test_init_writes_a_configuration_that_runs_and_overwrites_nothing(tmp_path):
    config = tmp_path / "varflow.toml"
    assert varflow("init", config).status == 0
    assert "prices/*.csv" in varflow("run", config, "--direct").err
    synthetic_prices(280).to_csv(tmp_path / "prices" / "A.csv", index=False)
    assert varflow("run", config, "--direct").status == 0
    assert varflow("init", config).status == 2


def test_a_var_that_is_no_loss_is_warned_of_for_as_long_as_it_stands(tmp_path):
    project = Project(tmp_path, 'estimators = ["hs"]\nhorizons = [1, 100]\n')
    prices = synthetic_prices(400)[["date", "close"]]
    rising = prices.assign(close=prices["close"] * 1.005**prices.index)
    project.write_prices("A", rising)
    warning = "A: tomorrow's VaR is not a loss under some estimators (100-day moving_window"
    assert warning in project.run().out
    assert warning in project.run().out
    project.write_prices("A", rising.assign(close=prices["close"] * 0.995**prices.index))
    assert "not a loss" not in project.run().out


def test_the_summary_says_whether_a_fallback_reaches_tomorrow(tmp_path):
    project = Project(
        tmp_path, 'estimators = ["combined"]\nhorizons = [1]\nfit_window = 300', A=280
    )
    assert "combined on 30 days; 1 pair in tomorrow's figures" in project.run().out
    project.write_prices("A", synthetic_prices(320))
    assert "combined on 50 days; none in tomorrow's figures" in project.run().out
