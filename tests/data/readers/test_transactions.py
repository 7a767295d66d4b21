"""Lists of trades: brokers' layouts with invented figures, and their sums."""

import numpy as np
import pandas as pd
import pytest

from tests.evenings import Evenings
from varflow.api.market_frames import markets_from_frames
from varflow.data.config.portfolios import Portfolio
from varflow.data.readers.positions.reader import PositionReader
from varflow.data.readers.positions.trade_lists import TradesGiven
from varflow.data.readers.positions.transactions import read_transactions
from varflow.riskmodels.analysis.positions_table import position_rows
from varflow.riskmodels.books.desk import gross_exposures
from varflow.riskmodels.books.transactions import summed, with_trades
from varflow.riskmodels.core.errors import InputError
from varflow.tasks.books.open import open_book

PORTFOLIO = Portfolio(name="fund", trades=".", calendar="24/5")
KNOWN = {"ACME", "BOLT"}

# Each ends with 70 ACME and 5 BOLT, after a first purchase on 3 June and a last trade on the 24th.
EXPORTS = {
    "plain": """Date,Symbol,Action,Quantity
2024-06-03,ACME,Buy,100
2024-06-10,BOLT,Buy,5
2024-06-24,ACME,Sell,30
""",
    "Zerodha": """symbol,trade_date,exchange,trade_type,quantity,price
ACME,2024-06-03,NSE,buy,100,50
BOLT,2024-06-10,NSE,buy,5,200
ACME,2024-06-24,NSE,sell,30,50
""",
    "Schwab": """"Transactions for account ...123 as of 06/28/2024 10:00 ET"
"Date","Action","Symbol","Description","Quantity","Price","Fees & Comm","Amount"
"06/25/2024 as of 06/24/2024","Sell","ACME","ACME CORP","30.5","$50.00","$0.03","$1,524.97"
"06/20/2024","Reinvest Shares","ACME","ACME CORP","0.5","$50.00","","-$25.00"
"06/20/2024","Reinvest Shares","CASXX","A MONEY FUND","46.23","$1.00","","-$46.23"
"06/20/2024","Reinvest Dividend","ACME","ACME CORP","","","","$25.00"
"06/18/2024","Cancel Buy","BOLT","BOLT INC","4","$200.00","","$800.00"
"06/17/2024","Buy","BOLT","BOLT INC","4","$200.00","","-$800.00"
"06/14/2024","Journaled Shares","BOLT","BOLT INC","-3","$200.00","",""
"06/13/2024","Security Transfer","BOLT","BOLT INC","8","","",""
"06/12/2024","Advisor Fee","","TO ADVISOR","","","","-$5.00"
"06/03/2024","Buy","ACME","ACME CORP","100","$50.00","","-$5,000.00"
Transactions Total,"","","","","","","-$3,480.03"
""",
    "Fidelity": """

Run Date,Action,Symbol,Description,Type,Quantity,Price ($),Commission ($),Amount ($)
06/24/2024, YOU SOLD ACME CORP (ACME) (Cash),ACME,ACME CORP,Cash,-30,50,,1500
06/20/2024, DIVIDEND RECEIVED BEST BUY (BBY) (Cash),BBY,BEST BUY,Cash,0.000,,,12
06/13/2024, YOU BOUGHT BOLT SHORT FUND (BOLT) (Cash),BOLT,BOLT SHORT FUND,Cash,5,200,,-1000
06/03/2024, YOU BOUGHT ACME CORP (ACME) (Margin),ACME,ACME CORP,Margin,100,50,,-5000
06/01/2024, Electronic Funds Transfer Received (Cash),,No Description,Cash,0.000,,,9000

"Date downloaded 06/28/2024 10:41 pm"
""",
    "Robinhood": """Activity Date,Settled,Instrument,Description,Trans Code,Quantity,Price,Amount
6/24/2024,6/25/2024,ACME,Acme,Sell,30,$50.00,"$1,500.00"
6/21/2024,6/21/2024,ACME,Option Expiration for ACME 6/21/2024 Call $55.00,OEXP,1,,
6/20/2024,6/20/2024,ACME,Cash Div: R/D 2024-06-10,CDIV,,,$1.20
6/14/2024,6/17/2024,ACME,ACME 6/21/2024 Call $55.00,STO,1,$0.40,$39.96
6/13/2024,6/14/2024,BOLT,Bolt,Buy,5,$200.00,"($1,000.00)"
6/3/2024,6/4/2024,ACME,Acme,Buy,100,$50.00,"($5,000.00)"
,,,The data provided is for informational purposes only.,,,,
""",
    "Trading 212": """Action,Time,Ticker,Name,No. of shares,Price / share,Total,Currency (Total)
Deposit,2024-06-01 11:45:06.326,,,,,9000.00,EUR
Market buy,2024-06-03 14:30:03.613,ACME,Acme,100.0000,50.00,4600.00,EUR
Limit buy,2024-06-13 14:30:06,BOLT,Bolt,5.0000,200.00,920.00,EUR
Dividend (Dividend),2024-06-20 12:05:25,ACME,Acme,100.0000,0.23,21.00,EUR
Market sell,2024-06-24 14:30:05.104,ACME,Acme,30.0000,50.00,1380.00,EUR
""",
    "Revolut": """Date,Ticker,Type,Quantity,Price per share,Total Amount,Currency
2024-06-03T13:30:10.514Z,ACME,BUY - MARKET,100,$50.00,"$5,000",USD
2024-06-13T13:30:10.514Z,BOLT,BUY - LIMIT,5,$200.00,"$1,000",USD
2024-06-15T09:06:58.899Z,BOLT,TRANSFER FROM ONE LTD TO ANOTHER UAB,5,,$0,USD
2024-06-24T13:30:00.797Z,ACME,SELL - MARKET,30,$50.00,"$1,500",USD
""",
    "Swissquote": """Date;Transaction;Symbol;Name;Quantity;Unit price;Net Amount;Currency
24-06-2024 10:37:37;Sell;ACME;Acme;30.0;50.00;1490.00;USD
20-06-2024 16:35:13;Dividend;ACME;Acme;1.0;23.00;23.00;USD
19-06-2024 18:01:13;Custody Fees;;;1.0;50.00;-53.85;CHF
13-06-2024 15:30:02;Buy;BOLT;Bolt;5.0;200.00;-1005.00;USD
03-06-2024 15:30:02;Buy;ACME;Acme;100.0;50.00;-5010.00;USD
""",
}
ONLY_AS_TRADES = {
    "German": """Datum;Symbol;Richtung;Anzahl
03.06.2024;ACME;Kauf;100,0
13.06.2024;BOLT;Kauf;5,0
24.06.2024;ACME;Verkauf;30,0
""",
    "Interactive Brokers": """Statement,Header,Field Name,Field Value
Statement,Data,Period,"June 1, 2024 - June 28, 2024"
Trades,Header,DataDiscriminator,Asset Category,Currency,Symbol,Date/Time,Quantity,T. Price
Trades,Data,Order,Stocks,USD,ACME,"2024-06-03, 09:30:01",100,50
Trades,Data,Order,Stocks,USD,ACME,"2024-06-24, 15:30:01",-30,50
Trades,Data,ClosedLot,Stocks,USD,ACME,2024-06-03,30,50
Trades,SubTotal,,Stocks,USD,ACME,,70,
Trades,Data,Order,Stocks,USD,BOLT,"2024-06-13, 09:30:01",5,200
Trades,Data,Order,Forex,USD,EUR.USD,"2024-06-13, 09:31:01","-1,000",1.1
""",
    "Vanguard": """Account Number,Investment Name,Symbol,Shares,Share Price,Total Value,
1,ACME CORP,ACME,70,50,3500,

Account Number,Trade Date,Transaction Type,Investment Name,Symbol,Shares,Share Price,Account Type,
1,2024-06-03,Buy,ACME CORP,ACME,100.00000,50.0,CASH,
1,2024-06-03,Sweep out,MONEY MARKET,VMFXX,5000.00000,1.0,CASH,
1,2024-06-13,Buy,BOLT INC,BOLT,5.00000,200.0,CASH,
1,2024-06-24,Sell,ACME CORP,ACME,-30.00000,50.0,CASH,
""",
}


