"""Exports in which a row could pass for something that it is not."""

import pandas as pd
import pytest

from tests.data.readers.test_positions import KNOWN, read, rows
from varflow.data.readers.positions.reader import PositionReader
from varflow.riskmodels.core.errors import InputError

ACCOUNT_TYPES = """Symbol,Description,Quantity,Last Price,Current Value,Type
SWEEP**,HELD IN MONEY MARKET,,,$1200.50,Cash,
AAPL,APPLE INC,100,$170.00,$17000.00,Cash,
NOPE,NO PRICES INC,10,$135.00,$1350.00,Cash,
AMD,NOR HERE INC,20,$200.00,$4000.00,Cash,
MSFT,MICROSOFT,-5,$400.00,-$2000.00,Short,
"""
STATEMENT = """Statement,Header,Field Name,Field Value
Statement,Data,Period,"February 1, 2024 - March {day}, 2024"
Statement,Data,WhenGenerated,"2024-03-11, 04:10:11 EDT"
Cash Report,Header,Currency Summary,Currency,Total
Cash Report,Data,Starting Cash,USD,1
Cash Report,Data,Ending Cash,Base Currency Summary,1590
Cash Report,Data,Ending Cash,EUR,"1,000"
Cash Report,Data,Ending Cash,USD,500
Open Positions,Header,DataDiscriminator,Asset Category,Currency,Symbol,Quantity,Mult,Value
Open Positions,Data,Summary,Stocks,USD,AAPL,100,1,17000
Open Positions,Data,Lot,Stocks,USD,AAPL,60,,10200
Open Positions,Data,Lot,Stocks,USD,AAPL,40,,6800
Open Positions,Total,,Stocks,USD,,,,17000
Open Positions,Header,DataDiscriminator,Asset Category,Currency,Symbol,Open,Quantity,Mult,Value
Open Positions,Data,Summary,Futures,EUR,SAP,-,-2,100,-35000
Trades,Header,DataDiscriminator,Asset Category,Currency,Symbol,Quantity,T. Price
Trades,Data,Order,Stocks,USD,MSFT,5,400
"""
SHORT_AND_LONG = [("AAPL", "stock", -100), ("MSFT", "stock", 5)]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            ACCOUNT_TYPES,
            [
                ("USD", "cash", 1200.5),
                ("AAPL", "stock", 100),
                ("NOPE", "stock", 10),
                ("AMD", "stock", 20),
                ("MSFT", "stock", -5),
            ],
        ),
        ("Symbol,Quantity,Type\nNOPE,7,Cash\n", [("NOPE", "stock", 7)]),
        (
            "Symbol,Name,Quantity,Value\nCCV.AX,Cash Converters,1000,230\nCASH,Pathward,10,500\n",
            [("CCV.AX", "stock", 1000), ("CASH", "stock", 10)],
        ),
        (
            "Symbol,Name,Quantity\nSUM,Summit Materials,7\n,Total Return Swap,5\nTotal,,12\n",
            [("SUM", "stock", 7), ("Total Return Swap", "stock", 5)],
        ),
        (
            "Name,Ticker,Shares Held,Local Currency\nJAPANESE YEN,-,9000,JPY\n",
            [("JPY", "cash", 9000)],
        ),
        (
            "Symbol,Quantity,LevelOfDetail\nAAPL,9,SUMMARY\nAAPL,4,LOT\nAAPL,5,LOT\nMSFT,3,LOT\n",
            [("AAPL", "stock", 9), ("MSFT", "stock", 3)],
        ),
        (
            "symbol,quantity,asset class,right,strike\nAAPL,1,,call,170\nAAPL,2,Equity,P,160\n"
            "EUR,3,,,1.09\nAAPL,4,,,0\n",
            [
                ("AAPL", "option", 1),
                ("AAPL", "option", 2),
                ("EUR", "forward", 3),
                ("AAPL", "stock", 4),
            ],
        ),
        ("Symbol,Action,Quantity\nAAPL,Sell Short,100\nMSFT,Buy,5\n", SHORT_AND_LONG),
        ("Symbol,L/S,Quantity\nAAPL,S,100\nMSFT,L,5\n", SHORT_AND_LONG),
        ("Symbol,Position,Quantity\nAAPL,Short,100\nMSFT,Long,5\n", SHORT_AND_LONG),
        ("Symbol,Position\nAAPL,-100\nMSFT,5\n", SHORT_AND_LONG),
        ("Symbol,Long Qty,Short Qty,Value\nAAPL,,100,17000\nMSFT,5,,2000\n", SHORT_AND_LONG),
        ("Symbol,Quantity\nShorts,\nAAPL,(100)\nLongs,\nMSFT,5\n", SHORT_AND_LONG),
        (
            "Symbol,Currency,Market Value (Local),Market Value (Base)\n7203.T,JPY,360000,2450\n",
            [("7203.T", "stock", 2450)],
        ),
    ],
)
def test_each_row_is_read_as_what_it_is(text, expected):
    assert rows(read({"holdings.csv": text})) == expected


def test_a_foreign_balance_that_is_valued_in_its_own_currency_keeps_its_units():
    ledger = read({"a.csv": "Symbol,Currency,Quantity,Market Value\nCash,JPY,900000,900000\n"})
    assert (list(ledger.securities.symbol), list(ledger.quantity)) == (["JPY"], [900000])


def test_activity_statements_give_their_open_positions_and_closing_cash():
    ledger = read({f"{day}.csv": STATEMENT.format(day=day) for day in (7, 8)})
    held = [
        ("AAPL", "stock", 100),
        ("SAP", "future", -2),
        ("EUR", "cash", 1000),
        ("USD", "cash", 500),
    ]
    assert rows(ledger) == held * 2
    assert list(ledger.date.astype(str)) == ["2024-03-07"] * 4 + ["2024-03-08"] * 4
    assert ledger.where(5) == "8.csv, row 15"
    assert ledger.securities.term("multiplier")[ledger.security[1]] == 100


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Symbol,Market Value ($000)\nAAPL,170\n", "is in thousands"),
        ("Symbol,Amount (EUR)\nAAPL,170\n", "row 2: .* is not in the book's currency"),
        ("Symbol,Ccy,Value (local)\nAAPL,USD,1\nSAP,EUR,2\n", "row 3: .* is not in the book's"),
        ("Symbol,Quantity\nAAPL,1\nShort positions,\nMSFT,5\n", "row 4: it is listed among the"),
        ("symbol,type,amount\nEUR,forward,1e6\n", "row 2: .* needs its `quantity`"),
        ("symbol,type,market value\nSAP,future,0\n", "row 2: .* needs its `quantity`"),
    ],
)
def test_a_size_that_would_be_misread_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        read({"a.csv": text})


def test_a_frame_may_have_its_symbols_in_the_index():
    frame = pd.DataFrame({"quantity": [-100, 5]}, index=["AAPL", "MSFT"])
    assert rows(PositionReader("fund", "USD", KNOWN).frame(frame, "rows")) == SHORT_AND_LONG
