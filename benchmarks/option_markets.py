"""Real option quotes and their markets, and a book of them, for the two studies of options."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from varflow.api.market_frames import markets_from_frames
from varflow.data.config.portfolios import Portfolio
from varflow.data.readers.positions.reader import PositionReader
from varflow.riskmodels.books.book import Book
from varflow.tasks.books.open import open_book

TERM_STRUCTURE = {"VIX 9D": "VIX9D", "VIX 1M": "VIX", "VIX 3M": "VIX3M", "VIX 6M": "VIX6M"}


def closes(path: Path) -> pd.Series:
    return pd.read_csv(path, index_col=0, parse_dates=True).rename(columns=str.title)["Close"]


def indices(data: Path, files: Mapping[str, str]) -> dict[str, pd.Series]:
    return {name: closes(data / f"volatility/{file}_History.csv") for name, file in files.items()}


def treasury_curve(data: Path, first: str) -> pd.DataFrame:
    path = data / "market" / "yield-curve-rates-1990-2024.csv"
    curve = pd.read_csv(path, index_col=0, parse_dates=True, date_format="%m/%d/%y")
    return curve.sort_index().loc[first:, ["3 Mo", "6 Mo", "1 Yr", "2 Yr"]]


def book_of(
    positions: pd.DataFrame,
    prices: pd.Series,
    volatilities: Mapping[str, pd.Series],
    curve: pd.DataFrame,
    **keys: object,
) -> Book:
    """Return a dollar book on the one symbol of `positions`. `keys` are a portfolio's."""
    symbol = positions["symbol"].iloc[0]
    market = {"volatility": volatilities, "price": {symbol: prices.rename("close")}}
    currencies = {symbol: "USD", "UST": "USD"}
    series = markets_from_frames(None, currencies, None, None, None, {"UST": curve}, "par", market)
    ledger = PositionReader("book", "USD", series.symbols()).frame(positions, "positions")
    portfolio = Portfolio.model_validate({"name": "book", "path": ".", "calendar": symbol, **keys})
    return open_book(portfolio, "USD", ledger, series)[0]
