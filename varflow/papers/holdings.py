"""The markets and positions of Maeda's paper on holding periods."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np
import pandas as pd

from varflow.papers.comparison import Comparison, Study
from varflow.papers.markets import MARKETS, MissingMarket, market_levels
from varflow.riskmodels.core.history import History
from varflow.riskmodels.core.numerics import Floats

FIRST_DAY, LAST_DAY = "2004-10-01", "2014-09-30"
EQUITIES, BONDS, MATURITY = 38_000.0, 242_000.0, 5  # in 100 million yen, and years
BOOKS = {"Japan": ("TOPIX", "JP5Y"), "United States": ("DJIA", "US5Y")}
OTHER_YIELDS = "The paper's yields are Bloomberg's generic ones; ours are the government's own."


def for_each(
    study: Study,
    table: str,
    subjects: Iterable[str],
    compare: Callable[[Study, str], Iterator[Comparison]],
) -> Iterator[Comparison]:
    """Each market's or book's part of a table, or a note on the file that it lacks."""
    for name in subjects:
        try:
            yield from compare(study, name)
        except MissingMarket as missing:
            yield Comparison(table if study.data is None else f"{table}: {name}", [], str(missing))
            if study.data is None:
                return


def daily_changes(study: Study, name: str) -> Floats:
    """A market's log returns, or the changes in its yield, in percent."""
    levels = market_levels(study, name, FIRST_DAY, LAST_DAY)
    return np.diff(levels if MARKETS[name].is_yield else 100 * np.log(levels))


def holding(study: Study, name: str) -> History:
    """The daily return on the paper's position in one market, or on one of its BOOKS (eq. 8)."""
    markets = [market_levels(study, each, FIRST_DAY, LAST_DAY) for each in BOOKS.get(name, [name])]
    levels = pd.concat(markets, axis=1, join="inner")
    amounts, returns = zip(*(_position(levels[market]) for market in levels), strict=True)
    dates = levels.index.to_numpy().astype("datetime64[D]")[1:]
    return History(name, dates, np.average(returns, 0, amounts), exposure=sum(amounts))


def yield_note(name: str) -> str:
    return OTHER_YIELDS if name in BOOKS or MARKETS[name].is_yield else ""


def _position(levels: pd.Series) -> tuple[float, Floats]:
    if MARKETS[str(levels.name)].is_yield:
        return BONDS, np.expm1(-np.diff(levels) / 100 * MATURITY)
    return EQUITIES, np.expm1(np.diff(np.log(levels)))
