"""The report's size, the time to draw it, and the time until it can be used in Chromium.

The two stores are synthetic: many series of ten years each, and one book of many positions. The
browser's times are by the clock, from asking for the file until the page is drawn.
"""

import argparse
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from harness import VARFLOW, at_most, cpu_seconds, run_command

from varflow.data.store.store import LATEST, Store
from varflow.reports.digest import Digest
from varflow.reports.html.page import render_report
from varflow.reports.workbook import render_workbook

sys.path.append(str(Path(__file__).resolve().parents[1]))
from tests.browser import browser_page

SETTINGS = """
estimators = ["hw", "hs"]
holding_methods = ["sqrt_time"]
[[sources]]
path = "prices.parquet"
currency = "USD"
"""
BOOK = """forecast = false
[[portfolios]]
name = "fund"
path = "positions.csv"
currency = "USD"
calendar = "S0"
"""


def write_prices(folder: Path, symbols: int, days: int) -> pd.DatetimeIndex:
    """One market factor, fat tails, and a volatility that drifts."""
    random, dates = np.random.default_rng(0), pd.bdate_range(end="2024-06-28", periods=days)
    volatility = 0.01 * np.exp(0.4 * np.sin(np.arange(days) / 90))[:, None]
    shocks = 0.6 * random.standard_t(6, (days, 1)) + 0.8 * random.standard_t(6, (days, symbols))
    closes = pd.DataFrame(100 * np.exp(np.cumsum(volatility * shocks, axis=0)), dates)
    rows = closes.add_prefix("S").rename_axis(index="date", columns="symbol").stack()
    rows.rename("close").reset_index().to_parquet(folder / "prices.parquet")
    return dates


def many_series(folder: Path, count: int, days: int) -> str:
    write_prices(folder, count, days)
    return SETTINGS


def many_positions(folder: Path, count: int) -> str:
    """Twenty desks in four divisions, each desk holding some of the same stocks for 60 days."""
    random, symbols, places = np.random.default_rng(1), max(count // 5, 1), np.arange(count)
    dates, desks = write_prices(folder, symbols, 800), places * 20 // count
    positions = {
        "date": dates[-60],
        "desk": [f"Division {desk // 5}/Desk {desk}" for desk in desks],
        "symbol": [f"S{place % symbols}" for place in places],
        "quantity": random.integers(-5_000, 10_000, count),
    }
    pd.DataFrame(positions).to_csv(folder / "positions.csv", index=False)
    return SETTINGS + BOOK


def measure(what: str, folder: Path) -> None:
    def digest() -> Digest:
        return Digest(Store.open(folder / "store").run(LATEST))

    path = folder / "report.html"
    drawing = cpu_seconds(lambda: path.write_bytes(render_report(digest()).encode()), repeats=2)
    print(f"{what}, processor seconds to draw the page: {drawing:.2f}")
    writing = cpu_seconds(lambda: render_workbook(digest()))
    print(f"{what}, processor seconds to write the workbook: {writing:.1f}")
    at_most(f"{what}, megabytes", path.stat().st_size / 1e6, 15)
    with browser_page() as (page, _):
        start = time.perf_counter()
        page.goto(path.as_uri())
        page.wait_for_selector("body[data-showing=today]")
        at_most(f"{what}, seconds until the first page", time.perf_counter() - start, 3)
        seconds = {}
        for name in page.locator("nav a").all_inner_texts()[1:]:
            start = time.perf_counter()
            page.locator("nav").get_by_role("link", name=name).click()
            page.wait_for_selector(f"body[data-showing={name.lower()}]")
            seconds[name] = time.perf_counter() - start
        slowest = max(seconds, key=seconds.__getitem__)
        at_most(f"{what}, seconds to the slowest other page, {slowest}", seconds[slowest], 3)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=500, help="0 leaves that store out")
    parser.add_argument("--days", type=int, default=2_500, help="the length of each series")
    parser.add_argument("--positions", type=int, default=2_000, help="0 leaves that store out")
    parser.add_argument("--keep", type=Path, help="a folder in which to keep and reuse the stores")
    arguments = parser.parse_args()
    cases = {"series": partial(many_series, days=arguments.days), "positions": many_positions}
    with tempfile.TemporaryDirectory() as temporary:
        for noun, write_inputs in cases.items():
            if not (count := getattr(arguments, noun)):
                continue
            folder = (arguments.keep or Path(temporary)).resolve() / f"{count}-{noun}"
            if not (folder / "store" / LATEST).exists():
                folder.mkdir(parents=True, exist_ok=True)
                (folder / "varflow.toml").write_text(write_inputs(folder, count))
                run_command(VARFLOW, "run", folder / "varflow.toml", "--direct")
            measure(f"{count:,} {noun}", folder)


if __name__ == "__main__":
    main()
