"""The layouts of real exports, with invented contents. Each must be whole with no editing."""

import io

import pandas as pd
import pytest

from tests.holdings import opened

FIDELITY = """\
Account Number,Account Name,Symbol,Description,Quantity,Last Price,Last Price Change,\
Current Value,Cost Basis Total,Average Cost Basis,Type
Z1,Individual,SPAXX**,HELD IN MONEY MARKET,,,,$1200.50,,,Cash,
Z1,Individual,ACME,ACME CORP,100,$50.00,+$1.46,$5000.00,$4000.00,$40.00,Margin,
Z1,Individual,CRUXB,CRUX INC CL B,10,$400.00,+$11.65,$4000.00,$3000.00,$300.00,Cash,
Z1,Individual, -BOLT240920C210,BOLT SEP 20 2024 $210 CALL,-1,$6.35,+$1.00,-$635.00,$700,$7,Margin,
Z1,Individual,912797ZZ1,UNITED STATES TREAS BILLS ZERO CPN 0.00000% 12/26/2024,10000,$97.58,\
+$0.01,$9758.00,$9700.00,--,Cash,
Z2,ROTH,FDRXX,FIDELITY GOVERNMENT RESERVES,300,$1.00,$0.00,$300.00,--,--,Cash,
Z2,ROTH,Pending Activity,,,,,-$100.00,,,

"The data in this spreadsheet is for your own use."

"Date downloaded Jun-29-2024 9:15 a.m ET"
"""
SCHWAB = """\
"Positions for All-Accounts as of 09:13 PM ET, 06/28/2024"

"Individual ...111"
"Symbol","Description","Qty (Quantity)","Price","Mkt Val (Market Value)","Security Type",
"CRUX/B","CRUX INC CLASS B","10","$400.00","$4,000.00","Equity",
"BOLT 09/20/2024 190.00 P","PUT BOLT INC $190 EXP 09/20/24","-2","$4.35","-$870.00","Option",
"Futures Cash","--","--","--","$250.00","Futures",
"Futures Positions Market Value","--","--","--","$0.00","Futures",
"Cash & Cash Investments","--","--","--","$620.00","Cash and Money Market",
"Account Total","--","--","--","$4,000.00","--",

"Roth IRA ...222"
"Symbol","Description","Qty (Quantity)","Price","Mkt Val (Market Value)","Security Type",
"WRAP","WRAP CORE ETF","160","$25.00","$4,000.00","ETFs & Closed End Funds",
"Account Total","--","--","--","$4,000.00","--",
"""
VANGUARD = """\
Account Number,Investment Name,Symbol,Shares,Share Price,Total Value,
1,VANGUARD FEDERAL MONEY MARKET INVESTOR CL,VMFXX,900.00,1,900.00,
1,CASH,null,25.00,1,25.00,
2,WRAP CORE ETF,WRAP,10,25.00,250.00,
2,U S TREASURY BILL CPN 0.00000 % MTD 2024-12-26 DTD 2024-06-27,null,1000,97.58,975.80,



Account Number,Trade Date,Settlement Date,Transaction Type,Transaction Description,\
Investment Name,Symbol,Shares,Share Price,Principal Amount,Commissions and Fees,Net Amount,
2,2024-04-15,2024-04-16,Buy,Buy,WRAP CORE ETF,WRAP,10.00000,24.0,-240.00,0.0,-240.00,
2,2024-03-28,2024-03-28,Dividend,Dividend Received,WRAP CORE ETF,WRAP,0.00000,1.0,2.00,0.0,2.00,
"""
ETRADE = """\
Account Summary
Account,Net Account Value,Total Gain $,Total Gain %,Available For Withdrawal,Cash Purchasing Power
Brokerage -1234,"15,409.34",1234.5,11.1,500,500

View Summary - All Positions
Filters applied:
Symbol,Security type(s),Sort by,Sort order,
,All,Symbol,Asc,

Symbol,Last Price $,Change $,Change %,Quantity,Price Paid $,Total Gain $,Value $
ACME,50.00,1.46,3.00,100.0000,42.00,800.0000,5000.0000
     01/05/2023,50.00,1.46,3.00,60.0000,40.00,600.0000,3000.0000
     02/07/2023,50.00,1.46,3.00,40.0000,45.00,200.0000,2000.0000
BOLT Sep 20 '24 $220 Call,3.40,0.00,0.00,-1.0000,5.00,160.0000,-340.0000
KEY BANK CD CLEVELAND OH CD 5.00% 12/28/2024,99.9934,--,--,10000.0000,100.00,-.6600,9999.3400
CASH,,,,,,,750.00,
TOTAL,,,,,13700.00,959.34,15409.34,

Generated at Jun 28 2024 04:37 PM ET
"""
MERRILL = """\
"COB Date","Security #","Symbol","CUSIP #","Security Description","Account #","Quantity",\
"Price ($)","Value ($)","Unrealized Gain/Loss ($)"
"6/28/2024","00380","ACME","00000A101","ACME CORP","42X","1,000","50.00","50,000.00","(1,823.33)"
"6/28/2024","977G3","IIAXX","55499U915","BANK OF AMERICA, NA RASP","42X","157","1.00","157.00","--"
"6/28/2024","94SX0","--","990156937","ML DIRECT DEPOSIT PROGRM","42X","43","1.00","43.00","--"
"""
MERRILL_PAGE = """\
Exported on: 06/28/2024 06:10 PM ET  Selected account(s):CMA-Edge 11X-22222

"" ,"Value" ,"Day's Value Change" ,"Unrealized Gain/Loss"
"CMA-Edge" ,"$5,107.00" ,"$0.00 0.00%" ,"+$2.45 +54.75%"
""
"Symbol " ,"Description" ,"Quantity" ,"Price" ,"Value" ,"Unrealized Gain/Loss $ Chg % Chg"
"ACME !" ,"ACME CORP" ,"100" ,"$50.00" ,"$5,000.00" ,"+$983.36 +19.80%"
"Balances" ,"" ,"" ,"" ,"" ,""
"Money accounts" ,"ML DIRECT DEPOSIT PROGRM" ,"100" ,"$1.00" ,"$100.00" ,"-- --"
"Cash balance" ,"" ,"" ,"" ,"$7.00" ,""
"Pending activity" ,"" ,"" ,"" ,"$0.00" ,""
"Total" ,"" ,"" ,"" ,"$5,107.00" ,"+$983.36"
"""
DEGIRO = """\
Produit,Ticker/ISIN,Quantité,Clôture,Devise,,Montant en EUR
CASH & CASH FUND & FTX CASH (USD),,,,USD,"110,00","100,00"
SOL WERKE AG,XS0000000025,500,"80,00",EUR,"40000,00","40000,00"
BOLT INC,US0000000200,11,"200,00",USD,"2200,00","2000,00"
"""
TRADING_212 = """\
"Slice","Name","Invested value","Value","Result","Owned quantity","Dividends gained"
"ACME","Acme Corp","350.00","400.00","50.00","10","0"
"DOVE","Dove plc","90.00","100.00","10.00","4","0"
"Total","My pie","440.00","500.00","60.00","-","0"
"""
HARGREAVES = """\
HL Stocks & Shares ISA, , , ,
Client Name:,An Invented Holder, , ,
Spreadsheet created at,28-06-2024 19:11, , ,

Stock value:,"29,000.00", , ,
Total cash:,"0.00", , ,

Code,Stock,Units held,Price (pence),Value (£),Cost (£),Gain/loss (£),Gain/loss (%),
"DOVE","Dove plc Ordinary 2p *1","1,000","2,500.00","25,000.00","20,000.00","5,000.00","25.00"
"ACME","Acme Corp USD0.01 *R","100","4,000.00","4,000.00","3,000.00","1,000.00","33.33"
"","Totals","","","29,000.00","23,000.00","6,000.00","26.09"
""".encode("cp1252")
KITE = """\
"Instrument","Qty.","Avg. cost","LTP","Invested","Cur. val","P&L","Net chg.",""
"TARA",20,1400.5,1500,28010,30000,1990,7.1,""
"""
ZERODHA = """\
,Client ID,AB1234
,Equity Holdings Statement as on 2024-06-28

,Symbol,ISIN,Sector,Quantity Available,Quantity Long Term,Quantity Pledged (Margin),\
Average Price,Previous Closing Price,Unrealized P&L
,TARA-EQ,INE000A01010,IT,15,10,5,1400.50,1500,1990
"""
SBI = """\
"株式（現物）",
"銘柄（コード）","買付日","数量","現在値","損益（％）","評価額",
"9001 みどり鉄道","2024/06/10",100,3000,+1.50,300000,
"株式合計",
"評価額","含み損益","含み損益（％）",
300000,+4400,+1.50,
"投資信託",
"ファンド名","買付日","数量","現在値","損益（％）","評価額",
"みどり世界株式ファンド","----/--/--",500000,20000,+2.00,1000000,
""".encode("cp932")
RAKUTEN = """\
■資産合計欄
"","時価評価額[円]","前日比[円]","評価損益[円]"
"資産合計","1,380,000","+100","+9,000"
"国内株式","300,000","+100","+4,400"

■ 保有商品詳細 (すべて）

"種別","銘柄コード・ティッカー","銘柄","口座","保有数量","［単位］","平均取得価額","［単位］",\
"現在値","［単位］","時価評価額[円]","時価評価額[外貨]"
"国内株式","9001","みどり鉄道","特定","100","株","2,956.00","円","3,000.0","円","300,000","-"
"米国株式","ACME","アクメ","特定","10","株","45.00","USD","50.0000","USD","80,000","500.00 USD"
"投資信託","","みどり世界株式ファンド","NISA","500,000","口","19,000","円","20,000","円",\
"1,000,000","-"

■参考為替レート
"米ドル","160.00","円/USD","(06/28  15:00)"
""".encode("cp932")
WEALTHSIMPLE = """\
Account Name,Account Type,Symbol,Exchange,MIC,Name,Security Type,Quantity,Position Direction,\
Market Price,Market Price Currency,Book Value (CAD),Market Value,Market Value Currency
TFSA,TFSA,MAPL,TSX,XTSE,Maple All-Equity,EXCHANGE_TRADED_FUND,100,LONG,30.00,CAD,2500,3000.00,CAD
TFSA,TFSA,ACME,NYSE,XNYS,Acme Corp,EQUITY,30,LONG,50.00,USD,1800,1500.00,USD

"As of 2024-06-28 17:02 GMT-04:00"
"""
ING = """\
Depotübersicht vom 28.06.2024 22:10
Kunde;Erfunden

ISIN;Wertpapiername;Stück/Nominale;Einheitskennzeichen;Einstandskurs;Währung;Einstandswert;\
Währung;Bewertungskurs;Währung;Zeit;Handelsplatz;Kurswert;Währung
XS0000000025;SOL WERKE;100;Stück;62,368;EUR;6.236,80;EUR;80,00;EUR;18:40 Uhr;Xetra;8.000,00;EUR
;;;;;Depot-Gesamtwert;6.236,80;EUR;;;;;8.000,00;EUR
""".encode("cp1252")
COMDIRECT = """\

"Stück / Nom.";"Bezeichnung";"WKN";"Typ";"Währung";"Akt. Kurs";"Wert in EUR";"Datum";"Zeit";\
"Kaufkurs in EUR";"Kaufwert in EUR";"ISIN";
"100";"SOL WERKE";"A0A0A0";"Aktie";"EUR";"80,00";"8.000,00";"28.06.2024";"17:35";"60,00";\
"6.000,00";"XS0000000025";
"10";"SOL ENERGIE AG";"B0B0B0";"Aktie";"EUR";"90,00";"900,00";"27.06.2024";"17:35";"70,00";\
"700,00";"DE0000000011";

"Depotwert";"EUR";"8.900,00";
"Kaufwert";"EUR";"6.700,00";
""".encode("cp1252")
AVANZA = """\
Kontonummer;Namn;Kortnamn;Volym;Marknadsvärde;GAV (SEK);GAV;Valuta;Land;ISIN;Marknad;Typ
123;Verkstad B;VERK B;14;3500,00;247,76;247,76;SEK;SE;SE0000000010;XSTO;STOCK
123;Acme;ACME;19;10000,00;467,63;45,10;USD;US;US0000000010;XNAS;STOCK
"""
NORDNET = """\
Namn\tValuta\tAntal\tGAV\tIdag %\tSenaste kurs\tBelåningsvärde SEK\tVärde\tVärde SEK\tAvkast. SEK
Verkstad B\tSEK\t14\t200,5\t3\t250\t2800\t3500\t3500\t693
Acme Corp\tUSD\t19\t45,1\t3\t50\t7000\t950\t10000\t980
""".encode("utf-16")
ISHARES = """\
Example World Fund
Fund Holdings as of,"Jun 28, 2024"
Shares Outstanding,"191,200.00"
\u00a0
Ticker,Name,Asset Class,Market Value,Notional Value,Shares,Price,Exchange,Currency,Market Currency
SOL,SOL AG,Equity,"99,000.00","99,000.00","1,000.00",99.00,Xetra,USD,EUR
DOVE.,DOVE PLC,Equity,"3,125.00","3,125.00",100.00,31.25,London Stock Exchange,USD,GBP
9001,MIDORI,Equity,"1,875.00","1,875.00",100.00,18.75,Tokyo Stock Exchange,USD,JPY
WRAP,WRAP BOND ETF,Fixed Income,"2,500.00","2,500.00",100.00,25.00,NYSE Arca,USD,USD
ESU4,S&P500 EMINI SEP 24,Futures,0.00,"500,000.00",2.00,"5,000.00",CME,USD,USD
-,OLDCO RIGHTS,Equity,0.00,0.00,400.00,0.00,NO MARKET (E.G. UNLISTED),USD,USD
\u00a0
Example World Fund
Fund Holdings as of,"Jun 28, 2024"
Shares Outstanding,"191,200.00"
\u00a0
Ticker,Name,Asset Class,Market Value,Notional Value,Shares,Price,Exchange,Currency,Market Currency
ACME,ACME CORP,Equity,"106,000.00","106,000.00","2,120.00",50.00,NYSE,USD,USD
"""
VANGUARD_FUND = """\
Holdings details

Balanced Fund

Equity,as of 06/28/2024

,SEDOL,HOLDINGS,TICKER,% OF FUNDS*,SUB-INDUSTRY,COUNTRY,MARKET VALUE*,SHARES
,2379504,Crux Inc Class B,CRUX.B,28.57%,Insurance,US,"$40,000.00","100"

Fixed income,as of 06/28/2024

,SEDOL,HOLDINGS,% OF FUNDS*,COUPON RATE,MATURITY DATE,MARKET VALUE*,FACE AMOUNT
,BK00000,United States Treasury Note/Bond,71.43%,5.000,06/28/2029,"$100,000.00","$100,000"
"""
ADMINISTRATOR = """\
Date,Account,StockTicker,CUSIP,SecurityName,Shares,Price,MarketValue,Weightings,NetAssets
06/28/2024,FUND,ACME,00000A101,Acme Corp,1000,50,50000,70%,71000
06/28/2024,FUND,9001 JP,6125286,Midori Railway,800,3000,15000,21%,71000
06/28/2024,FUND,BOLT  240920C00210000,BOLT  240920C00210000,BOLT US 09/20/24 C210,-2,6.35,-1270,-2%,71000
06/28/2024,FUND,FGXXX,31846V336,First American Government Obligations 12/01/2031,7000,100,7000,10%,71000
06/28/2024,FUND,Cash&Other,Cash&Other,Cash & Other,270,1,270,0.4%,71000
"""  # noqa: E501
FLEX_POSITIONS = """\
"ClientAccountID","CurrencyPrimary","AssetClass","Symbol","Multiplier","ReportDate","Quantity",\
"MarkPrice","PositionValue","ListingExchange"
"U1","USD","STK","CRUX B","1","20240628","10","400","4000","NYSE"
"U1","EUR","STK","SOL","1","20240628","100","90","9000","IBIS"
"U1","GBP","STK","DOVE","1","20240628","100","25","2500","LSE"
"U1","USD","FUT","ESU4","50","20240628","-1","5000","-250000","CME"
"""
FLEX = f"""\
"BOF","U1","Sample","3","20240603","20240628"
"BOS","CRTT","Cash Report"
"ClientAccountID","CurrencyPrimary","EndingCash"
"U1","BASE_SUMMARY","360"
"U1","USD","250"
"U1","EUR","100"
"EOS","CRTT","3"
"BOS","POST","Position"
{FLEX_POSITIONS}"EOS","POST","4","1","2","3","4","5"
"BOS","TRNT","Trades"
"ClientAccountID","Symbol","TradeDate","Quantity","TradePrice","Proceeds","Buy/Sell"
"U1","ACME","20240603","1000","50","-50000","BUY"
"EOS","TRNT","1"
"EOF","U1"
"""
FLEX_XML = """\
<FlexQueryResponse><FlexStatements><FlexStatement toDate="20240628"><CashReport>
<CashReportCurrency currency="BASE_SUMMARY" endingCash="110"/>
<CashReportCurrency currency="EUR" endingCash="100"/></CashReport><OpenPositions>
<OpenPosition currency="USD" assetCategory="STK" symbol="ACME" position="1000" markPrice="50"
 positionValue="50000" multiplier="1" side="Long" levelOfDetail="SUMMARY" strike="" putCall=""/>
<OpenPosition currency="USD" assetCategory="STK" symbol="ACME" position="1000" markPrice="50"
 positionValue="50000" multiplier="1" side="Long" levelOfDetail="LOT" strike="" putCall=""/>
<OpenPosition currency="USD" assetCategory="OPT" symbol="BOLT  240920P00200000" position="10"
 underlyingSymbol="BOLT" strike="200" expiry="20240920" putCall="P" markPrice="8.415"
 positionValue="8415" multiplier="100" side="Long" levelOfDetail="SUMMARY"/>
</OpenPositions></FlexStatement></FlexStatements></FlexQueryResponse>
"""
ISHARES_XLS = """\
<?xml version="1.0"?>
<ss:Workbook xmlns:ss="urn:schemas-microsoft-com:office:spreadsheet">
<ss:Worksheet ss:Name="Overview"><ss:Table><ss:Row/></ss:Table></ss:Worksheet>
<ss:Worksheet ss:Name="Holdings"><ss:Table>{}</ss:Table></ss:Worksheet></ss:Workbook>
""".format(
    "".join(
        f"<ss:Row>{''.join(f'<ss:Cell><ss:Data>{x}</ss:Data></ss:Cell>' for x in row)}</ss:Row>"
        for row in [
            ["Fund Holdings as of", "Jun 28, 2024"],
            ["Ticker", "Name", "Market Value", "Quantity", "Price"],
            ["ACME", "ACME & CO", "5000", "100", "50"],
        ]
    )
)
UNKNOWN_TONGUE = """\
Arvopaperi;Tunnus;Hankintahinta;Kpl;Kurssi;Hankinta-arvo;Arvo;Tuotto
Acme Oy;ACME;42,5;100;50;4250;5000;750
Bolt Oy;BOLT;210,5;3;200;631,5;600;-31,5
Yhteensä;;;;;4881,5;5600;718,5
"""


