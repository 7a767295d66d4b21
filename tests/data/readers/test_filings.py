"""The SEC's forms, XML's limits, and the terms in symbols and descriptions."""

from datetime import date

import numpy as np
import pytest

from tests.holdings import opened
from varflow.data.readers.positions.arithmetic import product_columns, round_factors
from varflow.data.readers.securities.identifiers import described_debt, futures_code, listed_option
from varflow.data.readers.securities.spellings import spellings
from varflow.riskmodels.core.errors import InputError


def tags(**cells):
    return "".join(f"<{tag}>{text}</{tag}>" for tag, text in cells.items())


def holding(title, value, balance=1, kind="EC", more=""):
    own = tags(title=title, balance=balance, curCd="USD", valUSD=value, assetCat=kind)
    return f"<invstOrSec>{own}{more}</invstOrSec>"


def derivative(tag, category, inner):
    return f'<derivativeInfo><{tag} derivCat="{category}">{inner}</{tag}></derivativeInfo>'


DEBT = tags(debtSec=tags(maturityDt="2054-06-28", couponKind="Fixed", annualizedRt=5))
SWAP = tags(terminationDt="2029-06-28", notionalAmt=1_000_000, curCd="USD")
FORWARD = tags(amtCurSold=1000, curSold="EUR", amtCurPur=1110, curPur="USD")
FUTURE = tags(payOffProf="Short", indexIdentifier="FVU4 Comdty", notionalAmt=-500_000, curCd="USD")
HOLDINGS = [
    holding("Acme Corp", 5000, 100, more='<identifiers><ticker value="ACME"/></identifiers>'),
    holding("Bond", 99_000, 100_000, "DBT", tags(cusip="00000AAA1") + DEBT),
    holding("Pool", 95_000, 100_000, "ABS-MBS", DEBT),
    holding("Forward", 10, kind="DFE", more=derivative("fwdDeriv", "FWD", FORWARD)),
    holding("US 5YR NOTE", -70, -5, "DIR", derivative("futrDeriv", "FUT", FUTURE)),
    holding(
        "Payer",
        300,
        kind="DIR",
        more=derivative("swapDeriv", "SWP", f'<fixedPmntDesc fixedRt="5"/>{SWAP}'),
    ),
]
N_PORT = (
    '<?xml version="1.0"?><edgarSubmission xmlns="http://www.sec.gov/edgar/nport">'
    f"{tags(repPdDate='2024-06-28', cshNotRptdInCorD=760)}{''.join(HOLDINGS)}</edgarSubmission>"
)


def test_an_n_port_gives_shares_debt_and_derivatives():
    found = opened(N_PORT, stand_in="IDX")
    rows = found.positions.fillna({"name": "cash"}).set_index("name")
    assert rows["type"].to_dict() == {
        "Acme Corp": "stock",
        "Bond": "bond",
        "Pool": "stand_in",
        "Forward": "forward",
        "US 5YR NOTE": "stand_in",
        "Payer": "swap",
        "cash": "cash",
    }
    assert found.reconciled["stated_value"] == 200_000
    assert found.reconciled["difference"] == pytest.approx(0, abs=0.01)
    assert rows.loc["Forward", "exposure"] == pytest.approx(-1100)
    assert rows.loc["US 5YR NOTE", "dv01"] == pytest.approx(-210)
    assert rows.loc["Payer", "dv01"] == pytest.approx(-445, rel=0.03)  # five years' annuity at 5%
    assert 0.3 < rows.loc["Pool", "dv01"] / rows.loc["Bond", "dv01"] < 0.5  # it is repaid early
    assert "held.csv, row 3: varflow cannot value the type 'mortgage" in found.said("stand_in")


