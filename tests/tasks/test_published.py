"""The published record stays true through splits, mistakes and damage."""

import getpass
import shutil

import numpy as np
import pandas as pd
import pytest

from tests.evenings import Evenings
from tests.projects import Project, varflow
from tests.released.test_promises import unpacked
from tests.tasks.test_monitor import BARS, HS, alerts

FIXED = ["series", "date", "var", "es", "run_id"]


def spoil(path):
    """Change one byte in place, so that every link to the file has it."""
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.chmod(0o644)
    path.write_bytes(content)


def assert_outcomes(fund, units, horizon=1, series="fund"):
    """Every row has the outcome of constant `units` at the prices as they were first given."""
    rows = fund.record(series)
    worth = sum(count * fund.true[symbol] for symbol, count in units.items())
    expected = (worth.shift(-horizon) - worth)[: fund.days - horizon].reindex(rows.index)
    np.testing.assert_allclose(rows["realized"], expected, atol=1e-6)


@pytest.mark.parametrize("horizon", [1, 10])
def test_a_split_changes_no_outcome_known_or_pending(tmp_path, horizon):
    fund = Evenings(tmp_path, horizon=horizon)
    fund.hold(100, "Long,A,1000", "Short,B,-300")
    fund.evening(130)
    before = fund.record()
    fund.closes["A"] /= 4
    fund.hold(131, "Long,A,4000", "Short,B,-300")
    for days in (131, 145):
        fund.evening(days)
        assert_outcomes(fund, {"A": 1000, "B": -300}, horizon)
    assert_outcomes(fund, {"A": 1000}, horizon, "fund/Long")
    pd.testing.assert_series_equal(fund.record()["var"][: len(before)], before["var"])


def test_after_a_split_a_restated_price_still_restates_its_outcomes(tmp_path):
    fund = Evenings(tmp_path)
    fund.hold(100, "Long,A,1000")
    fund.evening(130)
    fund.true.iloc[120, 0] *= 0.9
    fund.closes["A"] = fund.true["A"] / 4
    fund.hold(131, "Long,A,4000")
    fund.evening(131)
    assert_outcomes(fund, {"A": 1000})
    fund.hold(100, "Long,A,4000")
    fund.evening(132)
    assert_outcomes(fund, {"A": 1000})


def test_a_new_unit_in_the_configuration_changes_no_outcome(tmp_path):
    fund = Evenings(tmp_path, currency="GBP")
    fund.hold(100, "Long,A,1000")
    fund.evening(130)
    before = fund.record()["realized"]
    fund.config.write_text(fund.config.read_text().replace('"GBP", forecast', '"GBp", forecast'))
    fund.evening(131)
    np.testing.assert_allclose(fund.record()["realized"][:-2], before[:-1])
    assert fund.record()["realized"].iloc[-2] == pytest.approx(
        1000 * fund.true["A"].diff().iloc[130]
    )


def test_an_overwritten_file_s_outcome_is_in_its_own_units_ten_days_on(tmp_path):
    fund = Evenings(tmp_path, horizon=10)
    fund.hold(130, "Long,A,1000", file="now")
    fund.evening(130)
    fund.closes["A"] /= 4
    for days in (131, 141):
        fund.hold(days, "Long,A,4000", file="now")
        fund.evening(days)
    assert_outcomes(fund, {"A": 1000}, 10)
    assert "outcome_missing" not in fund.codes()


def test_a_row_that_can_get_no_outcome_is_warned_of(tmp_path):
    fund = Evenings(tmp_path, horizon=10)
    for days in (130, 131, 140):
        fund.hold(days, f"Long,A,{days}", file="now")
        fund.evening(days)
        assert ("outcome_missing" in fund.codes()) == (days == 140)
        fund.command("prune", "--keep", "1")


@pytest.mark.parametrize(("restated", "pruned"), [(False, False), (True, False), (True, True)])
def test_a_record_that_a_split_harmed_under_the_last_release_heals(tmp_path, restated, pruned):
    folder = unpacked("6e08b52", tmp_path) / "split"
    store, positions = folder / "store", folder / "positions.csv"
    prices = pd.read_csv(folder / "prices.csv", index_col="date", parse_dates=True)["A"]
    harmed = pd.read_parquet(store / "latest" / "published").set_index("date")
    true = (4000 * prices.diff().shift(-1))[harmed.index]
    np.testing.assert_allclose(harmed["realized"], true / 4, atol=1e-6)
    if restated:
        positions.write_text(positions.read_text().replace("1000", "4000"))
    if pruned:
        varflow("prune", "--keep", "1", "--store", store)
    assert varflow("run", folder / "varflow.toml", "--direct").status == 0
    healed = pd.read_parquet(store / "latest" / "published").set_index("date")
    np.testing.assert_allclose(healed["realized"], true, atol=1e-6)
    pd.testing.assert_series_equal(healed["var"], harmed["var"])
    assert healed["exception"].sum() == (true < -harmed["var"]).sum() > harmed["exception"].sum()