def positions(text):
    return PositionReader("fund", "USD", KNOWN).files([("held.csv", text.encode())])


def read(*texts):
    files = [(f"trades{place}.csv", text.encode()) for place, text in enumerate(texts)]
    return read_transactions(PORTFOLIO, files, PositionReader("fund", "USD", KNOWN).frame)


def by_date(ledger):
    rows = pd.DataFrame({"date": ledger.date, "quantity": ledger.quantity})
    rows["symbol"] = ledger.securities.symbol[ledger.security]
    return rows.pivot_table("quantity", "date", "symbol", "sum", fill_value=0)


def last_held(ledger):
    return by_date(ledger).iloc[-1].loc[lambda held: held != 0].to_dict()


@pytest.mark.parametrize("broker", EXPORTS | ONLY_AS_TRADES)
def test_a_broker_s_export_sums_to_what_is_held(broker):
    ledger = summed(read((EXPORTS | ONLY_AS_TRADES)[broker])[0])
    assert last_held(ledger) == {"ACME": 70, "BOLT": 5}
    assert [str(ledger.date[0]), str(ledger.date[-1])] == ["2024-06-03", "2024-06-24"]


@pytest.mark.parametrize("broker", EXPORTS)
def test_trades_are_never_taken_for_positions(broker):
    with pytest.raises(TradesGiven, match="`trades`"):
        positions(EXPORTS[broker])


