"""An incremental run does little, and gives what a full run gives."""

import pandas as pd
import pytest

from tests.markets import synthetic_prices
from tests.projects import QUICK, Project
from varflow.data.schemas.catalogue import TABLES
from varflow.tasks.forecasting import year as forecast_stage
from varflow.tasks.runtime import fingerprints

EVERYTHING = """
window = 120
fit_window = 300
horizons = [1, 4]
levels = [0.99]
start = 2016-10-01
[[portfolios]]
name = "book"
positions = [{ symbol = "A", amount = 70, horizon = 4 }, { symbol = "B", amount = 30 }]
"""
# These say what an evening brought, and a repeated run brings nothing.
WHAT_IS_NEW = {"headlines", "new_exceptions", "notices", "alerts"}


@pytest.fixture
def computed(monkeypatch):
    """Each (series, year, estimator) that has been forecast since the set was cleared."""
    done, real = set(), forecast_stage.block_columns

    def spy(block, plan, *, newest):
        year = block.history.dates[-1].item().year
        done.update((block.history.name, year, name) for name in plan.estimators)
        return real(block, plan, newest=newest)

    monkeypatch.setattr(forecast_stage, "block_columns", spy)
    return done


def assert_equals_a_full_run(project):
    incremental = project.latest_id()
    project.run("--full")
    assert project.latest_id() != incremental
    for name in TABLES.keys() - WHAT_IS_NEW:
        pd.testing.assert_frame_equal(
            project.table(name, incremental), project.table(name), check_exact=True, obj=name
        )


def test_every_estimator_across_a_years_end_and_after_a_restatement(tmp_path):
    project = Project(tmp_path, EVERYTHING)
    for bars in (521, 523, 524):  # 2016-12-29, then 2017-01-02 and 2017-01-03
        project.write_prices("A", synthetic_prices(bars, 0))
        project.write_prices("B", synthetic_prices(bars, 1))
        project.run()
    assert_equals_a_full_run(project)
    assert set(project.table("forecasts")["estimator"]) == set(project.manifest()["estimators"])

    before = project.table("forecasts")
    restated = synthetic_prices(524, 0)
    restated.loc[500, ["open", "high", "low", "close"]] *= 0.97
    project.write_prices("A", restated)
    project.run()
    assert_equals_a_full_run(project)
    moved = before[before["var"] != project.table("forecasts")["var"]]
    assert moved["date"].min() == restated.loc[500, "date"]
    assert set(moved["series"]) == {"A", "book"}


def test_a_new_day_redoes_one_year_of_one_series_and_links_the_rest(tmp_path, computed):
    project = Project(tmp_path, A=600, B=600)
    project.run()
    computed.clear()
    project.write_prices("A", synthetic_prices(601))
    project.run()
    assert {(series, year) for series, year, _ in computed} == {("A", 2017)}
    files = (project.store / "latest" / "forecasts").iterdir()
    assert [path.name[0] for path in files if path.stat().st_nlink == 1] == ["A"]


def test_last_years_outcomes_are_filled_in_without_forecasting_again(tmp_path, computed):
    project = Project(tmp_path, A=522)
    project.run()
    computed.clear()
    project.write_prices("A", synthetic_prices(900))  # as after a long outage
    project.run()
    assert {year for _, year, _ in computed} == {2017, 2018}
    assert_equals_a_full_run(project)


def test_a_repeated_run_changes_nothing(tmp_path, computed):
    project = Project(tmp_path, A=300)
    project.run()

    def snapshot():
        return {p: p.read_bytes() for p in project.store.rglob("*") if p.is_file()}

    before = snapshot()
    computed.clear()
    assert "Nothing has changed" in project.run().out
    assert not computed
    assert snapshot() == before


def test_a_new_or_altered_estimator_is_the_only_one_computed(tmp_path, computed):
    def settings(decay):
        return f'estimators = ["mine", "hs"]\n[models.mine]\nbase = "brw"\ndecay = {decay}'

    project = Project(tmp_path, 'estimators = ["hs", "normal"]', A=600)
    project.run()
    for decay in (0.97, 0.98):
        computed.clear()
        project.configure(settings(decay))
        project.run()
        assert {name for _, _, name in computed} == {"mine"}
        assert_equals_a_full_run(project)


@pytest.mark.parametrize(
    "key", ["window = 200", "levels = [0.95]", "horizons = [5]", "start = 2016-03-01"]
)
def test_a_changed_setting_is_never_answered_from_the_old_run(tmp_path, key):
    project = Project(tmp_path, A=600)
    project.run()
    project.configure(f"{key}\n{QUICK}")
    project.run()
    assert_equals_a_full_run(project)


@pytest.mark.parametrize(
    ("file", "redone"),
    [
        ("riskmodels/marginals/likelihood.py", {"forecasts", "backtests"}),
        ("tasks/forecasting/rows.py", {"forecasts", "backtests"}),
        ("tasks/notify.py", set()),
    ],
)
def test_changed_code_redoes_the_figures_unless_it_only_delivers_them(
    tmp_path, monkeypatch, file, redone
):
    project = Project(tmp_path, A=300)
    project.run()
    before, hashes = project.manifest()["units"], fingerprints.code_hashes()
    assert file in hashes
    monkeypatch.setattr(fingerprints, "code_hashes", lambda: hashes | {file: "edited"})
    fingerprints.code_key.cache_clear()
    try:
        project.run()
    finally:
        fingerprints.code_key.cache_clear()
    after = project.manifest()["units"]
    assert {key.partition("/")[0] for key in after if after[key] != before[key]} == redone


def test_past_and_narrowed_runs_are_versions_of_their_own(tmp_path):
    project = Project(tmp_path, A=600, B=600)
    project.run()
    latest = project.latest_id()
    for options in (["--series", "B"], ["--estimators", "hs"], ["--as-of", "2016-12-27"]):
        assert "`latest` did not move" in project.run(*options).out
    assert project.latest_id() == latest
    assert len(project.run_ids()) == 4
    past = project.table("forecasts", project.run_ids()[-1])
    assert past["date"].max() == past["target_date"].max() == pd.Timestamp("2016-12-27")
    assert project.table("prices", project.run_ids()[-1])["date"].max() == past["date"].max()
    assert "Nothing has changed" in project.run().out


def test_going_back_to_an_old_configuration_moves_latest_forward(tmp_path):
    project = Project(tmp_path, A=300)
    for settings in (QUICK, "window = 200\n" + QUICK, QUICK):
        project.configure(settings)
        project.run()
    assert project.latest_id() == project.run_ids()[2]
    assert project.manifest()["configuration"]["window"] == 250
