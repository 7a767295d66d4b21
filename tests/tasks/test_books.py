"""A traded book through whole runs: evenings, limits, reported P&L and `varflow whatif`."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

import varflow
from tests.books import markets
from tests.projects import Project
from tests.traded import CURRENCIES, SETTINGS, Fund

LIMITS = """horizons = [1]
[[scenarios]]
name = "crash"
shocks = { A = -0.2 }
[[limits]]
series = "fund/Equities/US"
var = 20_000
[[limits]]
series = "fund/Equities/Europe"
measure = "es"
max = 1
[[limits]]
series = "fund/Macro"
measure = "dv01"
max = 1
[[limits]]
series = "fund/Equities/US"
scenario = "crash"
max = 100_000
[[limits]]
series = "fund"
measure = "imcc"
max = 1e9
"""
SERIES = ["fund", "fund/Equities", "fund/Equities/Europe", "fund/Equities/US", "fund/Macro"]


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    """A fund whose store is one day behind its files."""
    fund = Fund(tmp_path_factory.mktemp("fund"), SETTINGS + LIMITS)
    fund.run("--as-of", f"{fund.closes.index[-2]:%F}")
    return fund


@pytest.fixture
def fund(published, tmp_path):
    copy = Fund(tmp_path, SETTINGS + LIMITS)
    shutil.copytree(published.store, copy.store, symlinks=True)
    return copy


def statuses(project):
    return list(project.table("limits")["status"])


def test_every_desk_is_in_every_table_and_held_to_its_limits(published):
    assert list(published.manifest()["series"]) == SERIES
    tables = ("forecasts", "backtests", "rankings", "traffic_lights", "stressed", "worst_losses")
    for table in (*tables, "contributions", "var_changes", "desks", "headlines", "published"):
        assert sorted(published.table(table)["series"].unique()) == SERIES, table
    assert statuses(published) == ["met", "breached", "met", "met", "met"]
    assert "fund/Equities/Europe" in set(published.table("alerts")["series"])

    headlines = published.table("headlines").set_index("series")
    parts = published.table("contributions").query("level == 0.99").groupby("series")[["var", "es"]]
    np.testing.assert_allclose(parts.sum(), headlines.loc[SERIES, ["var", "es"]])
    exceptions = published.table("traffic_lights").query("exception == True")
    made = published.table("exception_drivers").query("dimension == 'position'")
    assert len(exceptions)
    np.testing.assert_allclose(
        made.groupby(["series", "date"])["pnl"].sum(),
        exceptions.groupby(["series", "date"])["realized"].sum(),
    )


def test_an_evening_with_a_trade_equals_a_full_run_and_the_python_function(tmp_path):
    fund = Fund(tmp_path, SETTINGS.replace('"hw"', '"combined", "factor_fhs"'))
    last = fund.closes.index[-1]
    fund.positions = fund.positions.query("desk != 'Equities/Europe'").tail(8)
    fund.write()
    fund.run("--as-of", f"{fund.closes.index[-2]:%F}")
    bought = fund.positions.tail(4).assign(date=last, symbol=["A", "C", "B", "EUR"])
    fund.positions = pd.concat([fund.positions, bought])
    fund.write()
    fund.run()
    evening = fund.latest_id()
    fund.run("--full")
    risk = varflow.portfolio_risk(
        fund.positions,
        fund.closes,
        name="fund",
        currency="USD",
        currencies=CURRENCIES,
        fx=fund.rates,
        base="EUR",
        calendar="A",
        holding_methods=["moving_window"],
        window=100,
        fit_window=250,
        estimators=["hs", "combined", "factor_fhs"],
    )
    for table in ("forecasts", "backtests", "contributions", "var_changes", "positions", "fits"):
        read = varflow.read(table, fund.store, run=evening), varflow.read(table, fund.store)
        frames = [*read, getattr(risk, table)]
        keys = list(frames[0].select_dtypes(exclude="float").columns) + ["level"] * (
            "level" in frames[0]
        )
        incremental, full, direct = (each.sort_values(keys, ignore_index=True) for each in frames)
        pd.testing.assert_frame_equal(incremental, full, check_exact=True)
        if table in ("forecasts", "contributions"):
            np.testing.assert_allclose(direct["var"], full["var"], 1e-5)


def test_an_unknown_symbol_fails_the_run_and_leaves_its_desks_limits_unchecked(fund):
    fund.positions.loc[fund.positions.index[-6], "symbol"] = "AAA"
    fund.write()
    said = fund.run(expect=3)
    assert "positions.csv, row 32: unknown symbol 'AAA'" in said.out + said.err
    assert list(fund.manifest()["series"]) == SERIES
    assert statuses(fund) == ["unchecked", "breached", "met", "unchecked", "unchecked"]


def test_a_stale_rate_leaves_the_limits_of_foreign_desks_unchecked(fund):
    fund.rates.iloc[-8:, 1] = np.nan
    shutil.rmtree(fund.store)
    fund.write()
    fund.run()
    # A stale figure that is over its limit is a breach all the same.
    assert statuses(fund) == ["met", "breached", "unchecked", "met", "unchecked"]


def test_an_edited_past_file_rewrites_no_published_outcome(fund, published):
    before = published.table("published").query("series == 'fund'")
    fund.run("--series", "fund", "--estimators", "hs", "--horizons", "1")
    honest = fund.table("forecasts", fund.run_ids()[-1]).query("series == 'fund' and horizon == 1")
    outcome = honest.loc[honest["date"] == before["date"].iloc[-1], "realized"].iloc[0]

    fund.positions["quantity"] *= 3
    fund.write()
    fund.run()
    after = fund.table("published").query("series == 'fund'")
    np.testing.assert_array_equal(after[["var", "realized"]][:-2], before[["var", "realized"]][:-1])
    assert after["realized"].iloc[-2] == pytest.approx(outcome)


def test_overwriting_an_undated_file_leaves_yesterday_s_outcome_with_yesterday_s_units(tmp_path):
    fund = Fund(tmp_path, SETTINGS + "horizons = [1]\n", days=130)
    (tmp_path / "positions.csv").write_text("symbol,quantity\nA,100\n")
    fund.run("--as-of", f"{fund.closes.index[-2]:%F}")
    (tmp_path / "positions.csv").write_text("symbol,quantity\nA,-7\n")
    fund.run()
    changes = fund.closes["A"].diff().to_numpy()[-2:]
    np.testing.assert_allclose(fund.table("published")["realized"][-3:-1], 100 * changes)
    np.testing.assert_allclose(
        fund.table("traffic_lights").sort_values("date")["realized"][-3:-1], -7 * changes
    )


def test_actual_pnl_is_tested_beside_the_hypothetical_and_the_worse_sets_the_light(fund):
    fund.keys = 'pnl = "pnl.csv"'
    fund.configure(SETTINGS + "horizons = [1]\n")
    days = fund.closes.index[-89:]
    desks = pd.DataFrame({"desk": ["Equities/US", "Equities/Europe", "Macro"]})
    pnl = pd.DataFrame({"date": days}).merge(desks, how="cross").assign(actual=1.0)
    pnl.loc[pnl["date"].isin(days[::8]) & (pnl["desk"] == "Macro"), "actual"] = -1e7
    pnl.to_csv(fund.folder / "pnl.csv", index=False)
    fund.run()
    lights = fund.table("headlines").set_index("series")["traffic_light"]
    assert set(lights[lights == "red"].index) == {"fund", "fund/Macro"}
    rows = fund.table("traffic_lights").query("series == 'fund'").set_index("target_date")
    assert list(rows.loc[days[:2], "actual"]) == [2 - 1e7, 3]

    pnl.assign(desk="Marco").to_csv(fund.folder / "pnl.csv", index=False)
    said = fund.run(expect=3)
    assert "pnl.csv, row 2: unknown desk 'Marco'; did you mean 'Macro'?" in said.out + said.err


def test_whatif_gives_the_figures_that_the_trades_would_have_published(fund):
    day, trades = fund.closes.index[-2], fund.folder / "trades.csv"
    trades.write_text("desk,symbol,quantity\nEquities/US,A,90000\nMacro,B,-50\n")
    files = sorted(fund.store.rglob("*"))
    tried = json.loads(fund.command("whatif", trades, "--format", "json").out)
    shown = fund.command("whatif", trades)
    assert sorted(fund.store.rglob("*")) == files
    assert shown.status == 0
    assert "over its limit of 20,000" in shown.out

    held = fund.positions.tail(6).assign(date=day)
    fund.positions = pd.concat(
        [fund.positions, held.assign(quantity=held["quantity"] + [90000, 0, 0, 0, -50, 0])]
    )
    fund.write()
    fund.run("--as-of", f"{day:%F}")
    risk = pd.DataFrame(tried["risk"]).merge(fund.table("forecasts").query("date == @day"))
    assert set(risk["series"]) == set(SERIES) - {"fund/Equities/Europe"}
    np.testing.assert_allclose(risk[["var_after", "es_after"]], risk[["var", "es"]], 1e-9)
    limits = pd.DataFrame(tried["limits"])
    assert list(limits["status_before"]) == ["met", "breached", "met", "met", "met"]
    assert list(limits["status_after"]) == statuses(fund)


def test_whatif_keeps_a_type_and_multiplier_that_the_trade_states(published, tmp_path):
    def added_delta(text):
        (trades := tmp_path / "trades.csv").write_text(text)
        tried = json.loads(published.command("whatif", trades, "--format", "json").out)
        rows = pd.DataFrame(tried["sensitivities"]).set_index(["series", "measure"])
        return rows["value_after"].sub(rows["value_before"])["fund", "delta"]

    future = published.table("positions").query("type == 'future'").iloc[0]
    contract, symbol = future["value"] / future["quantity"], future["symbol"]
    assert added_delta(f"desk,symbol,quantity\nMacro,{symbol},1\n") == pytest.approx(contract)
    for field, text in ("type", "stock"), ("multiplier", 1):
        added = added_delta(f"desk,symbol,quantity,{field}\nMacro,{symbol},1,{text}\n")
        assert added == pytest.approx(contract / future["multiplier"])


def test_whatif_refuses_a_trade_that_it_cannot_value(published, tmp_path):
    (trades := tmp_path / "trades.csv").write_text("symbol,quantity\nA,1\nZZZ,5\n")
    said = published.command("whatif", trades)
    assert said.status == 2
    assert "trades.csv, row 3: unknown symbol 'ZZZ'" in said.err


def inline(tmp_path, count, estimators):
    prices = markets(450 if count > 2 else 260, count=count)
    held = ", ".join(f'{{ symbol = "{name}", amount = 100 }}' for name in prices)
    project = Project(
        tmp_path,
        f"estimators = {estimators}\nhorizons = [1]\nfit_window = 250\n"
        f'[[portfolios]]\nname = "book"\npositions = [{held}]\n',
    )
    for name, frame in prices.items():
        project.write_prices(name, frame[["date", "close"]])
    return project


def test_a_book_s_constituents_do_not_fail_under_an_estimator_for_books(tmp_path):
    project = inline(tmp_path, 2, ["copula"])
    project.run()
    assert (list(project.manifest()["series"]), project.manifest()["failures"]) == (["book"], {})


def test_a_large_book_of_amounts_gets_the_side_tables_asked_for_and_can_try_a_trade(tmp_path):
    project = inline(tmp_path, 21, ["hs", "hw"])
    project.config.write_text(project.config.read_text() + "forecast = false\n")
    project.run()
    assert set(project.table("contributions")["estimator"]) == {"hs", "hw"}
    assert project.table("copulas").empty
    made = project.table("exception_drivers").query("dimension == 'position'")["pnl"].sum()
    assert made == pytest.approx(
        project.table("traffic_lights").query("exception == True")["realized"].sum()
    )
    assert made < 0

    pd.DataFrame({"symbol": list(markets(1, count=21)), "amount": 100}).to_csv(
        tmp_path / "double.csv", index=False
    )
    risk = pd.DataFrame(
        json.loads(project.command("whatif", tmp_path / "double.csv", "--format", "json").out)[
            "risk"
        ]
    )
    np.testing.assert_allclose(risk["var_after"], 2 * risk["var_before"])