def questrade():
    """The longest sheet is not the one with the positions."""
    positions = {"Equity Symbol": ["MAPL.TO", "ACME"], "Currency": ["CAD", "USD"]}
    positions |= {"Asset Class": "STK", "Quantity": [100, 30], "Market Price": [30, 50]}
    workbook = io.BytesIO()
    with pd.ExcelWriter(workbook) as writer:
        pd.DataFrame({"Account": range(9), "Cash": 0}).to_excel(writer, sheet_name="Balances")
        sheet = pd.DataFrame(positions | {"Market Value": [3000, 1500]})
        sheet.to_excel(writer, sheet_name="Positions", index=False)
    return workbook.getvalue()


JAPANESE = {"9001.T": 300_000, "みどり世界株式ファンド": 1_000_000}
AT_BROKERS = {"CRUX-B": 4000, "SOL.DE": 9900, "DOVE.L": 3125, "ES=F": -250_000}
EXPORTS = {
    "fidelity": (
        FIDELITY,
        "USD",
        {"USD": 1400.5, "ACME": 5000, "CRUX-B": 4000, "-BOLT240920C210": -635, "912797ZZ1": 9758},
    ),
    "schwab": (
        SCHWAB,
        "USD",
        {"CRUX-B": 4000, "BOLT 09/20/2024 190.00 P": -870, "USD": 870, "WRAP": 4000},
    ),
    "vanguard": (VANGUARD, "USD", {"USD": 925, "WRAP": 250, "U S TREASURY": 975.8}),
    "etrade": (ETRADE, "USD", {"ACME": 5000, "BOLT Sep": -340, "KEY BANK": 9999.34, "USD": 750}),
    "merrill": (MERRILL, "USD", {"ACME": 50_000, "USD": 200}),
    "merrill_page": (MERRILL_PAGE, "USD", {"ACME": 5000, "USD": 107}),
    "degiro": (DEGIRO, "EUR", {"USD": 100, "XS0000000025": 40_000, "BOLT": 2000}),
    "degiro_in_dollars": (DEGIRO, "USD", {"USD": 110, "XS0000000025": 44_000, "BOLT": 2200}),
    "trading_212": (TRADING_212, "GBP", {"ACME": 400, "DOVE.L": 100}),
    "hargreaves": (HARGREAVES, "GBP", {"DOVE.L": 25_000, "ACME": 4000}),
    "kite": (KITE, "INR", {"TARA.NS": 30_000}),
    "zerodha": (ZERODHA, "INR", {"TARA.NS": 30_000}),
    "sbi": (SBI, "JPY", JAPANESE),
    "rakuten": (RAKUTEN, "JPY", JAPANESE | {"ACME": 80_000}),
    "wealthsimple": (WEALTHSIMPLE, "CAD", {"MAPL.TO": 3000, "ACME": 2000}),
    "questrade": (questrade(), "CAD", {"MAPL.TO": 3000, "ACME": 2000}),
    "ing": (ING, "EUR", {"XS0000000025": 8000}),
    "comdirect": (COMDIRECT, "EUR", {"XS0000000025": 8000, "SOL.DE": 900}),
    "avanza": (AVANZA, "SEK", {"VERK-B.ST": 3500, "ACME": 10_000}),
    "nordnet": (NORDNET, "SEK", {"VERK-B.ST": 3500, "ACME": 10_000}),
    "ishares": (
        ISHARES,
        "USD",
        {"SOL.DE": 99_000, "DOVE.L": 3125, "9001.T": 1875, "WRAP": 2500, "ES=F": 500_000},
    ),
    "ishares_xls": (ISHARES_XLS, "USD", {"ACME": 5000}),
    "vanguard_fund": (VANGUARD_FUND, "USD", {"CRUX-B": 40_000, "United States": 100_000}),
    "administrator": (
        ADMINISTRATOR,
        "USD",
        {"ACME": 50_000, "9001.T": 15_000, "BOLT  240920C": -1270, "USD": 7270},
    ),
    "flex_positions": (FLEX_POSITIONS, "USD", AT_BROKERS),
    "flex": (FLEX, "USD", AT_BROKERS | {"USD": 250, "EUR": 110}),
    "flex_xml": (FLEX_XML, "USD", {"ACME": 50_000, "BOLT  240920P": 8415, "EUR": 110}),
    "unknown_tongue": (UNKNOWN_TONGUE, "USD", {"ACME": 5000, "BOLT": 600}),
}


@pytest.mark.parametrize("broker", EXPORTS)
def test_an_export_is_whole_and_worth_what_it_says(broker):
    content, home, expected = EXPORTS[broker]
    found = opened(content, home)
    values = {
        next((each for each in expected if symbol.startswith(each)), symbol): value
        for symbol, value in found.values.items()
    }
    assert values == pytest.approx(expected)
    assert found.complaints == set()
    assert set(found.positions["status"]) == {"ok"}
    row = found.reconciled
    assert row["date"] == pd.Timestamp("2024-06-28")
    assert row["status"] == ("not_stated" if broker == "zerodha" else "reconciled")
    assert not abs(row["difference"]) > 0.01
