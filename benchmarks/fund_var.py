"""The fund rules' default model: its 20-day 99% VaR against what followed, on real prices.

ratio: a fund with futures to twice the S&P 500, against the index.
seeded: long-short books of large American shares, forecast on every twentieth day.
arkk: ARK Innovation's own daily files, forecast on every fifth day.
lqd: iShares' corporate bond fund as it stood on one day, forecast on every twentieth day before.
"""

import tempfile
from pathlib import Path

import harness
import numpy as np
import pandas as pd
import real_fund
import traded_debt
from traded_debt import dated

from varflow.api.market_frames import markets_from_frames
from varflow.data.config.forecasting import Forecasting
from varflow.data.config.fund_rules import FundRule
from varflow.data.config.portfolios import Portfolio
from varflow.data.readers.positions.reader import PositionReader
from varflow.riskmodels.funds.base import HORIZON
from varflow.riskmodels.funds.fund import Fund
from varflow.tasks.books.open import open_book
from varflow.tasks.funds.open import open_fund

SHARES = "AAPL MSFT NVDA AMZN JPM C AIG XOM OXY JNJ PFE PG KO WMT BA CAT NEE VZ SPG FCX"
BOOKS = 8


def fund_of(positions: pd.DataFrame | list[Path], market: dict, rule: dict, **keys: object) -> Fund:
    prices = market.pop("prices", None)
    markets = markets_from_frames(prices, {}, None, None, None, {}, "par", market)
    portfolio = Portfolio(name="fund", path=".", **keys).as_fund()
    reader = PositionReader("fund", "USD", markets.symbols())
    if isinstance(positions, list):
        ledger = reader.files([(path.name, path.read_bytes()) for path in positions])
    else:
        ledger = reader.frame(positions, "positions")
    book, _ = open_book(portfolio, "USD", ledger, markets)
    test = FundRule(**{"portfolio": "fund", "rule": "sec_18f4", "test": "absolute", **rule})
    return open_fund(test, Forecasting(), book, markets, {"fund": portfolio}, None)


def tested(fund: Fund, step: int, real: pd.Series | None = None) -> pd.DataFrame:
    """Return some days' VaR and the loss that followed, and the `real` fund's, as shares."""
    desk = fund.desk
    days = np.arange(max(desk.opened, fund.terms.window), len(desk) - HORIZON, step)
    rows = fund.figures(days).set_index("date")
    pnl = [desk.position_pnl(day, np.array([day + HORIZON]), HORIZON).sum() for day in days]
    rows["loss"] = -np.array(pnl) / rows["nav"]
    if real is not None:
        rows["real loss"] = -real.pct_change(HORIZON).shift(-HORIZON)
    return rows


def report(name: str, rows: pd.DataFrame) -> None:
    print(f"{name}: {len(rows)} forecasts from {rows.index.min():%F} to {rows.index.max():%F}")
    print(f"  median VaR {rows['var_share'].median():.1%}")
    for loss in rows.columns.intersection(["loss", "real loss"]):
        over = rows[rows[loss] > rows["var_share"]]
        dates = " ".join(sorted(set(over.index.strftime("%F"))))
        print(f"  {loss}: {len(over)} exceptions, {len(over) / len(rows):.2%}. {dates}")


def ratio(data: Path) -> None:
    closes = dated(data / "indices" / "SP500.csv")["Close"].rename("SP500")["2000":]
    held = pd.DataFrame({"type": ["stock", "future"], "symbol": "SP500", "quantity": 100})
    rule = {"test": "relative", "reference": "SP500"}
    fund = fund_of(held.assign(date="2005-01-03", multiplier=1), {"prices": closes}, rule)
    rows = tested(fund, 100)
    print(f"twice the index, on {len(rows)} days: {rows['ratio'].min()} to {rows['ratio'].max()}")


def seeded(data: Path) -> None:
    symbols = SHARES.split()
    closes = pd.DataFrame({x: dated(data / "stocks" / f"{x}.csv")["Adj Close"] for x in symbols})
    closes = closes["2001":].dropna()
    months = closes["2005":].index[::HORIZON]
    found = []
    for seed in range(BOOKS):
        amounts = np.random.default_rng(seed).normal(0.02, 0.1, len(symbols))
        held = pd.DataFrame({"symbol": [*symbols, "USD"], "amount": [*amounts, 1 - amounts.sum()]})
        rows = pd.DataFrame({"date": months}).merge(held, how="cross")
        found.append(tested(fund_of(rows, {"prices": closes}, {}), HORIZON))
    report(f"{BOOKS} long-short books", pd.concat(found))


def arkk(data: Path) -> None:
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        real_fund.write_inputs(data, folder, "indices/DJIA.csv")
        market = {
            "prices": pd.read_csv(folder / "prices" / "constituents.csv"),
            "price": {"DJIA": pd.read_csv(folder / "prices" / "OTHER.csv")},
        }
        fund = fund_of(sorted(folder.glob("held/*")), market, {}, stand_in="DJIA")
    report("ARKK", tested(fund, 5, dated(data / "funds" / "ARKK.csv")["Close"]))


def lqd(data: Path) -> None:
    market = {
        "curve": {"UST": dated(data / "rates" / "ust_par_curve_2015_2025.csv")},
        "spread": {"IG": dated(data / "credit" / "BAMLC0A0CM.csv")},
    }
    with tempfile.TemporaryDirectory() as temporary:
        file = Path(temporary) / f"{traded_debt.LQD_DATE}.csv"
        file.write_bytes((data / "holdings" / "LQD_holdings.csv").read_bytes())
        fund = fund_of([file], market, {}, spreads={"default": "IG"}, always_held=True)
    report("LQD", tested(fund, HORIZON, dated(data / "funds" / "LQD.csv")["Close"]))


def main() -> None:
    cases = {case.__name__: case for case in (ratio, seeded, arkk, lqd)}
    arguments = harness.parser(__doc__)
    arguments.add_argument("cases", nargs="*", default=list(cases))
    chosen = arguments.parse_args()
    for name in chosen.cases:
        cases[name](chosen.data)


if __name__ == "__main__":
    main()
