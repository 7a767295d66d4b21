"""Record a release: its interface, and a small store that it wrote on synthetic prices.

Run it with that release imported, as in `PYTHONPATH=its-checkout python record.py COMMIT`.
"""

import json
import shutil
import sys
import tarfile
from pathlib import Path

import pandas as pd
from interface import interface

from tests.markets import synthetic_prices
from varflow.cli.main import main

FOLDER = Path("/tmp/desk")  # the manifest names its inputs by their whole paths
CONFIG = """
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

(FOLDER / "prices").mkdir(parents=True)
(config := FOLDER / "varflow.toml").write_text(CONFIG)
loans = {"obligor": list("abcdefgh"), "ead": range(1, 9), "pd": 0.02, "lgd": 0.5, "r": 0.2}
pd.DataFrame(loans).to_csv(FOLDER / "loans.csv", index=False)
for days, options in ((298, []), (300, []), (300, ["--as-of", "2016-02-01"])):
    for seed, symbol in enumerate("AB"):
        synthetic_prices(days, seed).to_csv(FOLDER / "prices" / f"{symbol}.csv", index=False)
    assert main(["run", str(config), "--direct", *options]) == 0

target = Path(__file__).with_name(sys.argv[1])
with tarfile.open(target.with_suffix(".tar.xz"), "w:xz") as archive:
    archive.add(FOLDER, "desk")
target.with_suffix(".json").write_text(json.dumps(interface(), indent=1) + "\n")
shutil.rmtree(FOLDER)
