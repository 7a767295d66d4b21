"""A small market whose last closes are round numbers, and position files opened on it."""

from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from varflow.api.market_frames import markets_from_frames
from varflow.data.config.portfolios import Portfolio
from varflow.data.readers.positions.reader import PositionReader
from varflow.data.readers.securities.master import read_master
from varflow.riskmodels.analysis.positions_table import position_rows
from varflow.riskmodels.books.notices import book_notices
from varflow.tasks.books.open import open_book

LAST = {
    "USD": {"ACME": 50, "BOLT": 200, "CRUX-B": 400, "WRAP": 25, "IDX": 100, "ES=F": 5000},
    "EUR": {"SOL.DE": 90, "XS0000000025": 80},
    "GBp": {"DOVE.L": 2500},
    "JPY": {"9001.T": 3000, "みどり世界株式ファンド": 20000},
    "SEK": {"VERK-B.ST": 250},
    "INR": {"TARA.NS": 1500},
    "CAD": {"MAPL.TO": 30},
}
DOLLARS = {"EURUSD": 1.1, "GBPUSD": 1.25, "JPYUSD": 0.00625, "SEKUSD": 0.095, "CADUSD": 0.75}
DAYS = pd.bdate_range(end="2024-06-28", periods=30)
PATH = 1.03 ** -(np.arange(len(DAYS))[::-1] % 2.0)  # each day is 3% from the last


def closes():
    return pd.DataFrame(
        {x: last * PATH for each in LAST.values() for x, last in each.items()}, DAYS
    )


@cache
def market(unstated=()):
    currencies = {x: code for code, each in LAST.items() for x in each if x not in unstated}
    rates = pd.DataFrame({pair: last * PATH**1e-6 for pair, last in DOLLARS.items()}, DAYS)
    curve = pd.DataFrame(dict.fromkeys(["3M", "1Y", "5Y", "30Y"], 5 * PATH**1e-6), DAYS)
    return markets_from_frames(closes(), currencies, rates, None, None, {"USD": curve}, "par", {})


class Opened(NamedTuple):
    book: object
    positions: pd.DataFrame
    notices: list

    @property
    def values(self):
        return self.positions.groupby("symbol")["value"].sum().round(2).to_dict()

    @property
    def reconciled(self):
        return self.book.reconciliation.iloc[-1]

    def said(self, code):
        return " ".join(each.text for each in self.notices if each.code == code)

    @property
    def complaints(self):
        return {each.code for each in self.notices if each.severity != "note"}


def opened(content, home="USD", *, name="held.csv", listing="", unstated=(), **keys):
    """Open a position file, or several by name. `listing` is the text of a securities file."""
    files = content if isinstance(content, dict) else {name: content}
    files = [(each, x if isinstance(x, bytes) else x.encode()) for each, x in files.items()]
    portfolio = Portfolio(name="fund", path=".", calendar="ACME", **keys)
    master = read_master([("securities.csv", listing.encode())] * bool(listing), portfolio)
    markets = market(unstated)
    reader = PositionReader("fund", home, markets.symbols(), portfolio, master)
    book, notices = open_book(portfolio, home, reader.files(files), markets)
    return Opened(book, position_rows(book), [*reader.notices, *notices, *book_notices(book, 20)])
