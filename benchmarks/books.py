"""A traded book of 1,000 stocks in 20 desks, over five years of daily position files, with
`combined` and `hs`: the whole command against a plain pandas, NumPy and arch loop.

The market is synthetic. The loop is timed on a sample of the days, and starts each fit from the
day before's optimum, as varflow does. It makes no backtests, contributions or report.
"""

import tempfile
import warnings
from pathlib import Path

import harness
import numpy as np
import pandas as pd
from arch import arch_model
from scipy import stats
from threadpoolctl import threadpool_limits

DESKS, BOOK_DAYS, EARLIER_DAYS, FIT_WINDOW, SAMPLED_DAYS = 20, 1250, 1250, 1000, 4
CONFIG = """
estimators = ["combined", "hs"]
horizons = [1]
[[sources]]
path = "prices.csv"
currency = "USD"
forecast = false
[[portfolios]]
name = "fund"
path = "positions/*.csv"
currency = "USD"
calendar = "24/5"
"""


def write_inputs(folder: Path, count: int) -> pd.DatetimeIndex:
    """Stocks on one GARCH market factor, of which a twentieth is traded each day."""
    random, days = np.random.default_rng(0), EARLIER_DAYS + BOOK_DAYS + 1
    market, variance = random.standard_t(6, days) * np.sqrt(4 / 6), 1e-4
    for day in range(days):
        market[day] *= np.sqrt(variance)
        variance = 2e-6 + 0.09 * market[day] ** 2 + 0.89 * variance
    own = 0.01 * random.standard_t(5, (days, count))
    moves = market[:, None] * random.uniform(0.5, 1.5, count) + own
    dates = pd.bdate_range(end="2024-12-13", periods=days, name="date")
    symbols = [f"S{number:05d}" for number in range(count)]
    closes = pd.DataFrame(100 * np.exp(moves.cumsum(axis=0)), dates, symbols)
    closes.round(4).to_csv(folder / "prices.csv")

    (folder / "positions").mkdir()
    names = [f"D{place % DESKS:02d},{symbol}" for place, symbol in enumerate(symbols)]
    quantity = random.integers(-500, 1500, count)
    for date in dates[-BOOK_DAYS - 1 :]:
        quantity += (random.random(count) < 0.05) * random.integers(-200, 200, count)
        rows = "".join(
            f"{name},{units}\n" for name, units in zip(names, quantity.tolist(), strict=True)
        )
        (folder / "positions" / f"{date:%F}.csv").write_text(f"desk,symbol,quantity\n{rows}")
    (folder / "varflow.toml").write_text(CONFIG)
    return dates


def plain_day(
    folder: Path, date: pd.Timestamp, closes: pd.DataFrame, growth: pd.DataFrame, starts: dict
) -> dict:
    """Each series' `hs` VaR, and the mean of a GJR's Pareto tail and an EWMA-filtered quantile."""
    book = pd.read_csv(folder / "positions" / f"{date:%F}.csv")
    values = book["quantity"].to_numpy() * closes.loc[date, book["symbol"]].to_numpy()
    pnl = growth.loc[:date].iloc[-FIT_WINDOW:][book["symbol"]].to_numpy() * values
    figures = {}
    for name, rows in {"fund": book.index, **book.groupby("desk").indices}.items():
        history, gross = pnl[:, rows].sum(axis=1), np.abs(values[rows]).sum()
        model = arch_model(100 * history / gross, p=1, o=1, q=1, dist="skewt", rescale=False)
        fit = model.fit(disp="off", starting_values=starts.get(name), show_warning=False)
        starts[name] = fit.params.to_numpy()
        losses = np.sort(-fit.std_resid)
        shape, _, scale = stats.genpareto.fit(losses[-100:] - losses[-101], floc=0)
        sigma = np.sqrt(fit.forecast(horizon=1).variance.iloc[-1, 0])
        tail = (losses[-101] + stats.genpareto.ppf(0.9, shape, scale=scale)) * sigma * gross / 100
        ewma = np.sqrt(pd.Series(history**2).ewm(alpha=0.06).mean().to_numpy())
        filtered = -np.sort(history[1:] / ewma[:-1])[9] * ewma[-1]
        figures[name] = -np.sort(history[-250:])[2], (tail + filtered) / 2
    return figures


def plain_seconds(folder: Path, dates: pd.DatetimeIndex) -> tuple[float, dict]:
    """The whole loop's time, from a sample, and its figures on the last day."""
    closes = pd.read_csv(folder / "prices.csv", index_col=0, parse_dates=True)
    growth, starts, last = closes.pct_change(), {}, {}

    def days(sample: pd.DatetimeIndex) -> None:
        for date in sample:
            last.update(plain_day(folder, date, closes, growth, starts))

    with warnings.catch_warnings(), threadpool_limits(1):
        warnings.simplefilter("ignore")
        days(dates[-SAMPLED_DAYS - 1 : -SAMPLED_DAYS])
        seconds = harness.cpu_seconds(lambda: days(dates[-SAMPLED_DAYS:]))
    return seconds / SAMPLED_DAYS * BOOK_DAYS, last


def measure(folder: Path, count: int) -> tuple[harness.Usage, harness.Usage, pd.DatetimeIndex]:
    """The run up to the last day but one, and the evening that follows it."""
    folder.mkdir()
    dates = write_inputs(folder, count)
    run = harness.VARFLOW, "run", folder / "varflow.toml", "--direct"
    full = harness.run_command(*run, "--as-of", f"{dates[-2]:%F}")
    evening = harness.run_command(*run)
    print(
        f"{count:,} positions: {full.cpu:.1f} s of processor time, {full.wall:.1f} s by the clock, "
        f"{full.peak_megabytes:,.0f} MB; the next evening {evening.cpu:.1f} s",
        flush=True,
    )
    return full, evening, dates


def main() -> None:
    arguments = harness.parser(__doc__)
    arguments.add_argument("--positions", type=int, default=1000)
    count = arguments.parse_args().positions
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        tenth, _, _ = measure(folder / "tenth", count // 10)
        full, evening, dates = measure(folder / "whole", count)
        plain, figures = plain_seconds(folder / "whole", dates)
        rows = pd.read_parquet(folder / "whole" / "store" / "latest" / "forecasts")
    ours = rows.query("series == 'fund' and level == 0.99 and date == date.max()").set_index(
        "estimator"
    )["var"]
    np.testing.assert_allclose(ours["hs"], figures["fund"][0], rtol=1e-9)
    print(
        f"plain loop: {plain:,.0f} s. VaR {ours['combined']:,.0f} against {figures['fund'][1]:,.0f}"
    )
    harness.at_least("times faster than the loop, per core", plain / full.cpu, 30)
    harness.at_most("peak memory, MB", full.peak_megabytes, 2000)
    harness.at_most("time for ten times the positions, as a multiple", full.cpu / tenth.cpu, 10)
    print(f"the next evening, as a share of the full run: {evening.cpu / full.cpu:.2f}")


if __name__ == "__main__":
    main()
