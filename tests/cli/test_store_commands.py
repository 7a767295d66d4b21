import pandas as pd
import pytest

import varflow
from tests.markets import synthetic_prices
from tests.projects import QUICK, Project


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """Four versions: the first, a new day, a restatement and a new window."""
    made = Project(tmp_path_factory.mktemp("it's [a] k=v*") / "x=[1]", A=600)
    made.write_prices("odd", synthetic_prices(300, 5).assign(symbol="=1+1"))
    made.run()
    prices = synthetic_prices(601)
    made.write_prices("A", prices)
    made.run()
    prices.loc[550, ["open", "high", "low", "close"]] *= 0.95
    made.write_prices("A", prices)
    made.run()
    made.configure("window = 200\n" + QUICK)
    made.run()
    return made


def test_runs_lists_every_version_and_marks_latest(project):
    lines = [line for line in project.command("runs").out.splitlines() if "daily" in line]
    assert [line.split()[0] for line in lines] == project.run_ids()
    assert ["latest" in line for line in lines] == [False, False, False, True]
    assert varflow.runs(project.store)["run_id"].tolist() == project.run_ids()


def test_query_reads_the_version_asked_for(project):
    sql = "select max(date) as last from forecasts"
    assert "2017-04-20" in project.command("query", sql).out
    for version in (project.run_ids()[0], "2017-04-19"):
        said = project.command("query", sql, "--run", version, "--format", "csv")
        assert said.out == "last\n2017-04-19\n"
    assert varflow.query(sql, project.store)["last"][0] == pd.Timestamp("2017-04-20")


def test_exports_are_exact_and_formulas_stay_text(project, tmp_path):
    sql = "select series, -var as loss from forecasts order by all"
    expected = varflow.query(sql, project.store)
    for name in ("rows.csv", "rows.parquet"):
        assert project.command("query", sql, "--output", tmp_path / name).status == 0
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "rows.parquet"), expected)
    exported = pd.read_csv(tmp_path / "rows.csv", float_precision="round_trip")
    assert set(exported["series"]) == {"A", "'=1+1"}
    assert exported["loss"].tolist() == expected["loss"].tolist()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["select * from forcasts"], "forecasts"),
        (["copy forecasts to 'x.csv'"], "one SELECT"),
        (["select 1", "--run", "2001-01-01"], "no run as of 2001-01-01"),
        (["select 1", "--run", "../.."], "unknown run"),
        (["select 1", "--output", "x.xlsx"], ".csv or .parquet"),
    ],
)
def test_a_bad_query_gets_a_message(project, arguments, message):
    said = project.command("query", *arguments)
    assert (said.status, message in said.err) == (2, True)


def test_a_query_can_pivot_explain_and_read_the_users_own_files(project, tmp_path, monkeypatch):
    counts = project.table("forecasts").groupby(["series", "estimator"]).size().unstack()
    pivot = "pivot (select series, estimator from forecasts) on estimator using count(*)"
    pivoted = varflow.query(pivot, project.store).set_index("series").sort_index()
    assert pivoted[counts.columns].to_numpy().tolist() == counts.to_numpy().tolist()
    assert len(varflow.query("explain analyze select max(var) from forecasts", project.store))

    monkeypatch.chdir(tmp_path)
    (tmp_path / "desks.csv").write_text("series,desk\nA,rates\n")
    for desks in ("'desks.csv'", "read_csv('des*.csv')", f"read_csv(['{tmp_path}/desks.csv'])"):
        sql = f"select distinct desk, 'desks.csv' from forecasts join {desks} using (series)"
        assert varflow.query(sql, project.store).to_numpy().tolist() == [["rates", "desks.csv"]]


@pytest.mark.parametrize(
    "sql",
    [
        "explain analyze copy (select 1) to '{target}'",
        "explain analyze copy (select 1) to '{target}' (use_tmp_file false)",
        "explain analyze copy (from '{target}') to 'readonly://{target}' (use_tmp_file false)",
        "explain analyze copy (select 1) to '{folder}/new.csv'",
        "explain analyze copy (select 1 a, 2) to 'readonly://{folder}' (partition_by a, overwrite)",
        "explain analyze export database '{folder}/new'",
        "explain analyze attach '{folder}/new.db'",
        "explain analyze set enable_external_access = true",
        "with written as (copy (select 1) to '{target}') from written",
        "from enable_logging(storage = 'file', storage_path = '{folder}/logs')",
    ],
)
def test_no_query_writes(project, sql):
    def contents():
        return {path: path.is_dir() or path.read_bytes() for path in project.store.rglob("*")}

    before = contents()
    for folder in (project.store / "prices", project.store / "latest" / "forecasts"):
        target = next(folder.glob("*.parquet")).resolve()
        said = project.command("query", sql.format(target=target, folder=target.parent))
        assert (said.status, "Traceback" in said.err) == (2, False), said
    assert contents() == before


def test_the_python_reader(project):
    first = project.run_ids()[0]
    rows = varflow.read("forecasts", project.store, run=first, series="=1+1")
    assert set(rows["series"]) == {"=1+1"}
    assert len(rows) == (project.table("forecasts", first)["series"] == "=1+1").sum()
    with pytest.raises(varflow.InputError, match="unknown series 'B'"):
        varflow.read("forecasts", project.store, series="B")


def test_diff_names_what_changed_and_its_cause(project):
    ids = project.run_ids()
    new_day, restated, window = (project.command("diff", *ids[i : i + 2]).out for i in range(3))
    assert "forecasts: 18 added\n" in new_day
    assert "cause: prices of A: 1 added" in new_day
    assert "changed from 2017-02-09 on" in restated
    assert "cause: prices of A: 1 restated from 2017-02-09 on, by up to 5%" in restated
    assert "A.csv" in restated
    assert "=1+1" not in new_day + restated
    assert "Setting window: 250 → 200" in window
    assert window.count("cause: configuration: window") == 2
    assert project.command("diff").out == window
    assert "The results are the same" in project.command("diff", ids[0], ids[0]).out


def test_prune_spares_latest_and_leaves_the_rest_whole(tmp_path):
    project = Project(tmp_path, A=300)
    for day in ("2016-02-01", "2016-02-02", "2016-02-03", "2016-01-15", "2016-01-18"):
        project.run("--as-of", day)
    ids = project.run_ids()
    assert project.command("prune").status == 2
    assert "Would remove" in project.command("prune", "--keep", 1, "--dry-run").out
    project.command("prune", "--before", "2016-02-02")
    assert project.run_ids() == [ids[1], ids[2], ids[4]]
    project.command("prune", "--keep", 0)
    assert project.run_ids() == [ids[2], ids[4]]
    assert project.latest_id() == ids[2]
    assert project.command("verify").status == 0


def test_a_folder_that_is_no_store_is_not_made_into_one(tmp_path):
    with pytest.raises(varflow.InputError, match="not a varflow store"):
        varflow.runs(tmp_path / "nothing")
    assert not (tmp_path / "nothing").exists()
