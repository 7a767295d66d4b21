"""`varflow risk`, and the books that download what they hold. Yahoo is a fake."""

import json
import tomllib

import numpy as np
import pandas as pd
import pytest

from tests.projects import varflow
from tests.publishers import DAYS, FakeYahoo, closes, publishers
from varflow.data.sources.origins import public
from varflow.reports.figures import money
from varflow.tasks import survey

EXPORT = """\
Positions for account 12345678 as of {day}

Symbol,Description,Quantity,Price,Market Value
ACME,ACME CORP,1000,{acme:.2f},{acme_value:.2f}
CRUX.B,CRUX CLASS B,100,{crux:.2f},{crux_value:.2f}
"""
BOOK = """
estimators = ["hs"]
horizons = [1]
levels = [0.99]
[[portfolios]]
name = "fund"
path = "held.csv"
currency = "{}"
download = "yahoo"
retries = 0
"""


@pytest.fixture
def yahoo(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(survey, "_USUAL_ESTIMATORS", ["hs"])
    monkeypatch.setattr(public, "_FIRST_YEAR", 2023)
    yahoo = FakeYahoo(monkeypatch)
    yahoo.list("^GSPC", 5000)
    with publishers(monkeypatch) as yahoo.publishers:
        yield yahoo


def write_export(folder, acme, crux, day=DAYS[-1]):
    figures = {"acme": acme, "acme_value": 1000 * acme, "crux": crux, "crux_value": 100 * crux}
    (folder / "Positions_2024.csv").write_text(EXPORT.format(day=f"{day:%Y-%m-%d}", **figures))
    return "Positions_2024.csv"


def risk(*arguments, expect=0):
    said = varflow("risk", *arguments, "--format", "json")
    assert said.status == expect, said
    return json.loads(said.out)


def plain_var(*values):
    """The third worst of the last 250 days, for holdings given by their values on every day."""
    pnl = sum(each.pct_change() * each.iloc[-1] for each in values)
    return -np.sort(pnl[-250:])[2]


def run_book(folder, rows, currency="USD", expect=0):
    (folder / "held.csv").write_text(rows)
    (folder / "varflow.toml").write_text(BOOK.format(currency))
    said = varflow("run", "--direct", "--as-of", "2024-06-28")
    assert said.status == expect, said
    return pd.read_parquet(folder / "store/latest/positions").set_index("symbol")


def test_a_brokers_file_gives_its_var_and_a_configuration_that_runs(yahoo, tmp_path):
    acme, crux = yahoo.list("ACME", 50), yahoo.list("CRUX-B", 400)
    result = risk(file := write_export(tmp_path, 50, 400))
    assert sorted(yahoo.asked) == ["ACME", "CRUX-B", "^GSPC"]
    assert yahoo.publishers.asked == []
    assert (result["value"], result["stated_value"]) == (pytest.approx(90_000), 90_000)
    assert result["var"] == pytest.approx(plain_var(1000 * acme, 100 * crux))
    assert result["var_share"] == pytest.approx(result["var"] / 90_000)
    assert sum(each["var"] for each in result["contributions"]) == pytest.approx(result["var"])
    assert result["backtests"][0]["n"] == len(DAYS) - 251  # though the file is of the last day
    assert any("CRUX.B as CRUX-B" in each for each in result["assumed"])

    said = varflow("risk", file)
    for part in ("the file says 90,000", f"{result['var']:,.0f}", "Worst stress", "report.html"):
        assert part in said.out
    assert varflow("run", result["configuration"], "--direct").status == 0
    (tmp_path / "trade.csv").write_text("symbol,quantity\nACME,-1000\n")
    after = varflow("whatif", "trade.csv", "--store", "Positions-risk")
    assert money(plain_var(100 * crux)) in after.out

    configuration = tmp_path / "Positions-risk" / "varflow.toml"
    configuration.write_text(edited := configuration.read_text() + 'calendar = "XNYS"\n')
    assert "has your own settings" in varflow("risk", file).err
    assert configuration.read_text() == edited


def test_an_old_file_is_valued_on_its_day_and_held_through_a_split(yahoo, tmp_path):
    acme, crux = yahoo.list("ACME", 50, splits={"2024-06-17": 10}), yahoo.list("CRUX-B", 400)
    day = pd.Timestamp("2024-06-03")
    file = write_export(tmp_path, 10 * acme[day], crux[day], day)
    then = risk(file)
    assert (then["date"], then["reconciliation"]["status"]) == ("2024-06-03", "reconciled")
    assert then["var"] == pytest.approx(plain_var(10_000 * acme[:day], 100 * crux[:day]))
    now = risk(file, "--date", "2024-06-28")
    assert (now["value"], now["whole"]) == (pytest.approx(540_000), True)
    assert now["reconciliation"]["date"] == "2024-06-03"
    assert now["var"] == pytest.approx(plain_var(10_000 * acme, 100 * crux))


def test_options_and_bonds_bring_their_curve_volatility_and_spreads(yahoo, tmp_path):
    yahoo.list("ACME", 50)
    (tmp_path / "mixed.csv").write_text(
        "id,symbol,type,quantity,price,coupon,maturity,rating\n"
        ",ACME241220P00045000,,-10,1.50,,,\n"
        "US037833AK68,,bond,100000,97,4,2029-05-03,BB\n"
    )
    result = risk("mixed.csv", "--date", "2024-06-28")
    assert sorted(yahoo.asked) == ["ACME", "^GSPC"]
    assert result["whole"]
    used = pd.read_parquet(tmp_path / "mixed-risk/latest/position_sources")["symbol"]
    assert {"ACME", "UST 5Y", "VIX 6M", "BAMLH0A0HYM2"} <= set(used)
    keys = tomllib.loads((tmp_path / "mixed-risk/varflow.toml").read_text())
    assert keys["portfolios"][0]["time_passes"]


def test_own_files_are_recognised_and_nothing_is_downloaded(yahoo, tmp_path):
    (tmp_path / "prices").mkdir()
    series = {"ACME": closes(50, 1), "DOVE.L": closes(2500, 2), "GBPUSD=X": closes(1.25, 3)}
    for name, close in series.items():
        close.rename("Close").to_csv(tmp_path / "prices" / f"{name}.csv", index_label="Date")
    (tmp_path / "held.csv").write_text("symbol,quantity\nACME,1000\nDOVE.L,1000\n")
    result = risk("held.csv", "--prices", "prices/*.csv", "--currency", "USD")
    assert (yahoo.asked, yahoo.publishers.asked) == ([], [])
    assert result["value"] == pytest.approx(81_250)
    in_dollars = 10 * series["DOVE.L"] * series["GBPUSD=X"]
    assert result["var"] == pytest.approx(plain_var(1000 * series["ACME"], in_dollars))
    assert any("DOVE.L.csv holds prices in GBp" in each for each in result["assumed"])


def test_a_book_downloads_in_yahoos_currencies_and_outlives_an_outage(yahoo, tmp_path):
    yahoo.list("DOVE.L", 2500, "GBp")
    yahoo.list("DOVE", 7)  # another company
    yahoo.list("1234.T", 3000, "JPY")
    for pair, rate in {"GBPUSD=X": 1.25, "JPY=X": 150, "EURUSD=X": 1.1}.items():
        yahoo.list(pair, rate)
    rows = "symbol,exchange,quantity,price\nDOVE,London,1000,2500\n1234.T,,100,3000\n"
    expected = {"DOVE.L": pytest.approx(31_250 / 1.1), "1234.T": pytest.approx(2000 / 1.1)}
    assert run_book(tmp_path, rows, "EUR")["value"].to_dict() == expected
    assert sorted(yahoo.asked) == ["1234.T", "DOVE.L", "EURUSD=X", "GBPUSD=X", "JPY=X"]
    assert "rates_lag" in set(pd.read_parquet(tmp_path / "store/latest/notices")["code"])
    yahoo.is_down = True
    assert run_book(tmp_path, rows, "EUR", expect=3)["value"].to_dict() == expected


def test_only_tickers_are_sent_and_an_unknown_one_is_unpriced(yahoo, tmp_path):
    yahoo.list("ACME", 50)
    rows = "symbol,quantity\nACME,10\nGONE,5\nUS0378331005,1\nLoan to my brother,1\n"
    status = run_book(tmp_path, rows, expect=3)["status"]
    assert sorted(yahoo.asked) == ["ACME", "GONE"]
    assert status.drop("ACME").eq("unpriced").all()
