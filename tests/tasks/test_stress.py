"""Bonds, options, stress tests and capital, from files to tables, limits, `whatif` and Python."""

import json

import numpy as np
import pandas as pd
import pytest

import varflow
from tests.mixed_books import DATES, POSITIONS, TENORS, levels, moves, plain_pnl
from tests.projects import Project

SETTINGS = """
start = 2010-05-03
estimators = ["hs"]
levels = [0.99]
horizons = [1]
scenarios = [
    { name = "crash", shocks = { BIG = -0.2, VOL = 1.0, UST = 0.01 } },
    { name = "autumn", from = 2008-09-12, to = 2008-10-10 },
]
limits = [
    { series = "fund", scenario = "crash", max = 500_000 },
    { series = "fund/Options", measure = "vega", max = 3000 },
    { series = "fund", measure = "basel_2_5", max = 1e9 },
]
sources = [
    { path = "prices.csv", currency = "USD", forecast = false },
    { path = "WHEAT.csv", currency = "USD", forecast = false, risk_class = "commodity" },
    { path = "fx.csv", kind = "fx", pair = "PLNUSD" },
    { path = "VOL.csv", kind = "volatility" },
    { path = "UST.csv", kind = "curve", currency = "USD", rates = "zero" },
    { path = "Y10.csv", kind = "yield" },
]
[[portfolios]]
name = "fund"
path = "positions.csv"
currency = "USD"
calendar = "BIG"
[[portfolios]]
name = "amounts"
positions = [{ symbol = "BIG", amount = 1e6 }, { symbol = "Y10", amount = 2e6, maturity = 10 }]
"""
CRASH = pd.DataFrame([{"BIG": np.log(0.8), "VOL": np.log(2), **dict.fromkeys(TENORS, 0.01)}])
MARKET = levels().rename_axis("date")
PRICES = MARKET[["BIG", "SMALL", "YOUNG"]]
CURVE = 100 * MARKET[list(TENORS)].set_axis(["1Y", "10Y"], axis=1)
HELD = POSITIONS.assign(date="2009-01-02")


def write(folder, positions):
    project = Project(folder)
    project.config.write_text(SETTINGS)
    closes = {"WHEAT": MARKET["WHEAT"], "fx": MARKET["PLN"], "VOL": 100 * MARKET["VOL"]}
    for name, each in (closes | {"Y10": CURVE["10Y"]}).items():
        each.rename("close").to_csv(folder / f"{name}.csv")
    PRICES.to_csv(folder / "prices.csv")
    CURVE.to_csv(folder / "UST.csv")
    positions.to_csv(folder / "positions.csv", index=False)
    return project


@pytest.fixture(scope="module")
def fund(tmp_path_factory):
    project = write(tmp_path_factory.mktemp("stress"), HELD)
    project.run()
    return project


def indexed(project, table, key, figure):
    return project.table(table).set_index(["series", key])[figure].sort_index()


def test_var_outcomes_and_stress_equal_a_plain_valuation(fund):
    rows = fund.table("forecasts").query("series == 'fund'").set_index("date")
    for day in DATES[[-15, -2]]:
        pnl = plain_pnl(moves(1), day).sum(axis=1)
        assert rows.at[day, "var"] == pytest.approx(-np.sort(pnl[:day][-250:])[2], rel=1e-9)
        assert rows.at[day, "realized"] == pytest.approx(pnl.shift(-1)[day], rel=1e-7)
    crash = indexed(fund, "scenarios", "scenario", "pnl")["fund", "crash"]
    assert crash == pytest.approx(plain_pnl(CRASH).sum(axis=None), rel=1e-9)
    limits = fund.table("limits").set_index("measure")
    assert limits.at["scenario crash", "var"] == -crash
    assert set(limits["status"]) == {"met"}
    assert indexed(fund, "capital_parts", "part", "value")["fund", "es_horizon_60"] > 0


def test_desks_sum_their_positions_sensitivities_and_their_carry(fund):
    greeks = ["delta", "gamma", "vega", "dv01"]
    by_desk = fund.table("positions").query("series == 'fund'").groupby("desk")[greeks].sum()
    table = fund.table("sensitivities").set_index("series")[greeks]
    np.testing.assert_allclose(table.loc["fund/" + by_desk.index], by_desk)
    carry = fund.table("carry").set_index("series")
    assert (carry.loc["fund/Options", "decay"] > 0).all() and "fund/Cash" not in carry.index
    assert carry.loc["fund", "carry"].tolist() == carry.loc["fund/Macro", "carry"].tolist()


