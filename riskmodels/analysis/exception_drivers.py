"""Which positions and factors made a portfolio's outcome."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from varflow.riskmodels.books.constant import constant_amounts_of, earnings
from varflow.riskmodels.books.desk import Desk
from varflow.riskmodels.books.snapshot import Exposed
from varflow.riskmodels.core.history import History
from varflow.riskmodels.core.numerics import Floats
from varflow.riskmodels.factors.market import Factor

MOST_NAMED = 5
OTHERS = "others"
_COLUMNS = ["date", "target_date", "dimension", "rank", "name", "pnl", "move"]


class _Parts(NamedTuple):
    """An outcome by position or by factor. `moves` are relative changes, or NaN."""

    names: Sequence[str]
    pnl: Floats
    moves: Floats


def drivers(history: History, days: Iterable[int], horizon: int) -> pd.DataFrame:
    """Rows of `exception_drivers` without `series`, for the outcomes of the forecasts on `days`.

    A factor's P&L is that of its move alone, and a curve's tenors move together. What only the
    factors' joint move explains is among the others, so each dimension sums to the outcome.
    """
    rows = []
    for day in days:
        if isinstance(history, Desk):
            positions, factors = _of_desk(history, day, horizon)
        else:
            positions, factors = _of_constant_amounts(history, day, horizon)
        dates, total = (history.dates[day], history.dates[day + horizon]), positions.pnl.sum()
        for dimension, parts in (("position", positions), ("factor", factors)):
            rows += [(*dates, dimension, *row) for row in _worst(parts, total)]
    return pd.DataFrame(rows, columns=_COLUMNS).astype({"rank": "Int64"})


def _of_constant_amounts(history: History, day: int, horizon: int) -> tuple[_Parts, _Parts]:
    """Each position is its own factor."""
    book, days = constant_amounts_of(history), slice(day + 1, day + 1 + horizon)
    pnl = earnings(book, days).sum(axis=0) * history.exposure
    moves = np.exp(book.log_returns[days].sum(axis=0)) - 1
    return _Parts(book.names, pnl, np.full(len(pnl), np.nan)), _Parts(book.names, pnl, moves)


def _of_desk(desk: Desk, day: int, horizon: int) -> tuple[_Parts, _Parts]:
    book, exposed = desk.book, desk.exposed(day)
    moves = book.factor_history.totals(np.array([day + horizon]), horizon, exposed.columns)[0]
    pnl, labels = exposed.pnl(moves[:, None])[0], book.labels(day, book.priced(day, desk.name))
    return _Parts(list(labels), pnl, np.full(len(pnl), np.nan)), _by_factor(exposed, moves)


def _by_factor(exposed: Exposed, moves: Floats) -> _Parts:
    """No position has two prices, so all the prices can move in one scenario."""
    factors: Sequence[Factor] = exposed.market.factors.all[1:]
    scenario, others = pd.factorize(
        np.array([None if each.kind == "price" else each.name for each in factors], dtype=object)
    )
    pnl = exposed.pnl(moves[:, None] * (scenario[:, None] == np.arange(-1, len(others))))
    held, symbols = pd.factorize(exposed.positions.symbol)
    by_symbol = dict(zip(symbols, np.bincount(held, pnl[0]), strict=True))
    prices = list(dict.fromkeys(each.name for each in factors if each.kind == "price"))
    changes = zip(factors, np.exp(moves) - 1, strict=True)
    relative = {each.name: change for each, change in changes if each.kind != "rate"}
    names = [*prices, *others]
    return _Parts(
        names,
        np.append([by_symbol[name] for name in prices], pnl[1:].sum(axis=1)),
        np.array([relative.get(name, np.nan) for name in names]),
    )


def _worst(parts: _Parts, total: float) -> Iterator[tuple[int | None, str, float, float]]:
    worst = np.argsort(parts.pnl, kind="stable")[:MOST_NAMED]
    for rank, place in enumerate(worst, start=1):
        yield rank, parts.names[place], parts.pnl[place], parts.moves[place]
    rest = total - parts.pnl[worst].sum()
    if len(worst) < len(parts.names) or abs(rest) > 1e-12 * abs(total):
        yield None, OTHERS, rest, np.nan