def test_daily_files_of_trades_are_not_either_but_positions_may_say_buy_and_sell():
    def files(header, rows):
        texts = [f"date,symbol,{header},quantity\n" + "\n".join(each) + "\n" for each in rows]
        named = [(f"{place}.csv", text.encode()) for place, text in enumerate(texts)]
        return PositionReader("fund", "USD", KNOWN).files(named)

    with pytest.raises(TradesGiven):
        files("action", [["2024-06-03,ACME,Buy,100"], ["2024-06-04,BOLT,Buy,5"]])
    with pytest.raises(TradesGiven):
        files("side", [["2024-06-03,ACME,Buy,9", "2024-06-04,BOLT,Buy,5", "2024-06-05,ACME,S,2"]])
    days = [[f"2024-06-0{day},ACME,Buy,100", f"2024-06-0{day},BOLT,Sell,5"] for day in (3, 4)]
    for header in ("side", "action"):
        assert last_held(files(header, days)) == {"ACME": 100, "BOLT": -5}


def test_a_row_that_is_not_understood_is_refused_by_its_place():
    with pytest.raises(InputError, match=r"trades0.csv, row 5.*Novation"):
        read(EXPORTS["plain"] + "2024-06-25,ACME,Novation,7\n")
    with pytest.raises(InputError, match=r"row 5.*no quantity"):
        read(EXPORTS["plain"] + "2024-06-25,ACME,Buy,\n")
    with pytest.raises(InputError, match=r"trades0.csv, row 4.*above 0"):
        read(
            "date,symbol,quantity,multiplier\n"
            + "2024-06-03,ACME,1,1\n" * 2
            + "2024-06-04,BOLT,1,0"
        )
    with pytest.raises(InputError, match=r"row 5.*not a date"):
        read(EXPORTS["plain"] + ",ACME,Buy,7\n")


def test_exports_that_overlap_count_once_and_two_equal_fills_twice():
    later = "Date,Symbol,Action,Quantity\n2024-06-24,ACME,Sell,30\n" + "2024-06-25,BOLT,Buy,1\n" * 2
    trades, notices = read(EXPORTS["plain"], later)
    assert last_held(summed(trades)) == {"ACME": 70, "BOLT": 7}
    assert notices[-1].code == "trades_repeated"


@pytest.mark.parametrize("seed", range(3))
def test_each_day_holds_the_last_positions_and_the_trades_since(seed):
    random = np.random.default_rng(seed)
    dates = pd.bdate_range("2024-06-03", periods=20)
    trades, held = (
        pd.DataFrame({"date": days, "symbol": random.choice(sorted(KNOWN), len(days))}).assign(
            quantity=random.choice([-0.2, -0.1, 0.1, 0.3], len(days))
        )
        for days in (random.choice(dates, 40), dates[[3, 3, 12]])
    )
    found = by_date(
        summed(
            with_trades(positions(held.to_csv(index=False)), read(trades.to_csv(index=False))[0])
        )
    )
    assert list(found.index) == sorted({*held["date"], *trades["date"][trades["date"] > dates[3]]})
    for date, row in found.iterrows():
        stamp = held["date"][held["date"] <= date].max()
        since = trades[(trades["date"] > stamp) & (trades["date"] <= date)]
        both = pd.concat([held[held["date"] == stamp], since]).groupby("symbol")["quantity"].sum()
        np.testing.assert_allclose(row, both.reindex(row.index).fillna(0), atol=1e-12)


