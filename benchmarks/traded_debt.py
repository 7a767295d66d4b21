"""The risk of bonds and futures, held against traded prices.

lqd: the holdings of iShares' corporate bond fund, under each past move, beside its real returns.
treasuries: each day's hypothetical outcome of single issues, beside the change in CRSP's quotes.
crude: exceptions of a long position in the nearest contract, in roll weeks and in the others.
"""

from pathlib import Path

import harness
import numpy as np
import pandas as pd
from scipy import stats

from varflow.api.market_frames import markets_from_frames
from varflow.data.config.forecasting import Forecasting
from varflow.data.config.portfolios import Portfolio
from varflow.data.readers.positions.reader import PositionReader
from varflow.riskmodels.books.book import Book
from varflow.riskmodels.books.desk import desks
from varflow.riskmodels.engine.forecast import forecast_series
from varflow.riskmodels.factors.spread import SPREAD
from varflow.tasks.books.open import open_book

LQD_DATE = "2025-12-17"
ROLL_DAYS = 5


def dated(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, index_col=0, parse_dates=True, na_values=".").rename_axis("date")


def book_of(positions: pd.DataFrame | Path, market: dict, rates: dict, **keys: object) -> Book:
    markets = markets_from_frames(None, {}, None, None, None, {}, rates, market)
    reader = PositionReader("fund", "USD", markets.symbols())
    if isinstance(positions, Path):
        ledger = reader.files([(f"{LQD_DATE}.csv", positions.read_bytes())])
    else:
        ledger = reader.frame(positions, "positions")
    return open_book(Portfolio(name="fund", path=".", **keys), "USD", ledger, markets)[0]


def lqd(data: Path) -> None:
    file = data / "holdings" / "LQD_holdings.csv"
    market = {
        "curve": {"UST": dated(data / "rates" / "ust_par_curve_2015_2025.csv")},
        "spread": {"IG": dated(data / "credit" / "BAMLC0A0CM.csv")},
    }
    book = book_of(file, market, {}, spreads={"default": "IG"})
    today = book.on(book.first_day)
    value = today.positions.values(today.market).sum()
    stated = pd.read_csv(file, thousands=",")["Market Value"].sum()
    print(f"LQD: {len(today.positions):,} positions, worth {value:,.0f} against {stated:,.0f}")
    harness.at_most("its value's error in percent", 100 * abs(value / stated - 1), 0.3)

    dates = pd.DatetimeIndex(book.factor_history.dates[: today.day + 1])
    fund = dated(data / "funds" / "LQD.csv")["Close"].reindex(dates)
    is_spread = today.market.factors.of_kind(SPREAD)
    for days in (20, 1):
        moves = today.moves(horizon=days)
        returns = pd.DataFrame(
            {
                "rates alone": today.series_pnl(moves * ~is_spread)[:, 0] / value,
                "with spreads": today.series_pnl(moves)[:, 0] / value,
                "fund": fund.pct_change(days).to_numpy()[-len(moves) :],
            },
            dates[-len(moves) :],
        ).loc["2016":]
        losses = returns.quantile(0.01) / returns["fund"].quantile(0.01)
        table = pd.DataFrame({"correlation": returns.corr()["fund"], "99% loss": losses})
        print(f"{days}-day returns, on {len(returns):,} days:\n{table[:2].round(3)}")
        if days == 20:
            correlation, loss = table.loc["with spreads"]
            harness.at_least("correlation", correlation, 0.92)
            harness.at_least("99% loss over the fund's", loss, 0.9)
            harness.at_most("99% loss over the fund's", loss, 1.25)

    first, last = dates.get_indexer(pd.to_datetime(["2020-03-06", "2020-03-20"]))
    crash = book.factor_history.totals(np.array([last]), last - first)
    alone, both = -100 * today.series_pnl(np.vstack([crash * ~is_spread, crash]))[:, 0] / value
    real = 100 * (1 - fund.iloc[last] / fund.iloc[first])
    print(f"6 to 20 March 2020: the fund lost {real:.1f}%, and rates alone lose {alone:.1f}%")
    harness.at_least("the replay's loss in percent", both, 15)
    harness.at_most("the replay's loss in percent", both, 25)


