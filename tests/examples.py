"""A small market in dollars and euros, on which every instrument's `example` can be held."""

from functools import cache

import numpy as np
import pandas as pd

from varflow.api.market_frames import markets_from_frames
from varflow.data.config.portfolios import Portfolio
from varflow.data.readers.positions.reader import PositionReader
from varflow.riskmodels.instruments.registry import INSTRUMENTS
from varflow.tasks.books.open import open_book

DATES = pd.bdate_range(end="2024-06-28", periods=330, name="date")
TENORS = ["3M", "1Y", "5Y", "10Y", "30Y"]
SOURCES = {
    # symbol: its kind, currency, columns, last levels, and the size of a day's relative move
    "EURO": ("price", "EUR", ["close"], [100.0], 0.012),
    "EURUSD": ("fx", None, ["close"], [1.1], 0.005),
    "VOL": ("volatility", None, ["close"], [22.0], 0.04),
    "UST": ("curve", "USD", TENORS, [5.3, 5.0, 4.3, 4.3, 4.5], 0.01),
    "BUND": ("curve", "EUR", TENORS, [3.5, 3.2, 2.5, 2.5, 2.7], 0.015),
    "IG": ("spread", None, ["close"], [0.95], 0.02),
    "REAL": ("curve", "EUR", TENORS[2:], [1.8, 1.9, 2.1], 0.02),
    "ESTR": ("fixing", "EUR", ["close"], [3.66], 0.003),
    "OIL": ("futures", "EUR", [f"OIL{month}2024" for month in "KNUZ"], [82, 81, 80, 79.0], 0.02),
}
RATES = {"REAL": "real"}


@cache
def frame(symbol):
    kind, _, columns, last, step = SOURCES[symbol]
    random = np.random.default_rng(list(symbol.encode()))
    steps = random.normal(size=(len(DATES), 1)) + 0.3 * random.normal(size=(len(DATES), len(last)))
    made = pd.DataFrame(last * np.exp(step * (steps.cumsum(0) - steps.sum(0))), DATES, columns)
    if kind == "futures":  # the first has expired
        made.loc["2024-04-23":, columns[0]] = np.nan
        made = made.melt(var_name="contract", value_name="settle", ignore_index=False).dropna()
    return made


def rows(names=tuple(INSTRUMENTS), date=DATES[-6]):
    """The examples as a position file, each on a desk that is named by its type."""
    examples = [{"type": name, "desk": name, **INSTRUMENTS[name].example} for name in names]
    return pd.DataFrame(examples).assign(date=date)


def market():
    """The arguments `market` and `currencies` of `portfolio_risk`."""
    by_kind = {}
    for symbol, (kind, *_) in SOURCES.items():
        by_kind.setdefault(kind, {})[symbol] = frame(symbol)
    currencies = {symbol: each[1] for symbol, each in SOURCES.items() if each[1]}
    return {"market": by_kind, "currencies": currencies}


@cache
def series():
    given = market()
    return markets_from_frames(
        None, given["currencies"], None, None, None, {}, RATES, given["market"]
    )


def book_of(positions, **keys):
    """The book `fund` in dollars. `keys` are those of its `[[portfolios]]` table."""
    ledger = PositionReader("fund", "USD", series().symbols()).frame(positions, "positions")
    portfolio = Portfolio(name="fund", path=".", calendar="EURO", **keys)
    return open_book(portfolio, "USD", ledger, series())[0]


def write_project(folder, positions, settings=""):
    """Write the market, the positions and a configuration, and return the configuration's path."""
    text = f'estimators = ["hs"]\nhorizons = [1]\n{settings}\n'
    for symbol, (kind, currency, *_) in SOURCES.items():
        frame(symbol).to_csv(folder / f"{symbol}.csv")
        text += f'[[sources]]\npath = "{symbol}.csv"\nkind = "{kind}"\nforecast = false\n'
        text += f'currency = "{currency}"\n' if currency else ""
        text += f'rates = "{RATES[symbol]}"\n' if symbol in RATES else ""
    positions.to_csv(folder / "positions.csv", index=False)
    text += '[[portfolios]]\nname = "fund"\npath = "positions.csv"\ncurrency = "USD"\n'
    (folder / "varflow.toml").write_text(text + 'calendar = "EURO"\n')
    return folder / "varflow.toml"
