"""Reading the trades to try."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from varflow.data.config.portfolios import Portfolio
from varflow.data.readers.positions.reader import PositionReader
from varflow.data.readers.tabular.grid import read_bytes
from varflow.riskmodels.books.ledger import Ledger
from varflow.riskmodels.books.transactions import with_trades
from varflow.riskmodels.core.notice import Notice
from varflow.riskmodels.factors.data import NO_DATE
from varflow.tasks.books.series import SourceSeries


def read_trades(
    path: Path,
    portfolio: Portfolio,
    currency: str,
    markets: SourceSeries,
    held: Ledger | None = None,
) -> tuple[Ledger, list[Notice]]:
    """Return the trades without their dates and prices, with any that are `held` before them."""
    reader = PositionReader(portfolio.name, currency, markets.symbols(), portfolio)
    trades, typed = reader.trades(str(path), read_bytes(path))
    blank = np.full(len(trades.date), np.nan)
    trades = replace(
        trades,
        date=np.full(len(blank), NO_DATE),
        price=blank,
        market_value=blank,
        stated_value=blank,
        unlisted=blank,
    )
    return with_trades(held, trades, typed) if held else trades, reader.notices
