"""Which positions and factors made a portfolio's outcome."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from varflow.riskmodels.books.series import PortfolioSeries
from varflow.riskmodels.core.numerics import Bools, Floats, Ints
from varflow.riskmodels.factors.price import PRICE

MOST_NAMED = 5
OTHERS = "others"
_COLUMNS = ["date", "target_date", "dimension", "rank", "name", "pnl", "move"]


class _Parts(NamedTuple):
    """An outcome by position or by factor. `moves` are relative changes, or NaN."""

    names: Sequence[str]
    pnl: Floats
    moves: Floats


def drivers(history: PortfolioSeries, days: Iterable[int], horizon: int) -> pd.DataFrame:
    """Return rows of `exception_drivers` without `series`, for the forecasts made on `days`.

    A factor's P&L is that of its move alone, and a curve's tenors move together. What only the
    factors' joint move or time explains is among the others, so each dimension sums to the outcome.
    """
    rows = []
    for day in days:
        pnl = history.position_pnl(day, np.array([day + horizon]), horizon)[0]
        positions = _Parts(history.labels(day), pnl, np.full(len(pnl), np.nan))
        factors = _by_factor(history, day, horizon, pnl)
        dates, total = (history.dates[day], history.dates[day + horizon]), positions.pnl.sum()
        for dimension, parts in (("position", positions), ("factor", factors)):
            rows += [(*dates, dimension, *row) for row in _worst(parts, total)]
    return pd.DataFrame(rows, columns=_COLUMNS).astype({"rank": "Int64"})


def _by_factor(history: PortfolioSeries, day: int, horizon: int, outcomes: Floats) -> _Parts:
    """Return what each name's move alone earns. `outcomes` are the positions' own."""
    snapshot = history.snapshot(day)
    factors = snapshot.market.factors
    moves = history.factor_moves(snapshot.columns, np.array([day + horizon]), horizon)[:, 0]
    prices_first = np.argsort(~factors.of_kind(PRICE)[1:], kind="stable")
    names = pd.unique(np.array([factors.all[1 + each].name for each in prices_first], dtype=object))
    name_of = pd.Index(names).get_indexer([each.name for each in factors.all[1:]])
    users = np.zeros((len(names), len(outcomes)), dtype=bool)
    positions, columns = np.nonzero(snapshot.positions.dependence(snapshot.market)[:, 1:])
    users[name_of[columns], positions] = True

    scenario = _scenarios(users)
    pnl = snapshot.pnl(moves[:, None] * (scenario[name_of, None] == np.unique(scenario)))
    if factors.sessions is None:  # a position's one name made all of its outcome
        pnl = np.where(users.sum(axis=0) == 1, outcomes, pnl)
    changes = np.full(len(names), np.nan)
    changes[name_of] = np.where(factors.is_relative[1:], np.expm1(moves), np.nan)
    return _Parts(list(names), (pnl[scenario] * users).sum(axis=1), changes)


def _scenarios(users: Bools) -> Ints:
    """Return a scenario for each name, shared only by names that no position has in common."""
    taken = np.zeros((users.sum(axis=0).max(initial=0), users.shape[1]), dtype=bool)
    scenario = np.zeros(len(users), dtype=np.int64)
    for name, own in enumerate(users):
        clashes = np.append(taken[:, own].any(axis=1), False)
        scenario[name] = clashes.argmin()
        if scenario[name] == len(taken):
            taken = np.vstack([taken, own])
        taken[scenario[name]] |= own
    return scenario


def _worst(parts: _Parts, total: float) -> Iterator[tuple[int | None, str, float, float]]:
    worst = np.argsort(parts.pnl, kind="stable")[:MOST_NAMED]
    for rank, place in enumerate(worst, start=1):
        yield rank, parts.names[place], parts.pnl[place], parts.moves[place]
    rest = total - parts.pnl[worst].sum()
    if len(worst) < len(parts.names) or abs(rest) > 1e-12 * abs(total):
        yield None, OTHERS, rest, np.nan
