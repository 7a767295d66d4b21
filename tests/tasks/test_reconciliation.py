"""A book beside its file's own values, the series that its rows mean, and what stands in."""

import re

import numpy as np
import pandas as pd
import pytest

from tests.evenings import Evenings
from tests.holdings import DAYS, opened
from varflow.riskmodels.core.errors import InputError

VALUED = "Date,Symbol,Name,Quantity,Price,Value\n"


def valued(*rows, date="2024-06-28"):
    return VALUED + "".join(f"{date},{row}\n" for row in rows)


def pnl(found, move):
    """The book's gain when the stand-in's series moves by a share."""
    snapshot = found.book.on(found.book.last_day)
    market = found.book.factor_history.on(found.book.last_day)
    moves = [[np.log1p(move) * (each.name == "IDX") for each in market.factors.all]]
    return snapshot.positions.pnl(market, np.array(moves)).sum()


@pytest.mark.parametrize(("bolt", "status"), [(20_600, "reconciled"), (20_800, "differs")])
def test_a_book_differs_by_over_a_hundredth_of_its_gross(bolt, status):
    found = opened(valued("ACME,,-1000,50,-50000", f"BOLT,,100,{bolt / 100},{bolt}"))
    row = found.reconciled
    assert (row["stated_value"], row["value"]) == pytest.approx((bolt - 50_000, -30_000))
    assert (row["difference"], row["status"]) == (pytest.approx(20_000 - bolt), status)
    named = "held.csv, row 3: BOLT is 20,000.00, not 20,800.00"
    assert found.said("value_differs").endswith(f"of gross: {named}") == (status == "differs")


def test_each_date_has_a_row_and_only_the_last_bears_on_limits():
    days = [f"{day:%F}" for day in DAYS[[-5, -3, -1]]]
    rows = ["ACME,,100,,", "ACME,,100,60,6000", "ACME,,100,50,5000"]
    found = opened({f"{day}.csv": valued(x, date=day) for day, x in zip(days, rows, strict=True)})
    assert list(found.book.reconciliation["status"]) == ["not_stated", "differs", "reconciled"]
    assert found.complaints == {"price_mismatch", "value_differed"}


def test_a_total_shows_that_a_row_is_lost():
    found = opened(valued("ACME,,100,50,5000", "Total,,,,25000"))
    assert (found.reconciled["stated_value"], found.reconciled["status"]) == (25_000, "differs")
    assert "the total of held.csv is 20,000.00 more than its rows" in found.said("value_differs")


def test_a_morning_s_file_is_compared_with_the_close_before():
    found = opened(valued("ACME,,103,48.5437,5000", "BOLT,,103,194.1748,20000"))
    assert found.reconciled["price_date"] == DAYS[-2]
    assert found.reconciled["difference"] == pytest.approx(0, abs=0.01)
    assert found.values == {"ACME": 5150, "BOLT": 20_600}


def test_a_bond_reconciles_with_or_without_its_accrued_interest():
    text = "date,isin,type,coupon,maturity,quantity,price,value\n"
    for stated in (990_000, 1_014_000):  # 30/360: 144 days of a 6% coupon
        found = opened(f"{text}2024-06-28,US000000AA10,bond,6,2030-02-04,1000000,99,{stated}\n")
        assert found.values == {"US000000AA10": 1_014_000}
        assert found.reconciled["difference"] == pytest.approx(0, abs=0.01)


def test_a_future_s_notional_shows_its_multiplier_and_checks_one_that_is_stated():
    text = "symbol,type,quantity,price,notional,market value,multiplier\nIDX,future,-2,100,25000,0,"
    assert opened(text).positions["exposure"][0] == pytest.approx(-25_000)
    assert opened(text).reconciled["status"] == "reconciled"
    assert opened(text + "50").reconciled["status"] == "differs"


def test_values_tell_pence_from_pounds_where_the_source_does_not():
    for price, value in ((2500, 25_000), (25, 25_000), (2500, 2_500_000)):
        found = opened(valued(f"DOVE.L,,1000,{price},{value}"), "GBP", unstated=("DOVE.L",))
        assert (found.values, found.complaints) == ({"DOVE.L": value}, set())


