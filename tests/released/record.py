"""Record a release: its interface, and small stores that it wrote on synthetic prices.

Run it with that release imported, as in `PYTHONPATH=its-checkout python record.py COMMIT`.
"""

import json
import shutil
import sys
import tarfile
import tempfile
from pathlib import Path

import pandas as pd
from interface import interface

from tests.markets import synthetic_prices
from varflow.cli.main import main

DESK = """
estimators = ["hs", "ewma", "garch"]
holding_methods = ["sqrt_time"]
fit_window = 250

[[sources]]
path = "prices/*.csv"

[[portfolios]]
name = "book"
positions = [{ symbol = "A", amount = 600, horizon = 2 },
             { symbol = "B", amount = -400, horizon = 5 }]

[[credit]]
name = "loans"
path = "loans.csv"
paths = 20_000

[[limits]]
series = "book"
var = 1
"""
FUND = """
estimators = ["hs"]
horizons = [10]
levels = [0.99]
holding_methods = ["sqrt_time"]
window = 100
fit_window = 250
sources = [
  { path = "market/us.csv", currency = "USD", forecast = false },
  { path = "market/uk.csv", currency = "GBp", forecast = false },
  { path = "market/fx.csv", kind = "fx" },
  { path = "market/ust.csv", kind = "curve", symbol = "UST", currency = "USD" },
  { path = "market/gilt.csv", kind = "curve", symbol = "GILT", currency = "GBP" },
  { path = "market/vol.csv", kind = "volatility", symbol = "VOL" },
]
portfolios = [{ name = "fund", path = "positions/*.csv", currency = "USD", calendar = "A" }]
"""
POSITIONS = """\
desk,type,symbol,quantity,amount,multiplier,proxy,coupon,frequency,maturity,spread,right,strike,\
expiry,volatility,dividend_yield,style
Shares,stock,A,{shares},,,,,,,,,,,,,
Shares,stock,LON,,50000,,A,,,,,,,,,,
Macro,future,B,-3,,50,,,,,,,,2017-03-17,,,
Macro,cash,GBP,40000,,,,,,,,,,,,,
Macro,forward,GBP,-90000,,,,,,,,,1.5,2016-12-15,,,
Rates,bond,UST,1000000,,,,4,2,2024-02-15,,,,,,,
Rates,bond,GILT,500000,,,,2.5,1,2021-06-07,35,,,,,,
Options,option,A,-10,,100,,,,,,call,100,2016-12-16,VOL,1.5,
Options,option,B,5,,100,,,,,,put,95,2016-09-16,22,,european
"""
SPLIT = """
estimators = ["hs"]
horizons = [1]
levels = [0.99]
window = 100
fit_window = 250
sources = [{ path = "prices.csv", currency = "USD", forecast = false }]
portfolios = [{ name = "fund", path = "positions.csv", currency = "USD", calendar = "A" }]
"""


def closes(days, seed):
    return synthetic_prices(days, seed).set_index("date")["close"].round(4)


def run(folder, *options):
    assert main(["run", str(folder / "varflow.toml"), "--direct", *options]) == 0


def desk(folder):
    """Symbols, constant amounts and loans."""
    (folder / "prices").mkdir(parents=True)
    (folder / "varflow.toml").write_text(DESK)
    loans = {"obligor": list("abcdefgh"), "ead": range(1, 9), "pd": 0.02, "lgd": 0.5, "r": 0.2}
    pd.DataFrame(loans).to_csv(folder / "loans.csv", index=False)
    for days, options in ((298, []), (300, []), (300, ["--as-of", "2016-02-01"])):
        for seed, symbol in enumerate("AB"):
            synthetic_prices(days, seed).to_csv(folder / "prices" / f"{symbol}.csv", index=False)
        run(folder, *options)


def fund(folder):
    """A traded book of every type, whose last 10-day rows await the prices in `later/`."""
    a, b, c, fx, short, long, vol = (closes(312, seed) for seed in range(7))
    market = {
        "us": {"A": a, "B": b},
        "uk": {"LON": c},
        "fx": {"GBPUSD": fx * 0.015},
        "ust": {"1Y": short / 100, "10Y": long / 40},
        "gilt": {"1Y": short / 120, "10Y": long / 50},
        "vol": {"close": vol / 5},
    }
    for name in ("market", "later", "positions"):
        (folder / name).mkdir(parents=True)
    (folder / "varflow.toml").write_text(FUND)
    for day, shares in ((270, 1000), (295, 1500)):
        file = folder / "positions" / f"{a.index[day]:%Y-%m-%d}.csv"
        file.write_text(POSITIONS.format(shares=shares))
    for days in (298, 300):
        for name, columns in market.items():
            rows = pd.DataFrame(columns).round(6)
            rows[:days].to_csv(folder / "market" / f"{name}.csv")
            rows.to_csv(folder / "later" / f"{name}.csv")
        run(folder)


def split(folder):
    """1,000 shares, held through the evening on which the vendor adjusts for a 4-for-1 split."""
    folder.mkdir()
    (folder / "varflow.toml").write_text(SPLIT)
    (folder / "positions.csv").write_text("date,symbol,quantity\n2015-06-01,A,1000\n")
    closes(299, 0).rename("A").to_csv(folder / "prices.csv")
    run(folder)
    with (folder / "positions.csv").open("a") as file:
        file.write(f"{closes(300, 0).index[-1]:%Y-%m-%d},A,4000\n")
    (closes(300, 0) / 4).rename("A").to_csv(folder / "prices.csv")
    run(folder)


target = Path(__file__).with_name(sys.argv[1])
with tarfile.open(target.with_suffix(".tar.xz"), "w:xz") as archive:
    for write in (desk, fund, split):
        # The manifest names its inputs by their whole paths, so the folder is a plain one.
        folder = Path(tempfile.gettempdir(), write.__name__)
        write(folder)
        archive.add(folder, folder.name)
        shutil.rmtree(folder)
target.with_suffix(".json").write_text(json.dumps(interface(), indent=1) + "\n")