def treasuries(data: Path) -> None:
    """Each day's position is at that day's mid price. The outcomes leave out carry."""
    quotes = dated(data / "treasuries" / "daily_by_issue.csv.gz").sort_index().loc["2016"]
    curves = {
        "UST": dated(data / "rates" / "ust_par_curve_2015_2025.csv")[:"2016"],
        "TIPS": dated(data / "rates" / "tips_real_curve_to_2017.csv")["2015":"2016"],
    }
    issues = quotes["kycrspid"].astype(str)
    is_linker = quotes["tdidxratio"].notna()
    rows = pd.DataFrame(
        {
            "desk": issues,
            "type": np.where(is_linker, "linker", "bond"),
            "symbol": np.where(is_linker, "TIPS", "UST"),
            "quantity": 100,
            "maturity": pd.to_datetime(issues.str[:8]),
            # CRSP's code ends with the coupon, cut to two decimals.
            "coupon": (issues.str[10:14].str.ljust(4, "0").astype(int) * 0.08).round() / 8,
            "price": (quotes["tdbid"] + quotes["tdask"]) / 2,
            "index_ratio": quotes["tdidxratio"],
        }
    )
    book = book_of(rows.reset_index(), {"curve": curves}, {"TIPS": "real"})
    for desk in desks(book)[1:]:
        own = rows[rows["desk"] == desk.name.partition("/")[2]]
        traded = own["price"].diff().shift(-1) * own["index_ratio"].fillna(1)
        ours = pd.Series(desk.realized(1), pd.DatetimeIndex(desk.dates)).reindex(own.index)
        issue = own.iloc[0]
        print(
            f"{issue['type']} {issue['coupon']}% {issue['maturity']:%F}, {len(own)} days: "
            f"correlation {ours.corr(traded):.3f}, volatility {ours.std() / traded.std():.2f} "
            "of the quotes'"
        )


def crude(data: Path) -> None:
    """Ten contracts are rolled five days before each expiry. A roll week runs from then to the
    day after the expiry, on which a joined series would jump."""
    file = dated(data / "futures" / "nymex_cl_ng_by_contract.csv.gz")
    file = file[file["contract"].str.startswith("CL")]
    days = file.index.unique()
    left = days.searchsorted(pd.to_datetime(file["last_trade"])) - days.searchsorted(file.index)
    nearest = file[left >= ROLL_DAYS].groupby("date")["contract"].first()["2009":].drop_duplicates()
    size = {"type": "future", "quantity": 10, "multiplier": 1000}
    market = {"futures": {"CL": file[["contract", "settle"]]}}
    book = book_of(nearest.rename("symbol").reset_index().assign(**size), market, {})
    plan = Forecasting(estimators=["hs", "factor_fhs"], levels=[0.99], horizons=[1]).plan()
    parts = forecast_series(desks(book)[0], plan).parts
    forecasts = pd.concat(rows for name, rows in parts if name == "forecasts")
    forecasts = forecasts.dropna(subset=["var", "realized"])
    in_roll_weeks = forecasts["date"].isin(file.index[left < ROLL_DAYS])
    for estimator, rows in forecasts.assign(roll=in_roll_weeks.to_numpy()).groupby("estimator"):
        exceptions = rows["realized"] < -rows["var"]
        count = int((exceptions & rows["roll"]).sum())
        share = rows["roll"].mean()
        print(
            f"crude, {estimator}: {exceptions.sum()} exceptions in {len(rows):,} days, {count} of "
            f"them in roll weeks, which are {share:.0%} of the days"
        )
        test = stats.binomtest(count, int(exceptions.sum()), share, alternative="greater")
        harness.at_least("the chance of so many", test.pvalue, 0.05)

    may = pd.DataFrame([{"date": "2020-04-17", "symbol": "CLK2020", **size}])
    spring = {"futures": {"CL": file.loc["2020-03":"2020-04", ["contract", "settle"]]}}
    desk = desks(book_of(may, spring, {}))[0]
    outcome = desk.realized(1)[desk.first_day]
    print(f"ten May 2020 contracts on 20 April: {outcome:,.0f}")


def main() -> None:
    studies = {each.__name__: each for each in (lqd, treasuries, crude)}
    arguments = harness.parser(__doc__)
    arguments.add_argument("--study", choices=studies, action="append")
    options = arguments.parse_args()
    for name in options.study or studies:
        studies[name](options.data)


if __name__ == "__main__":
    main()
