"""A user's folder: price files, a configuration and a store, driven through the command line."""

import contextlib
import io
import json
from typing import NamedTuple

import pandas as pd

from tests.markets import synthetic_prices
from varflow.cli.main import main
from varflow.riskmodels.core.notice import texts

QUICK = """
estimators = ["hs", "ewma", "gk_kernel"]
holding_methods = ["sqrt_time", "moving_window"]
"""
SOURCES = """
[[sources]]
path = "prices/*.csv"
"""


class Said(NamedTuple):
    status: int
    out: str
    err: str


def varflow(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = main([str(argument) for argument in arguments])
    return Said(status, out.getvalue(), err.getvalue())


def warnings_of(result):
    return texts(result.notices, "warning")


class Project:
    def __init__(self, folder, settings=QUICK, **days):
        """`days` gives each symbol's number of synthetic bars."""
        self.folder = folder
        self.store = folder / "store"
        self.config = folder / "varflow.toml"
        (folder / "prices").mkdir(parents=True)
        self.configure(settings)
        for seed, (symbol, count) in enumerate(days.items()):
            self.write_prices(symbol, synthetic_prices(count, seed))

    def configure(self, settings):
        self.config.write_text(settings + SOURCES, encoding="utf-8")

    def write_prices(self, name, prices):
        prices.to_csv(self.folder / "prices" / f"{name}.csv", index=False)

    def run(self, *options, expect=0):
        said = varflow("run", self.config, "--direct", *options)
        assert said.status == expect, said
        return said

    def command(self, *arguments):
        return varflow(*arguments, "--store", self.store)

    def run_ids(self):
        return sorted(path.name for path in (self.store / "runs").iterdir())

    def latest_id(self):
        return (self.store / "latest").resolve().name

    def manifest(self):
        return json.loads((self.store / "latest" / "manifest.json").read_text())

    def table(self, name, run=None):
        return pd.read_parquet(self.store / (f"runs/{run}" if run else "latest") / name)
