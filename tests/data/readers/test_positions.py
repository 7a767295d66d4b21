"""Position files as brokers and fund houses export them."""

import io

import numpy as np
import pandas as pd
import pytest

from varflow.data.config.sources import ReadOptions
from varflow.data.readers.positions.reader import PositionReader
from varflow.riskmodels.core.errors import InputError

KNOWN = {"AAPL", "MSFT", "GOOGL", "TOTAL", "NA", "BND", "7203.T", "SAP"}


def read(files, **options):
    reader = PositionReader("fund", "USD", KNOWN, ReadOptions(**options))
    contents = [
        (name, text if isinstance(text, bytes) else text.encode()) for name, text in files.items()
    ]
    return reader.files(contents)


def rows(ledger):
    """Symbol, type, and quantity or amount."""
    terms = ledger.securities[ledger.security]
    sizes = np.where(np.isnan(ledger.quantity), ledger.amount, ledger.quantity)
    return list(zip(terms.symbol, terms.type, sizes, strict=True))


FUND_HOUSE = """\ufeffCore Equity ETF
Fund Holdings as of,"Mar 07, 2024"
Inception Date,"May 15, 2000"
Shares Outstanding,"1,234,500.00"
\u00a0
Ticker,Name,Sector,Asset Class,Market Value,Weight (%),Quantity,Price,Currency,Market Currency
"AAPL","APPLE INC","Tech","Equity","169,000.00","6.1","1,000.00","169.00","USD","USD"
"BND","TOTAL BOND MARKET","Funds","ETF","7,200.00","0.3","100.00","72.00","USD","USD"
"XTSLA","CSH FND TREASURY","Cash","Money Market","5,000.00","0.2","50.00","100.00","USD","USD"
"EUR","EUR CASH","Cash","Cash","1,090.00","0.0","1,000.00","109.00","USD","EUR"
\u00a0
"The content contained herein is owned or licensed, and may not be copied."
"""
BROKER = """"Positions for account Individual ...123 as of 04:05 PM ET, 2024/03/07"
""
"Symbol","Description","Qty (Quantity)","Price","Mkt Val (Market Value)","Security Type",
"AAPL","APPLE INC","1,000","$169.00","$169,000.00","Equity",
"MSFT","MICROSOFT","(200)","$409.14","($81,828.00)","Equity",
"Cash & Cash Investments","--","--","--","$5,000.00","Cash and Money Market",
"Account Total","--","--","--","$92,172.00","--",
"""
SECTIONS = """Depot;;;
Stichtag: 27.03.2024;;;
Name;Symbol;Stück;Side
Aktien;;;
SAP SE;SAP;1.250,00;Long
TotalEnergies;TOTAL;300,00;Short
National Bank;NA;10,00;Long
Summe;;1.560,00;
"""


@pytest.mark.parametrize(
    ("text", "date", "expected"),
    [
        (
            FUND_HOUSE,
            "2024-03-07",
            [
                ("AAPL", "stock", 1000),
                ("BND", "stock", 100),
                ("USD", "cash", 5000),
                ("EUR", "cash", 1000),
            ],
        ),
        (
            BROKER,
            "2024-03-07",
            [("AAPL", "stock", 1000), ("MSFT", "stock", -200), ("USD", "cash", 5000)],
        ),
        (
            SECTIONS,
            "2024-03-27",
            [("SAP", "stock", 1250), ("TOTAL", "stock", -300), ("NA", "stock", 10)],
        ),
        (
            "symbol,amount\nAAPL,600\nMSFT,400\n,1000\n",
            "NaT",
            [("AAPL", "stock", 600), ("MSFT", "stock", 400)],
        ),
        (
            "symbol,amount\nAAPL,600\n,70\n",
            "NaT",
            [("AAPL", "stock", 600), ("(blank)", "stock", 70)],
        ),
        (
            "Symbol,Quantity,Type\nAAPL,5,Cash\nMSFT,6,Margin\n",
            "NaT",
            [("AAPL", "stock", 5), ("MSFT", "stock", 6)],
        ),
    ],
    ids=["fund house", "broker", "sections", "bare total", "no symbol", "account type"],
)
def test_titles_totals_footers_cash_and_shorts(text, date, expected):
    ledger = read({"holdings.csv": text})
    assert rows(ledger) == expected
    assert set(ledger.date.astype(str)) == {date}