def test_a_security_in_a_cash_account_is_no_cash_at_any_price():
    found = opened(
        "Symbol,Description,Quantity,Last Price,Current Value,Rating (A),Rating (B),Type\n"
        "-BOLT240920C230,,1,1.00,100,,,Cash\n"
        "91282CZZ1,TREAS NTS 5% 06/28/2029,1000,100,1000,,,Cash\n"
        "NOPE,NOPE INC,3,100,300,,,Cash\n"
    )
    assert list(found.positions["type"]) == ["option", "bond", "stock"]


def test_a_futures_code_has_its_usual_multiplier_only_where_contracts_are_counted():
    assert opened("symbol,quantity\n/ESU24,2\n").values == {"ES=F": 500_000}
    in_units = "symbol,type,quantity,price,notional\nESU4,future,100,5000,500000\n"
    assert opened(in_units).values == {"ES=F": 500_000}


def test_yahoo_s_dates_are_those_of_quotes_and_its_watched_symbols_are_not_held():
    found = opened(
        "Symbol,Current Price,Date,Time,Quantity\nACME,48.54,2024/06/27,16:00 EDT,1000\n"
        "WRAP,24.27,2024/06/27,16:00 EDT,\nBOLT,200,2024/06/28,02:15 UTC,10\n"
    )
    assert found.values == {"ACME": 50_000, "BOLT": 2000}


def test_a_book_that_turns_over_wholly_keeps_its_dates():
    text = "date,symbol,quantity,price\n2024-06-26,ACME,10,50\n2024-06-28,BOLT,10,200\n"
    assert opened(text).values == {"BOLT": 2000}


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (["ACME,,100,50,5000", "BOLT,,10,200,2000", "Aktier,,,,7000"], 7000),
        (["Aktier,,,,7000", "ACME,,100,50,5000", "BOLT,,10,200,2000"], 7000),
        (["ACME,,100,50,5000", "Cash,,,,5000"], 10_000),
        (["ACME,,100,50,5000", "ACME,,60,50,3000", "ACME,,40,50,2000"], 10_000),
        (["ACME,,100,50,5000", ",,60,50,3000", ",,40,50,2000"], 5000),
        (["ACME,,100,50,5000", "ACME,2023-01-05,60,50,3000", "ACME,2023-02-07,40,50,2000"], 5000),
    ],
    ids=["total", "heading", "cash", "three lots", "blank lots", "dated lots"],
)
def test_only_a_row_that_counts_others_again_is_left_out(rows, expected):
    found = opened(valued(*rows))
    assert (sum(found.values.values()), found.complaints) == (expected, set())


def test_an_amount_is_a_number_of_shares_only_if_the_arithmetic_says_so():
    assert opened("Symbol,Amount,Closing,Worth\nACME,500,50,25000\n").values == {"ACME": 25_000}
    assert opened("Symbol,Amount,Closing,Lots\nACME,500,50,10\n").values == {"ACME": 500}


def test_columns_name_the_headers_and_a_blank_says_that_there_is_none():
    text = "Papier,Bestand,Value\nACME,10,1\n"
    with pytest.raises(InputError, match=r"columns = \{ symbol ="):
        opened(text)
    columns = {"symbol": "Papier", "quantity": "Bestand", "market_value": ""}
    found = opened(text, columns=columns)
    assert (found.values, found.complaints) == ({"ACME": 500}, set())
    with pytest.raises(InputError, match="unknown field 'symbl'; did you mean 'symbol'"):
        opened(text, columns={"symbl": "Papier"})


def test_a_guess_needs_the_stated_price_or_else_the_same_letters():
    found = opened("symbol,quantity\nCRUX.B,10\nCRUXB,10\nACME UW,100\nBOLT.AX,1\n")
    assert found.values == {"ACME": 5000, "CRUX-B": 8000, "BOLT.AX": 0}
    assert "ACME UW as ACME, CRUX.B as CRUX-B, CRUXB as CRUX-B" in found.said("symbol_guessed")
    found = opened(valued("ACME,,1,50,50", "CRUX.B,,10,30,300", "BOLD,,1,7,7"))
    assert list(found.positions["status"]) == ["ok", "unpriced", "unpriced"]
    assert "CRUX-B has another price" in found.said("unpriced")
    assert "did you mean" not in found.said("unpriced")


