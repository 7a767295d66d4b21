"""A book of Treasuries, stocks and S&P 500 options, backtested on real data from 2007 to 2022.

It prints the exceptions of the one-day 99% VaR in 2008, 2020 and 2022, as they fall. The book is
made up, and is traded on the first day of each month with that day's prices alone:

- Rates holds 10 million each of new 2-, 10- and 30-year bonds.
- Equities holds a million in each of ten stocks.
- Options sells a three-month straddle on 20 million of the index, at the VIX, and hedges its delta.
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import harness
import numpy as np
import pandas as pd
from scipy.special import ndtr

import varflow

STOCKS = ["AAPL", "BA", "CAT", "JNJ", "JPM", "KO", "MSFT", "PG", "WMT", "XOM"]
ESTIMATORS = ["factor_fhs", "combined", "hs"]
FIRST, LAST, YEARS = "2007-01-01", "2022-12-31", [2008, 2020, 2022]


def configuration(data: Path) -> str:
    prices = [data / "indices" / "SP500.csv", *(data / "stocks" / f"{each}.csv" for each in STOCKS)]
    sources = [
        f"path = '{path}'\nsymbol = '{path.stem}'\ncurrency = 'USD'\nforecast = false"
        for path in prices
    ] + [
        f"path = '{data}/market/VIX_History.csv'\nkind = 'volatility'\nsymbol = 'VIX'",
        f"path = '{data}/market/yield-curve-rates-1990-2024.csv'\nkind = 'curve'\nsymbol = 'UST'"
        "\ncurrency = 'USD'",
    ]
    return "\n[[sources]]\n".join(
        [
            f"start = {FIRST}\nestimators = {ESTIMATORS}\nhorizons = [1]\nlevels = [0.99]\n"
            "portfolios = [{ name = 'book', path = 'positions.csv', currency = 'USD' }]",
            *sources,
        ]
    )


def positions(data: Path) -> Iterator[dict[str, object]]:
    def read(name: str, **options: str) -> pd.DataFrame:
        frame = pd.read_csv(data / name, index_col=0, parse_dates=True, **options).sort_index()
        return frame.ffill().rename(columns=str.title)

    index, vix = read("indices/SP500.csv")["Close"], read("market/VIX_History.csv")["Close"]
    yields = read("market/yield-curve-rates-1990-2024.csv", date_format="%m/%d/%y")
    days = index[FIRST:LAST].index
    for day in days[~days.to_period("M").duplicated()]:
        quoted, spot = yields[:day].iloc[-1], index[day]
        for years in (2, 10, 30):
            terms = {"coupon": quoted[f"{years} Yr"], "maturity": day + pd.DateOffset(years=years)}
            yield dict(date=day, desk="Rates", type="bond", symbol="UST", quantity=1e7, **terms)
        for symbol in STOCKS:
            yield {"date": day, "desk": "Equities", "symbol": symbol, "amount": 1e6}
        units, sigma, time = 2e7 / spot, vix[:day].iloc[-1] / 100, 91 / 365
        terms = {"strike": spot, "expiry": day + pd.Timedelta(days=91), "volatility": "VIX"}
        option = {"date": day, "desk": "Options", "symbol": "SP500"}
        for right in ("call", "put"):
            yield dict(**option, type="option", quantity=-units, right=right, **terms)
        d1 = (quoted["3 Mo"] / 100 + sigma**2 / 2) * np.sqrt(time) / sigma
        yield dict(**option, quantity=units * (2 * ndtr(d1) - 1))


def main() -> None:
    arguments = harness.parser(__doc__)
    arguments.add_argument("--keep", type=Path, help="write the project here, and leave it")
    options = arguments.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        folder = options.keep or Path(temporary)
        folder.mkdir(exist_ok=True)
        pd.DataFrame(positions(options.data)).to_csv(folder / "positions.csv", index=False)
        (folder / "varflow.toml").write_text(configuration(options.data.resolve()))
        command = ("run", folder / "varflow.toml", "--direct", "--as-of", LAST)
        usage = harness.run_command(harness.VARFLOW, *command)
        rows = varflow.read("forecasts", store=folder / "store").dropna(subset=["var", "realized"])
    rows = rows.assign(exception=rows["realized"] < -rows["var"], year=rows["target_date"].dt.year)
    by_series = rows.groupby(["series", "estimator"])["exception"]
    counts = rows.pivot_table("exception", ["series", "estimator"], "year", "sum")[YEARS]
    print(counts.assign(days=by_series.size(), percent=100 * by_series.mean()).round(2))
    fell = rows.query("series == 'book' and estimator == 'factor_fhs' and exception")
    print(
        fell[fell["year"].isin(YEARS)][["target_date", "var", "realized"]]
        .round({"var": 0, "realized": 0})
        .to_string(index=False)
    )
    print(f"{usage.cpu:.0f} s of processor time, and {usage.peak_megabytes:.0f} MB")


if __name__ == "__main__":
    main()