@pytest.mark.parametrize(
    ("lines", "symbols"),
    [
        ("Loan,,,-600\nAAPL,6,100,600", ["Loan", "AAPL"]),
        ("Pay leg,,,-600\nReceive leg,,,600", ["Pay leg", "Receive leg"]),
        ("First pool,,,600\nSecond pool,,,600", ["First pool", "Second pool"]),
        ("Equities,,,600\nAAPL,6,100,600", ["AAPL"]),
        ("AAPL,6,100,600\nMSFT,1,50,50\nEquities,,,650", ["AAPL", "MSFT"]),
    ],
)
def test_a_named_row_that_only_matches_another_is_no_total(lines, symbols):
    ledger = read({"holdings.csv": f"Symbol,Quantity,Price,Market Value\n{lines}\n"})
    assert [row[0] for row in rows(ledger)] == symbols


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_daily_files_read_together_as_they_do_alone(encoding, ending):
    files = {
        f"depot{day}.csv": SECTIONS.replace("27.03", f"{day}.03")
        .replace("300", f"{day}")
        .replace("Depot;;;\n", "Depot;;;\n" * (day - 24))
        .replace("\n", ending)
        .encode(encoding)
        for day in (27, 25, 26)
    }
    together = read(files)
    alone = [read({name: files[name]}) for name in sorted(files)]
    assert rows(together) == [row for each in alone for row in rows(each)]
    assert [together.where(row) for row in range(9)] == [
        each.where(row) for each in alone for row in range(3)
    ]
    assert together.where(8) == "depot27.csv, row 9"
    assert list(np.unique(together.date).astype(str)) == ["2024-03-25", "2024-03-26", "2024-03-27"]


def test_the_date_may_be_in_the_name_of_a_workbook_or_parquet_file():
    frame = pd.DataFrame({"symbol": ["7203.T"], "quantity": [100], "desk": [" Asia / Japan/"]})
    workbook = io.BytesIO()
    frame.to_excel(workbook, index=False)
    ledger = read(
        {
            "2023/book_20240307.xlsx": workbook.getvalue(),
            "book 2024-03-08.parquet": frame.to_parquet(),
        }
    )
    assert list(ledger.date.astype(str)) == ["2024-03-07", "2024-03-08"]
    assert list(ledger.desks) == ["Asia/Japan"]


def test_the_terms_of_bonds_and_options_keep_the_file_s_units():
    text = (
        "symbol,quantity,type,coupon,maturity,right,strike,expiry,volatility,exercise,callable\n"
        "UST,1000,Bond,4.5%,2030-05-15,,,,,,yes\n"
        "AAPL,2,option,,,Put,150,2025-01-17,22%,American,\n"
        "AAPL,3,option,,,C,160,2025-01-17,VIX,,\n"
        "AAPL,4,,n/a,,,,,high,,\n"
    )
    ledger = read({"book.csv": text})
    terms = pd.DataFrame(ledger.securities[ledger.security].columns)
    assert list(terms["style"]) == ["callable", "american", "", ""]
    assert list(terms["volatility"]) == ["", "", "VIX", ""]
    assert (terms["coupon"][0], terms["fixed_volatility"][1]) == (4.5, 22)
    assert terms["maturity"][0] == pd.Timestamp("2030-05-15")


GOOD = "date,symbol,quantity\n2024-03-06,AAPL,1\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "date,symbol,quantity\n2024-03-07,AAPL,1\n2024-03-07,MSFT,1O0\n",
            "b.csv, row 3: quantity '1O0' is not a number",
        ),
        (
            "date,symbol,quantity\n2024-03-07,AAPL,1\n2024-03-07,GOOGL,\n",
            "b.csv, row 3: quantity '' gives the position no size",
        ),
        (
            "date,symbol,quantity\n2024-03-07,AAPL,1\n2024-03-07,ZZZ,\n",
            "b.csv, row 3: quantity '' gives the position no size",
        ),
        (
            "date,symbol,quantity\n2024-03-07,AAPL,1\n2024-03-07,BRK B,x1\n",
            "b.csv, row 3: quantity 'x1' is not a number",
        ),
        (
            "date,symbol,quantity\n2024-03-07,AAPL,1\n,MSFT,2\n",
            "b.csv, row 3: date '' is not a date",
        ),
        (
            "date,symbol,quantity\n2024-03-07,AAPL,1,000\n",
            "b.csv, row 2: it has more cells than the header",
        ),
        ("date,symbol,quantity\n", "b.csv has no positions"),
        (GOOD, "b.csv, row 2: AAPL is also held on 2024-03-06 in a.csv, row 2"),
        ("symbol,quantity\nMSFT,1\n", "b.csv has no date, and a.csv has one"),
        (
            "date,symbl,quantity\n2024-03-07,AAPL,1\n",
            "unknown column 'symbol'; did you mean 'symbl'",
        ),
        ("date,symbol,weight\n2024-03-07,AAPL,1\n", "b.csv has no `quantity` or `amount` column"),
        (
            "date,symbol,quantity,side\n2024-03-07,AAPL,1,flat\n",
            "row 2: side 'flat' is neither long nor short",
        ),
        (
            "date,symbol,quantity,multiplier\n2024-03-07,AAPL,1,0\n",
            "row 2: multiplier '0' must be above 0",
        ),
    ],
)
def test_a_fault_names_its_file_and_row(text, message):
    with pytest.raises(InputError) as raised:
        read({"a.csv": GOOD, "b.csv": text})
    assert message in str(raised.value)


def test_files_for_different_desks_may_share_a_date():
    files = {
        f"{desk}.csv": f"date,desk,symbol,quantity\n2024-03-07,{desk},AAPL,1\n" for desk in "XY"
    }
    assert list(read(files).desks) == ["X", "Y"]