def test_a_name_is_matched_only_by_its_very_price_and_first_letter():
    rows = ["ACME,,1,50,50", ",Bolt Industries,1,200,200", ",Crux Holdings,1,401,401"]
    found = opened(valued(*rows, ",Zenith Group,1,25,25"))
    assert found.values == {"ACME": 50, "BOLT": 200, "Crux Holdings": 0, "Zenith Group": 0}


def test_two_companies_with_one_ticker_stay_apart_and_the_hint_mends_it():
    text = valued("ACME,Acme Corp,100,50,5000", "ACME,Acme Holdings,10,200,2000")
    found = opened(text)
    assert list(found.positions["status"]) == ["ok", "unpriced"]
    named = re.search(r"`securities` file, under the id '(.*)'", found.said("unpriced"))[1]
    mended = opened(text, listing=f"id,symbol\n{named},BOLT\n")
    assert (mended.values, mended.complaints) == ({"ACME": 5000, "BOLT": 2000}, set())


def test_the_securities_file_gives_series_terms_and_labels_but_the_row_comes_first():
    listing = (
        "id,symbol,type,multiplier,sector,Country,rating,Desk Head\n"
        "US00000A1010,ACME,,,Tools,US,A,Kim\nmini,IDX,future,5,,,,\nbig,IDX,future,50,,,,\n"
    )
    text = "symbol,cusip,quantity,multiplier\nAC,00000A101,10,\nMINI,,1,\nBIG,,1,20\n"
    rows = opened(text, listing=listing).positions.set_index("written_symbol")
    assert rows["exposure"].to_dict() == pytest.approx({"AC": 500, "MINI": 500, "BIG": 2000})
    described = rows.loc["AC", ["symbol", "sector", "country", "rating", "labels"]]
    assert list(described) == ["ACME", "Tools", "US", "A", '{"desk_head": "Kim"}']


@pytest.mark.parametrize(
    ("listing", "message"),
    [
        ("id,type\nA,barrier\n", "securities.csv, row 2: the type 'barrier' is none of"),
        ("id,coupon\nA,high\n", "securities.csv, row 2: coupon 'high' is not a number"),
        ("id,symbol\nA,ACME\nA,BOLT\n", "row 3: id 'A' is on an earlier row too"),
        ("name,sector\nA,Tools\n", "unknown column 'id'"),
    ],
)
def test_a_fault_in_the_securities_file_is_named(listing, message):
    with pytest.raises(InputError, match=message):
        opened("symbol,quantity\nACME,1\n", listing=listing)


def test_labels_and_guesses_leave_the_published_key_as_it_is():
    plain = opened("symbol,quantity\nACME,100\nBOLT,10\n").book.written
    rich = "symbol,name,isin,sector,quantity,price,value\nACME,A,US1,T,100,50,5000\n"
    assert (opened(rich + "BOLT,B,US2,U,10,200,2000\n").book.written == plain).all()


def test_a_share_stands_in_by_its_value_and_a_worthless_line_is_set_aside():
    text = valued("ACME,,1940,50,97000", "NOPE,,30,100,3000", "CVR,,400,0,0")
    without = opened(text)
    assert list(without.positions["status"]) == ["ok", "unpriced"]
    assert "`stand_in`" in without.said("stand_in_possible")
    assert without.said("worthless").endswith("CVR")
    found = opened(text, stand_in="IDX")
    assert list(found.positions["status"]) == ["ok", "stand_in"]
    assert (found.complaints, found.reconciled["status"]) == ({"stand_in"}, "reconciled")
    assert "held.csv, row 3: unknown symbol 'NOPE'" in found.said("stand_in")
    assert pnl(found, -0.1) == pytest.approx(-300)
    assert "stand_in_share" in opened(text, stand_in="IDX", max_stand_in=0.029).complaints
    assert opened(text, stand_in="IDK").complaints == {"stand_in_unknown", "unpriced"}


