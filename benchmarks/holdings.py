"""Funds' own holdings files, each beside the value that it states, and one beside its own DV01s.

`--data` has the files in `holdings`, and the prices, curves and exchange rates in its other
folders. Few of the shares have prices there, so the table says how much of each book stands in.
`--rows FOLDER` writes every position, with the reason for each that stands in.
"""

from pathlib import Path

import pandas as pd
from harness import at_most, parser

from varflow.api.market_frames import markets_from_frames
from varflow.data.config.portfolios import Portfolio
from varflow.data.readers.positions.reader import PositionReader
from varflow.data.readers.securities.master import read_master
from varflow.data.readers.tabular.markup import parse_xml
from varflow.data.readers.tabular.packed import unpacked
from varflow.riskmodels.analysis.positions_table import position_rows
from varflow.tasks.books.open import open_book

GOLDMAN = "goldman_sachs_bond_fund_2023-03-31.xml.gz"
# Each file's last day of prices, which is what dates the two that state no date.
FILES = {
    "IShares_IVV_holdings_20221230_resp.csv": "2022-12-30",
    "Invesco_QQQ_holdings_20230113.csv": "2023-01-13",
    "SSGA_SPY_holdings_20230110_resp.xlsx": "2023-01-10",
    "ACWI_holdings.csv": "2022-03-10",
    "ARKK_holdings.csv.gz": "2024-03-08",
    "ARKK_raw_example_2024-06-04.csv": "2024-06-04",
    "13F-HR.infotable.xml": "2021-09-30",
    "LQD_holdings.csv": "2025-12-17",
    "dupree_kentucky_2022-12-31.xml": "2022-12-30",
    GOLDMAN: "2023-03-31",
}
# These closes are adjusted for later splits, which their files do not state.
SPLIT_ON = {"AMZN": "2022-06-06", "SHOP": "2022-06-29", "GME": "2022-07-22", "TSLA": "2022-08-25"}
SPLIT_ON |= {"PCAR": "2023-02-08", "WMT": "2024-02-26"}
CURRENCIES = {"T": "JPY", "AS": "EUR", "SW": "CHF", "L": "GBp"}


def frame(path: Path) -> pd.DataFrame:
    rows = pd.read_csv(path, index_col=0, skiprows=[1, 2], parse_dates=True)  # past any sub-headers
    return rows.sort_index()


def all_closes(data: Path) -> pd.DataFrame:
    arkk = frame(data / "funds/ARKK_constituents.csv.gz").pivot(columns="Symbol", values="Close")
    paths = [*data.glob("stocks/*.csv"), *data.glob("options/underlyings/*.csv")]
    closes = {path.stem: frame(path)["Close"] for path in [*paths, data / "funds/ARKK.csv"]}
    return pd.DataFrame(dict(arkk.items()) | closes)


def securities_file(data: Path) -> bytes:
    """A 13F has CUSIPs and no tickers. Two of the other files have both."""
    qqq = pd.read_csv(data / "holdings/Invesco_QQQ_holdings_20230113.csv", dtype=str)
    pairs = qqq[["Security Identifier", "Holding Ticker"]].set_axis(["id", "symbol"], axis=1)
    return pairs.to_csv(index=False).encode()


def opened(data: Path, closes: pd.DataFrame, name: str) -> tuple[pd.DataFrame, pd.Series]:
    """Return a file's positions, and its last row of `reconciliation`."""
    last = pd.Timestamp(FILES[name])
    days = slice(last - pd.Timedelta(days=60), last)
    closes = closes[days].dropna(axis=1, how="all")
    closes = closes.drop(columns=[x for x in closes if SPLIT_ON.get(x, "") > FILES[name]])
    currencies = {x: CURRENCIES.get(x.partition(".")[2], "USD") for x in closes}
    curves = {
        "UST": frame(data / "rates/ust_par_curve_2015_2025.csv")[days],
        "ECB": frame(data / "rates/ecb_aaa_zero.csv")[days],
    }
    rates = frame(data / "market/eurofxref-hist.csv")[days].dropna(axis=1, how="all")
    markets = markets_from_frames(
        closes, currencies | {"UST": "USD", "ECB": "EUR"}, rates, "EUR", None, curves, "par", {}
    )
    stand_in = "ARKK" if "ARKK" in name or "SPY" not in closes else "SPY"
    portfolio = Portfolio(name="fund", path=".", calendar="XNYS", stand_in=stand_in)
    master = read_master([("securities", securities_file(data))] * ("13F" in name), portfolio)
    reader = PositionReader("fund", "USD", markets.symbols(), portfolio, master)
    ledger = reader.files([(name, (data / "holdings" / name).read_bytes())])
    if ledger.is_dated:
        ledger = ledger.rows(
            ledger.date == ledger.date[ledger.date <= last + pd.Timedelta(days=1)][-1]
        )
    book, _ = open_book(portfolio, "USD", ledger, markets)
    return position_rows(book), book.reconciliation.iloc[-1]


def dv01s(data: Path, positions: pd.DataFrame) -> pd.DataFrame:
    """Return the filing's own DV01 in each currency, beside ours."""
    filing = parse_xml(unpacked((data / "holdings" / GOLDMAN).read_bytes(), GOLDMAN), GOLDMAN)
    stated = {
        each.findtext("curCd"): sum(map(float, risk.attrib.values()))
        for each in filing.iter("curMetric")
        for risk in each.iter("intrstRtRiskdv01")
    }
    stands_in = positions["dv01"].where(positions["status"] == "stand_in", 0)
    ours = positions.assign(of_stand_ins=stands_in).groupby("currency")[["dv01", "of_stand_ins"]]
    rows = ours.sum().join(pd.Series(stated, name="stated"), how="outer").fillna(0)
    rows = rows[rows.abs().max(axis=1) > 2000]
    rows.loc["all"] = [positions["dv01"].sum(), stands_in.sum(), sum(stated.values())]
    return rows.assign(gap=rows["dv01"] - rows["stated"]).round(0)


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--file", default="", help="keep the files with this in their names")
    arguments.add_argument("--rows", type=Path, help="a folder for each file's positions")
    given = arguments.parse_args()
    closes = all_closes(given.data)
    rows = {}
    for name in [each for each in FILES if given.file in each]:
        positions, reconciled = opened(given.data, closes, name)
        size = positions["exposure"].abs()
        rows[name] = {
            "positions": len(positions),
            "unpriced": (positions["status"] == "unpriced").sum(),
            "stand-ins": (positions["status"] == "stand_in").sum(),
            "of gross": size[positions["status"] == "stand_in"].sum() / size.sum(),
            "stated": reconciled["stated_value"],
            "gap": reconciled["difference"] / reconciled["stated_value"],
            "status": reconciled["status"],
        }
        if given.rows:
            positions.to_csv(given.rows / f"{name}.positions.csv", index=False)
        if name == GOLDMAN:
            print(dv01s(given.data, positions).to_string(), end="\n\n")
    table = pd.DataFrame.from_dict(rows, orient="index")
    formats = {"of gross": "{:.1%}".format, "gap": "{:.3%}".format, "stated": "{:,.0f}".format}
    print(table.to_string(formatters=formats))
    at_most("the widest gap, in percent", 100 * table["gap"].abs().max(), 0.5)


if __name__ == "__main__":
    main()