@pytest.mark.parametrize(("adjusted", "stated"), [(1, 1), (1, 0), (0, 1)])
@pytest.mark.parametrize(
    ("ratio", "entries"),
    [
        (10, ["Stock Split,ACME,900"]),
        (10, ["Stock split close,ACME,100", "Stock split open,ACME,1000"]),
        (0.2, ["Reverse Split,ACME,20", "Reverse Split,000000AA1,-100"]),
    ],
)
def test_a_split_among_the_trades_counts_once(adjusted, stated, ratio, entries):
    dates = pd.bdate_range("2024-05-01", "2024-06-28")
    worth = pd.Series(50 * np.exp(0.01 * np.sin(np.arange(len(dates)))), dates)
    closes = (worth / np.where(adjusted | (dates >= "2024-06-17"), ratio, 1)).to_frame("close")
    if stated:
        closes["split"] = np.where(dates == "2024-06-17", ratio, np.nan)
    markets = markets_from_frames(closes.assign(symbol="ACME"), {}, None, None, None, {}, "par", {})
    rows = ["2024-06-03,Buy,ACME,100", *(f"2024-06-18,{each}" for each in entries)]
    text = "\n".join(["Date,Action,Symbol,Quantity", *rows, f"2024-06-24,Sell,ACME,{50 * ratio}"])
    book, _ = open_book(PORTFOLIO, "USD", read(text)[0], markets)
    assert position_rows(book)["quantity"].tolist() == pytest.approx([50 * ratio])
    values = gross_exposures(book, "fund", np.arange(book.first_day, book.last_day + 1))
    expected = (worth * np.where(dates < "2024-06-24", 100, 50))["2024-06-03":]
    np.testing.assert_allclose(values, expected)


def test_an_option_sold_before_a_split_is_bought_back_under_its_new_name():
    dates = pd.bdate_range("2024-01-01", "2024-06-28")
    closes = pd.DataFrame({"symbol": "ACME", "close": 33 + np.sin(np.arange(len(dates)))}, dates)
    closes["split"] = np.where(dates == "2024-06-17", 3, np.nan)
    markets = markets_from_frames(closes, {}, None, None, None, {}, "par", {})
    trades = read("""Date,Action,Symbol,Quantity,Price
06/03/2024,Sell to Open,ACME 12/20/2024 100.00 C,1,9.00
06/17/2024,Stock Split,ACME 12/20/2024 100.00 C,1,
06/17/2024,Stock Split,ACME 12/20/2024 33.33 C,-3,
06/24/2024,Buy to Close,ACME 12/20/2024 33.33 C,2,3.00
""")[0]
    rows = position_rows(open_book(PORTFOLIO, "USD", trades, markets)[0])
    assert rows[["quantity", "strike"]].to_numpy().tolist() == [[-1, 33.33]]


def test_a_trade_at_a_price_that_no_known_split_explains_is_a_doubt():
    prices = pd.DataFrame({"ACME": 5.0, "BOLT": 200.0}, pd.bdate_range("2024-05-01", "2024-06-28"))
    markets = markets_from_frames(prices, {}, None, None, None, {}, "par", {})
    notices = open_book(PORTFOLIO, "USD", read(EXPORTS["Zerodha"])[0], markets)[1]
    (text,) = [each.text for each in notices if each.code == "trade_price"]
    assert "row 4: ACME traded at 10 times" in text


def test_an_opening_option_keeps_the_volatility_of_its_own_day():
    dates = pd.bdate_range("2024-01-01", "2024-06-28")
    prices = pd.DataFrame({"ACME": 50 + np.sin(np.arange(len(dates))), "BOLT": 200.0}, dates)
    markets = markets_from_frames(prices, {}, None, None, None, {}, "par", {})
    held = positions(
        "date,symbol,quantity,right,strike,expiry,multiplier,price\n"
        "2024-05-01,ACME,3,put,50,2024-12-20,100,4.5\n"
    )
    trades = read("date,symbol,quantity\n2024-06-13,BOLT,5\n")[0]
    alone, both = (
        position_rows(open_book(PORTFOLIO, "USD", ledger, markets)[0])["value"].sum()
        for ledger in (held, with_trades(held, trades))
    )
    assert both == pytest.approx(alone + 1000)


def test_a_book_of_trades_is_whole_on_days_without_any_and_when_a_desk_sells_out(tmp_path):
    fund = Evenings(tmp_path)
    fund.config.write_text(fund.config.read_text().replace('path = "held', 'trades = "held'))
    for day in range(120, 127):
        fund.hold(day, "Long,A,100")
    fund.hold(110, "Flip,B,50")
    fund.evening(127)
    fund.hold(128, "Flip,B,-50")
    fund.hold(129, "Long,A,-200")
    fund.evening(130)
    assert fund.codes() == set()
    assert list(fund.table("positions")["quantity"]) == [500]
    assert fund.record()["realized"][:-1].notna().all()
