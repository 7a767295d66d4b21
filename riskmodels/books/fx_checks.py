"""A book's exchange rates, checked against what its other sources imply."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from varflow.riskmodels.books.book import Book
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.notice import Notice, warning
from varflow.riskmodels.factors.base import Factor
from varflow.riskmodels.factors.data import MarketData
from varflow.riskmodels.factors.fx import FX

_DAYS_COMPARED = 250
_FURTHEST = 0.05
_NOISE = 0.005  # sources fix their rates at different hours


def contradicted_rates(book: Book, data: MarketData) -> Iterator[Notice]:
    """Warn of each pair that the book uses, if other pairs link its currencies at another rate."""
    history = book.factor_history
    pairs = FX.grids(data)
    currencies = [
        factor
        for factor, kind in zip(history.factors.all, history.factors.kinds, strict=True)
        if kind is FX and factor.name in book.symbols
    ]
    used = [grid for each in currencies for grid in FX.sources(each, data, book.currency)]
    for pair, grid in pairs.items():
        if not any(grid is each for each in used):
            continue
        rest = {name: each for name, each in pairs.items() if name != pair}
        others = replace(data, grids={**data.grids, FX.name: rest})
        base = Factor(FX.name, pair[:3])
        quotes = grid.points[()]
        try:
            implied = FX.daily(base, others, pair[3:], np.append(quotes.dates[0], quotes.dates))
        except InputError:
            continue
        days = np.flatnonzero(implied.quoted >= quotes.dates - 3)[-_DAYS_COMPARED:]
        if not len(days):
            continue
        ours, theirs = np.log(quotes.levels[days]), np.log(implied.levels[days])
        apart = np.median(np.abs(ours - theirs))
        is_inverted = apart > _NOISE and np.median(np.abs(ours + theirs)) < apart / 3
        if is_inverted or apart > _FURTHEST:
            names = [x for each in FX.sources(base, others, pair[3:]) for x in each.symbols]
            text = (
                f"{book.name}: it uses {pair} at {quotes.levels[days[-1]]:.5g} on "
                f"{quotes.dates[days[-1]]}, and by {' and '.join(names)} that is "
                f"{implied.levels[days[-1]]:.5g}. "
                + ("One of them is upside down" if is_inverted else "One of them is wrong")
                + f": {pair} must be the {pair[3:]} that one {pair[:3]} costs"
            )
            yield warning("rates_disagree", book.name, text)