def test_a_portfolio_of_constant_amounts_is_stressed_too(fund):
    autumn = moves(1)["2008-09-15":"2008-10-10"].sum()
    expected = 1e6 * np.expm1(autumn["BIG"]) + 2e6 * np.expm1(-10 * autumn["UST 10Y"])
    results = fund.table("scenarios").query("series == 'amounts'").set_index("scenario")
    assert results.at["Lehman 2008", "pnl"] == pytest.approx(expected, rel=1e-9)
    assert results.loc["crash", ["pnl", "unmoved"]].tolist() == [pytest.approx(-2e5), "Y10"]
    var = fund.table("forecasts").query("series == 'amounts'").set_index("date")["var"][DATES[-1]]
    capital = indexed(fund, "capital", "measure", "value")
    assert capital["amounts", "var_10d"] == pytest.approx(np.sqrt(10) * var, rel=1e-9)


def test_whatif_gives_what_a_run_with_the_trade_would(fund, tmp_path):
    trade = POSITIONS[6:7].assign(quantity=-20_000)
    trade.to_csv(tmp_path / "trade.csv", index=False)
    said = fund.command("whatif", tmp_path / "trade.csv", "--format", "json")
    tried = {
        name: pd.DataFrame(rows)
        for name, rows in json.loads(said.out).items()
        if isinstance(rows, list)
    }
    after = write(
        tmp_path / "after",
        pd.concat([HELD, pd.concat([HELD, trade]).assign(date=f"{DATES[-1]:%F}")]),
    )
    after.run()
    for table, key, figure in ("scenarios", "scenario", "pnl"), ("capital", "measure", "value"):
        rows = tried[table].set_index(["series", key])
        assert len(rows) >= 4
        for when, project in ("before", fund), ("after", after):
            expected = indexed(project, table, key, figure)[rows.index]
            np.testing.assert_allclose(rows[f"{figure}_{when}"], expected, rtol=1e-7)
    assert tried["limits"]["status_after"].tolist() == ["breached", "breached", "met"]
    assert "imcc" in fund.command("whatif", tmp_path / "trade.csv").out


def test_python_gives_the_runs_tables(fund):
    risk = varflow.portfolio_risk(
        HELD,
        MARKET[[*PRICES, "WHEAT"]],
        name="fund",
        currency="USD",
        currencies=dict.fromkeys([*PRICES, "WHEAT", "UST"], "USD"),
        fx=MARKET["PLN"].rename("PLNUSD"),
        volatilities=100 * MARKET["VOL"],
        curves={"UST": CURVE},
        rates="zero",
        calendar="BIG",
        scenarios=[{"name": "crash", "shocks": {"BIG": -0.2, "VOL": 1.0, "UST": 0.01}}],
        risk_classes={"WHEAT": "commodity"},
        estimators=["hs"],
        horizons=[1],
        start="2010-05-03",
    )
    for table, key, figure in ("scenarios", "scenario", "pnl"), ("capital", "measure", "value"):
        rows = getattr(risk, table).set_index(["series", key])[figure]
        np.testing.assert_allclose(rows, indexed(fund, table, key, figure)[rows.index], rtol=1e-7)


def test_what_is_refused_is_named_and_the_book_never_passes_for_whole(tmp_path):
    held = HELD.assign(style=[""] * 7 + ["Bermudan"], callable=[""] * 5 + ["yes", "", ""])
    project = write(tmp_path, pd.concat([held, HELD[:1].assign(type="swaption")]))
    said = project.run(expect=3)
    reasons = " ".join(project.table("positions")["reason"].dropna())
    for word in ("row 7", "'callable'", "row 9", "'bermudan'", "row 10", "'swaption'"):
        assert word in reasons, said
    for table in ("capital", "scenarios"):
        notes = project.table(table).query("series == 'fund'")["note"]
        assert notes.str.contains("leaves out 3 positions").all()
    assert set(project.table("limits")["status"]) == {"unchecked"}