def test_a_mistake_is_superseded_only_when_asked(tmp_path):
    fund = Evenings(tmp_path)
    fund.hold(100, "Long,A,1000", "Short,B,-300")
    fund.evening(129)
    fund.hold(130, "Long,A,1", "Short,B,-300")
    fund.evening(130)
    wrong, mistaken = fund.record("fund/Long"), fund.latest_id()
    fund.hold(130, "Long,A,1000", "Short,B,-300")
    assert "--supersede" in fund.run().out
    pd.testing.assert_frame_equal(fund.record("fund/Long"), wrong)

    fund.run("--supersede", "1 typed for 1,000")
    right, gone = fund.record("fund/Long"), fund.table("superseded")
    assert right["var"].iloc[-1] == pytest.approx(1000 * wrong["var"].iloc[-1])
    assert (right["run_id"].iloc[-1], right["on_the_day"].iloc[-1]) == (fund.latest_id(), True)
    pd.testing.assert_frame_equal(right[:-1], wrong[:-1])
    assert list(gone["series"]) == ["fund", "fund/Long"]
    assert gone["var"].iloc[1] == wrong["var"].iloc[-1]
    said = gone[["run_id", "superseded_by", "reason", "asked_by"]].drop_duplicates()
    assert said.to_numpy().tolist() == [
        [mistaken, fund.latest_id(), "1 typed for 1,000", getpass.getuser()]
    ]
    assert alerts(fund) == {("record.changed", "")}

    assert "nothing was superseded" in fund.run("--supersede", "again").out
    fund.evening(131)
    assert_outcomes(fund, {"A": 1000, "B": -300})
    pd.testing.assert_frame_equal(fund.table("superseded"), gone)


def test_an_earlier_day_s_mistake_can_be_superseded_but_not_by_a_past_run(tmp_path):
    fund = Evenings(tmp_path)
    for day, quantity in ((100, 1000), (128, 1), (129, 1000)):
        fund.hold(day, f",A,{quantity}")
    fund.evening(129)
    fund.evening(130)
    fund.hold(128, ",A,1000")
    past = fund.run("--as-of", fund.date(128), "--supersede", "typo", expect=2)
    assert "cannot supersede" in past.err
    assert "give the reason" in fund.run("--supersede", " ", expect=2).err
    fund.run("--supersede", "typo")
    assert list(fund.table("superseded")["date"]) == [pd.Timestamp(fund.date(128))]
    assert_outcomes(fund, {"A": 1000})


@pytest.fixture(scope="module")
def two_evenings(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("kept") / "desk", HS, A=598)
    project.run()
    project.write_prices("A", BARS[:599])
    project.run()
    return project


@pytest.fixture
def kept(two_evenings, tmp_path):
    """A store with one version, whose record would all differ if it were published anew."""
    project = Project(tmp_path, "window = 100\n" + HS, A=600)
    shutil.copytree(two_evenings.store, project.store, symlinks=True)
    project.command("prune", "--keep", "1")
    return project


@pytest.mark.parametrize(
    "lost", ["latest/published/*2016*", "latest/published/*2017*", "latest/manifest.json", "runs/*"]
)
def test_the_record_survives_the_loss_of_any_file_and_says_so(kept, lost):
    before = kept.table("published")
    (path,) = kept.store.glob(lost)
    if path.is_dir():
        shutil.rmtree(path)
    elif "2016" in lost:
        spoil(path)
    else:
        path.unlink()
    kept.run()
    pd.testing.assert_frame_equal(kept.table("published")[FIXED][:-1], before[FIXED])
    assert "run.incomplete" in dict(alerts(kept))


def test_a_damaged_second_copy_is_found_and_written_again(kept):
    spoil(next(kept.store.glob("record/published/*")))
    assert "second copy" in kept.command("verify").out
    kept.run()
    assert kept.command("verify").status == 0


def test_rows_come_back_with_a_good_copy_of_their_file(kept):
    before = kept.table("published")
    shutil.rmtree(kept.store / "record")
    (path,) = (each.resolve() for each in kept.store.glob("latest/published/*2016*"))
    backup = path.read_bytes()
    spoil(path)
    kept.run()
    assert "run.incomplete" in dict(alerts(kept))
    assert len(kept.table("published").merge(before[FIXED])) < len(before)
    assert "still lacks the rows" in kept.run().out

    path.write_bytes(backup)
    kept.run()
    assert "record.changed" in dict(alerts(kept))
    pd.testing.assert_frame_equal(kept.table("published")[FIXED][:-1], before[FIXED])
    assert "record" not in kept.run().out


def test_apple_s_split_of_2020_takes_no_exception_out_of_the_record(tmp_path, reference_data):
    fund = Evenings(tmp_path)
    fund.config.write_text(fund.config.read_text().replace("window = 100", "window = 250"))
    closes = pd.read_csv(reference_data / "stocks" / "AAPL.csv", index_col=0, parse_dates=True)
    closes = closes.loc["2018":"2020-08-31", ["Close"]].set_axis(["B"], axis=1)
    fund.true = fund.closes = (4 * closes).round(2)
    fund.hold(300, ",B,1000")
    fund.evening(len(closes) - 1)
    before = fund.record()
    fund.closes = closes
    fund.hold(len(closes), ",B,4000")
    fund.evening(len(closes))
    after = fund.record()
    assert after.loc["2020-03-13", "realized"] == pytest.approx(-35_760, abs=0.1)
    assert list(after["exception"][:-2]) == list(before["exception"][:-1])
    assert list(fund.table("headlines").loc[0, ["recent_exceptions", "traffic_light"]]) == [
        5,
        "amber",
    ]
