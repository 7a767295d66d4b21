"""The default run on one 20-year series, against an arch loop refitting one GARCH-t daily on it.

Then on ten times the history, made by repeating the returns.
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from arch.data import sp500
from harness import VARFLOW, Usage, at_most, run_command
from peers import WINDOW, arch_seconds


def default_run(prices: pd.DataFrame) -> Usage:
    with tempfile.TemporaryDirectory() as folder:
        prices.to_csv(Path(folder, "series.csv"), index_label="Date")
        Path(folder, "varflow.toml").write_text('[[sources]]\npath = "series.csv"\n')
        return run_command(VARFLOW, "run", Path(folder, "varflow.toml"), "--direct")


def repeated(prices: pd.DataFrame, times: int) -> pd.DataFrame:
    growth = prices["Close"].iloc[-1] / prices["Close"].iloc[0]
    longer = pd.concat(prices * growth**turn for turn in range(times))
    return longer.set_axis(pd.bdate_range(end="2018-12-31", periods=len(longer)))


def main() -> None:
    prices = sp500.load()[["Open", "High", "Low", "Close"]]
    percent = 100 * np.diff(np.log(prices["Close"].to_numpy()))
    default_run(prices[:1100])  # fills the compiler's cache
    loop = arch_seconds(percent) * (len(percent) - WINDOW + 1)
    once, tenfold = default_run(prices), default_run(repeated(prices, 10))
    print(f"arch loop {loop:.0f} s; varflow {once.wall:.1f} s, {once.cpu:.1f} s of processor time")
    at_most("share of the arch loop's time, by the clock", once.wall / loop, 0.25)
    at_most("share of the arch loop's time, per core", once.cpu / loop, 0.25)
    at_most("peak MB", once.peak_megabytes, 2000)
    fitted_days = (10 * len(prices) - WINDOW) / (len(prices) - WINDOW)
    at_most("time at ten times the history", tenfold.cpu / once.cpu, round(fitted_days, 1))
    at_most("memory at ten times the history", tenfold.peak_megabytes / once.peak_megabytes, 10)


if __name__ == "__main__":
    main()
