"""Adding one day to 100 twenty-year series against a full run, and the growth from 10 to 100.

The new day is in the middle of a year, so half a year's block is redone: the average case.
`--december` takes the worst.
"""

import tempfile
from pathlib import Path

from arch.data import nasdaq, sp500
from harness import VARFLOW, Usage, at_most, parser, run_command

JUNE, DECEMBER = ("2018-06-28", "2018-06-29"), ("2018-12-28", "2018-12-31")


def disk_bytes(store: Path) -> int:
    """A hard-linked file counts once."""
    return sum({path.stat().st_ino: path.stat().st_size for path in store.rglob("*")}.values())


def run(folder: Path, series: int, last_day: str, settings: str) -> Usage:
    markets = [market.load()[:last_day] for market in (sp500, nasdaq)]
    for number in range(series):
        # A power scales the returns, so that no two series are equal.
        prices = markets[number % 2][["Open", "High", "Low", "Close"]] ** (1 + number / 200)
        prices.round(4).to_csv(folder / f"S{number}.csv")
    (folder / "varflow.toml").write_text(f'{settings}\n[[sources]]\npath = "*.csv"\n')
    return run_command(VARFLOW, "run", folder / "varflow.toml", "--direct")


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--series", type=int, default=100)
    arguments.add_argument("--estimators", nargs="+", help="default: all, which takes half an hour")
    arguments.add_argument("--december", action="store_true")
    options = arguments.parse_args()
    before, after = DECEMBER if options.december else JUNE
    settings = f"estimators = {options.estimators}" if options.estimators else ""
    with tempfile.TemporaryDirectory() as one:
        run(Path(one), 1, before, settings)  # fills the compiler's cache
    with tempfile.TemporaryDirectory() as few, tempfile.TemporaryDirectory() as many:
        small = run(Path(few), options.series // 10, before, settings)
        store = Path(many, "store")
        full = run(Path(many), options.series, before, settings)
        full_disk = disk_bytes(store)
        day = run(Path(many), options.series, after, settings)
        day_disk = disk_bytes(store) - full_disk
        report = (store / "latest" / "report.html").stat().st_size
    print(f"full run: {full.wall:.0f} s, {full_disk / 1e6:.0f} MB of disk")
    print(f"peak memory: {full.peak_megabytes:.0f} MB")
    print(f"one more day: {day.wall:.1f} s, {day_disk / 1e6:.0f} MB of disk")
    at_most("a day's share of the time", day.wall / full.wall, 0.1)
    at_most("a day's share of the disk", day_disk / full_disk, 0.1)
    at_most("time for ten times the series", full.wall / small.wall, 11)
    at_most("memory for ten times the series", full.peak_megabytes / small.peak_megabytes, 2)
    at_most("report, MB for 100 series", report / 1e6 * 100 / options.series, 20)


if __name__ == "__main__":
    main()