@pytest.mark.parametrize("scale", [1, 1000])
def test_a_13f_is_in_dollars_or_thousands_and_its_options_are_no_shares(scale):
    def entry(cusip, value, shares, **more):
        own = tags(nameOfIssuer="X", cusip=cusip, value=value // scale, sshPrnamt=shares, **more)
        return tags(infoTable=own)

    entries = entry("00000A101", 50_000, 1000) + entry("00000B101", 20_000, 100, putCall="Put")
    listing = "id,symbol\n00000A101,ACME\n"
    found = opened(tags(informationTable=entries), listing=listing, stand_in="IDX")
    assert found.values == {"ACME": 50_000, "00000B101": 0}
    assert sorted(found.positions["delta"]) == pytest.approx([-10_000, 50_000])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<?xml version="1.0"?><!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "or entities"),
        ("<a>" * 70 + "</a>" * 70, "nested over 64 deep"),
        (N_PORT[:-30], "broken XML"),
        ("<html><body>Sign in</body></html>", "is a web page, or XML with no holdings"),
        (N_PORT.replace("2054-06-28", "soon"), "holding 3: a date or figure is wrong"),
    ],
    ids=["entities", "depth", "cut short", "page", "date"],
)
def test_xml_that_cannot_be_read_says_why(text, message):
    with pytest.raises(InputError, match=f"held.csv.*{message}"):
        opened(text)


@pytest.mark.parametrize(
    "symbol",
    [
        "BOLT  240920P00192500",
        " -BOLT240920P192.5",
        ".BOLT240920P192.5",
        "BOLT 09/20/2024 192.50 P",
        "BOLT Sep 20 '24 $192.50 Put",
        "BOLT 20SEP24 192.5 P",
        "BOLT20Sep24P192.50",
        "BOLT_092024P192.5",
        "BOLT US 09/20/24 P192.5 Equity",
        "BOLT 9/20/2024 Put $192.50",
    ],
)
def test_each_broker_s_option_symbol_gives_the_same_terms(symbol):
    assert listed_option(symbol) == ("BOLT", "put", 192.5, date(2024, 9, 20))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("UNITED STATES TREAS SER B-2034 4.25000% 02/15/2034 NTS NOTE", (4.25, date(2034, 2, 15))),
        ("T 4 1/4 02/15/34", (4.25, date(2034, 2, 15))),
        ("US TREASUR NT 4.25%02/34", (4.25, date(2034, 2, 15))),
        ("ACME 4.346 Dec08'26", (4.346, date(2026, 12, 8))),
        ("US TREASURY BILL24U S T BILL DUE 12/26/24", (0, date(2024, 12, 26))),
        ("Government Obligations Fund 12/01/2031", None),
        ("ACME 5% PREFERRED", None),
    ],
)
def test_a_description_gives_a_coupon_and_a_maturity(text, expected):
    assert described_debt(text) == expected


def test_spellings_start_with_yahoo_s():
    assert spellings("BRK/B")[0] == "BRK-B"
    assert spellings("700", "Hong Kong Exchanges And Clearing Ltd", "HKD")[0] == "0700.HK"
    assert spellings("MC", "Nyse Euronext - Euronext Paris", "EUR")[0] == "MC.PA"
    assert spellings("VOLV B", "Nasdaq Omx Nordic", "SEK")[0] == "VOLV-B.ST"
    assert spellings("/CLK20", future=True) == ["CLK20", "CL=F"]
    assert spellings("US0378331005") == spellings("Apple Inc of Cupertino") == []
    assert futures_code("MESH2 Index") == ("MES", "H", "2")


@pytest.mark.parametrize("seed", range(20))
def test_the_columns_that_multiply_out_are_found_in_any_order(seed):
    random = np.random.default_rng(seed)
    quantity = random.integers(1, 900, 12).astype(float)
    price, cost, change = random.uniform([[5], [5], [-0.5]], [[400], [400], [0.5]], (3, 12)).round(
        2
    )
    factor = random.choice([1, 1, 1, 100, 0.01], 12)
    value, outlay = (quantity * price * factor).round(2), (quantity * cost * factor).round(2)
    columns = [quantity, price, value, cost, outlay, value - outlay, change, quantity * change]
    places = random.permutation(len(columns)).tolist()
    found = product_columns(dict(sorted(zip(places, columns, strict=True))), {})
    assert list(found[:3]) == places[:3]
    assert round_factors(quantity, price, value) == pytest.approx(factor)
