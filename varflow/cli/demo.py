"""`varflow demo`."""

from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd
from arch.data import nasdaq, sp500

from varflow.cli.run import run_and_summarise
from varflow.data.config.request import Request
from varflow.data.store.archive import PriceArchive
from varflow.data.store.files import write_durably
from varflow.data.store.store import Store
from varflow.reports.terminal.console import say
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.credit.synthetic import paper_book


def demo(*, store: Path = Path("demo-store"), direct: bool = False) -> int:
    """Run the whole pipeline on the S&P 500 and NASDAQ, two portfolios and some made-up loans.

    Parameters
    ----------
    store
        Where the demo's inputs and results go.
    direct
        Run the same stages without Prefect.
    """
    config = _write_inputs(Store.create(store))
    status = run_and_summarise(config, Request(), direct=direct)
    say(f"Configuration: {config}")
    say(f'Next: varflow query "select * from backtests limit 5" --store {store}')
    return status


def _positions() -> pd.DataFrame:
    """A made-up fund, traded monthly through 2018 and once more on its last day."""
    days = pd.Series(sp500.load().loc["2018"].index)
    dates = [*days.groupby(days.dt.month).first(), days.iloc[-1]]
    usual = [
        ("Equities", "SP500", "stock", 1, 1500),
        ("Equities", "NASDAQ", "stock", 1, 800),
        ("Equities", "USD", "cash", 1, 400_000),
        ("Hedge", "SP500", "future", 50, -25),
    ]
    book = pd.DataFrame(usual, columns=["desk", "symbol", "type", "multiplier", "quantity"])
    rows = pd.DataFrame({"date": dates}).merge(book, how="cross")
    sizes = np.random.default_rng(2018).uniform(0.6, 1.4, len(rows))
    return rows.assign(quantity=(rows["quantity"] * sizes).round().astype(int))


def _write_inputs(store: Store) -> Path:
    folder = store.root / "demo"
    if not folder.is_dir() and (store.run_ids() or PriceArchive(store.root).symbols()):
        raise InputError(f"{store.root} holds your own data; give the demo another --store")
    folder.mkdir(exist_ok=True)
    tables = {
        "SP500": sp500.load().reset_index(),
        "NASDAQ": nasdaq.load().reset_index(),
        "synthetic_loans": paper_book(),
        "fund_positions": _positions(),
    }
    for name, table in tables.items():
        write_durably(folder / f"{name}.csv", table.to_csv(index=False).encode())
    config = folder / "varflow.toml"
    write_durably(config, files("varflow.cli").joinpath("demo.toml").read_bytes())
    return config
