"""`varflow demo`."""

from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd
from arch.data import nasdaq, sp500, vix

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
    rows = rows.assign(quantity=(rows["quantity"] * sizes).round().astype(int))
    put = {"desk": "Hedge", "symbol": "SP500", "type": "option", "multiplier": 100, "quantity": 4}
    put |= {"right": "put", "strike": 2400, "expiry": "2019-06-21", "volatility": "VIX"}
    bond = {"desk": "Credit", "symbol": "ACME", "type": "bond", "quantity": 2_000_000, "price": 98}
    bond |= {"coupon": 4.25, "maturity": "2026-05-15", "curve": "UST", "spread_curve": "BBB"}
    others = pd.DataFrame({"date": dates}).merge(pd.DataFrame([put, bond]), how="cross")
    return pd.concat([rows, others]).sort_values("date", kind="stable")


def _rates() -> pd.DataFrame:
    """Made-up yields and a credit spread in percent, which fall and widen when shares fall."""
    returns = np.log(sp500.load()["Close"]).diff().fillna(0)
    noise = np.random.default_rng(1999).normal(size=(2, len(returns)))

    def around(level: float, steps: pd.Series) -> pd.Series:
        return level * np.exp(steps.ewm(alpha=0.004, adjust=False).mean() / 0.004)

    short = around(2.2, 0.4 * returns + 0.012 * noise[0])
    spread = around(1.6, -0.7 * returns + 0.006 * noise[1])
    return pd.DataFrame({"2Y": short, "10Y": 1.2 + 0.8 * short, "BBB": spread}).round(3)


def _write_inputs(store: Store) -> Path:
    folder = store.root / "demo"
    if not folder.is_dir() and (store.run_ids() or PriceArchive(store.root).symbols()):
        raise InputError(f"{store.root} holds your own data; give the demo another --store")
    folder.mkdir(exist_ok=True)
    tables = {
        "SP500": sp500.load().reset_index(),
        "NASDAQ": nasdaq.load().reset_index(),
        "VIX": vix.load().loc[:"2018"].dropna().set_axis(["Close"], axis=1).reset_index(),
        "synthetic_yields": _rates()[["2Y", "10Y"]].reset_index(),
        "synthetic_spread": _rates()["BBB"].rename("Close").reset_index(),
        "synthetic_loans": paper_book(),
        "fund_positions": _positions(),
    }
    for name, table in tables.items():
        write_durably(folder / f"{name}.csv", table.to_csv(index=False).encode())
    config = folder / "varflow.toml"
    write_durably(config, files("varflow.cli").joinpath("demo.toml").read_bytes())
    return config