def test_a_row_with_no_value_stays_unpriced_unless_its_weight_gives_one():
    text = "Ticker,Shares Held,Weight\nACME,1000,50\nBOLT,200,40\nNOPE,7,{}\n"
    assert opened(text.format(10), stand_in="IDX").values["NOPE"] == 10_000
    assert "unpriced" in opened(text.format(""), stand_in="IDX").complaints


def test_an_option_whose_terms_cannot_be_read_never_stands_in_as_a_share():
    rows = "ACME,,100,50,5000", "BOLT,,,,-340", "100 20 SEP 24 220 CALL,,-1,3.4,-340"
    found = opened(valued(*rows), stand_in="IDX")
    assert list(found.positions["status"]) == ["unpriced", "ok"]


def test_debt_stands_in_by_its_duration_and_a_derivative_by_its_notional():
    found = opened(
        "symbol,type,quantity,notional,market value,duration,coupon,maturity\n"
        "ACME,,1000,,50000,,,\nPOOL,mortgage,,,100000,4.5,,\n"
        "CALL,mortgage,,,100000,,5,2034-06-28\nXXU4,future,-2,80000,0,,,\n"
        "SWP,variance swap,1,,5,,,\n",
        stand_in="IDX",
    )
    rows = found.positions.set_index("symbol")
    assert rows.loc["POOL", "dv01"] == pytest.approx(45)
    assert rows.loc["CALL", "dv01"] == pytest.approx(78.7, abs=0.1)  # (1 − e^−0.5) / 5%
    assert list(rows.loc["XXU4", ["value", "exposure"]]) == pytest.approx([0, -80_000])
    assert pnl(found, -0.1) == pytest.approx(8000)
    assert rows.loc["SWP", "status"] == "unpriced"


def test_a_run_keeps_the_table_and_meets_no_limit_on_a_book_that_differs(tmp_path):
    project = Evenings(tmp_path, 'limits = [{ series = "fund", var = 1e9 }]')
    keys = 'calendar = "B", stand_in = "B", securities = "listed.csv"'
    project.config.write_text(project.config.read_text().replace('calendar = "B"', keys))
    (tmp_path / "listed.csv").write_text("id,symbol,sector\nAlpha,A,Tools\n")

    def evening(day, factor, unknown):
        value = 100 * project.true["A"].iloc[day - 1]
        rows = f"Alpha,100,{factor * value}\nNOPE,1,{unknown * value}\n"
        (tmp_path / "held" / f"{project.date(day)}.csv").write_text(
            f"symbol,quantity,value\n{rows}"
        )
        project.evening(day)
        return project.table("limits")["status"].item()

    assert evening(140, 1, 0.04) != "unchecked"
    assert project.table("desks")["stand_in_share"].item() == pytest.approx(0.04 / 1.04)
    assert project.table("positions")["sector"][0] == "Tools"
    assert evening(141, 1, 0.06) == "unchecked"
    assert evening(142, 1.2, 0.04) == "unchecked"
    assert list(project.table("reconciliation")["status"]) == ["reconciled"] * 2 + ["differs"]
    said = project.table("notices").query("code == 'value_differs'")["text"].item()
    project.correct(re.search("add `(.*)` to the corrections", said)[1])
    assert evening(142, 1.2, 0.04) == "met"


@pytest.mark.parametrize(
    "name", ["IShares_IVV_holdings_20221230_resp.csv", "Invesco_QQQ_holdings_20230113.csv"]
)
def test_a_fund_s_own_file_is_held_whole(reference_data, name):
    content = (reference_data / "holdings" / name).read_bytes()
    rows = pd.read_csv(reference_data / "holdings" / name, skiprows=9 * ("IVV" in name))
    stated = rows.filter(regex="Market ?Value").iloc[:, 0].str.replace(",", "").astype(float).sum()
    for day in (b"Dec 30, 2022", b"01/13/2023"):
        content = content.replace(day, b"2024-06-28")
    found = opened(content, stand_in="IDX")
    assert found.positions["value"].sum() == pytest.approx(stated, rel=1e-9)
    assert "unpriced" not in set(found.positions["status"])
