"""Filtered historical simulation, one risk factor at a time."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from varflow.riskmodels.core.block import Block, Settings
from varflow.riskmodels.core.bounds import check_window
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.history import History
from varflow.riskmodels.core.numerics import Floats, Ints
from varflow.riskmodels.core.risk import Risk, short_history
from varflow.riskmodels.estimators.base import Estimator
from varflow.riskmodels.estimators.filters import EWMA_START_RETURNS, smooth
from varflow.riskmodels.estimators.mending import JUMP_SIGMAS
from varflow.riskmodels.estimators.quantiles import Empirical
from varflow.riskmodels.estimators.samples import MultiDaySums, Sample
from varflow.riskmodels.estimators.suspect_days import frozen_days
from varflow.riskmodels.portfolio.constant_amounts import NOT_A_BOOK, as_stocks, held
from varflow.riskmodels.portfolio.desk import Desk
from varflow.riskmodels.portfolio.exposed import Exposed

_DAILY = MultiDaySums(1, overlapping=True)


class _Filtered(NamedTuple):
    """The factors in `columns`, by days. `sigma` is known the evening before each move, and has
    one more day. `residuals` are held within ±JUMP_SIGMAS."""

    columns: Ints
    moves: Floats
    sigma: Floats
    residuals: Floats
    exposed: Callable[[int], Exposed]


@dataclass(frozen=True)
class FactorFhs(Estimator):
    """Each factor's past moves are rescaled to its own volatility today, and the book is revalued
    under them. The volatility is an EWMA with this `decay`. The sample is the last `fit_window`
    days, or as many as there are; a `window` other than 0 fixes it."""

    decay: float = 0.94
    window: int = 0

    def __post_init__(self) -> None:
        if not 0 < self.decay < 1:
            raise InputError(f"decay {self.decay:g} must be above 0 and below 1")
        if self.window:
            check_window(self.window)

    def history_needed(self, settings: Settings) -> int:
        return self.window or min(settings.window, settings.fit_window)

    def unsuitable(self, history: History) -> str | None:
        return None if isinstance(history, Desk) or history.positions else NOT_A_BOOK

    def one_day(self, block: Block) -> Risk:
        count = self.window or block.settings.fit_window
        return self._risk(block, _DAILY, count, self.history_needed(block.settings))

    def from_sums(self, block: Block, sums: MultiDaySums) -> Risk:
        window = self.window or block.settings.window
        return self._risk(block, sums, window, max(sums.days_needed(window), window))

    def last_scenarios(self, block: Block) -> Floats:
        """Scenarios by positions of the P&L behind the last day's forecast."""
        filtered, day = self._filtered(block), int(block.days[-1])
        exposed, count = filtered.exposed(day), self.window or block.settings.fit_window
        return exposed.pnl(_scenarios(filtered, exposed, day, _DAILY, count))

    def options(self) -> Mapping[str, Any]:
        return asdict(self)

    def with_options(self, options: Mapping[str, Any]) -> Self:
        return replace(self, **options)

    def _risk(self, block: Block, sums: MultiDaySums, count: int, needed: int) -> Risk:
        filtered, short = self._filtered(block), block.days + 1 < needed
        outcomes = np.full((len(block.days), count), np.nan)
        for row in np.flatnonzero(~short):
            exposed = filtered.exposed(day := int(block.days[row]))
            if isinstance(block.history, Desk) or sums.horizon == 1:
                moves = _scenarios(filtered, exposed, day, sums, count)
                outcomes[row, -moves.shape[1] :] = exposed.total(moves)
            else:  # constant amounts are restored daily, so their P&L is a sum of days
                daily = _scenarios(filtered, exposed, day, _DAILY, sums.days_used(count))
                totals = sums.of(exposed.total(daily)[None, :]).values[0]
                outcomes[row, -len(totals) :] = _widened(totals, sums.widening(count))
        if isinstance(block.history, Desk):
            outcomes /= block.history.exposures(block.days)[:, None]
        sample = Sample(outcomes)
        tail = Empirical().tail(sample, block.settings.tails)
        flat = {"the window's returns are all equal": ~short & ~(sample.deviation > 0)}
        return Risk(-tail.quantile, -tail.mean, {short_history(needed): short, **flat})

    def _filtered(self, block: Block) -> _Filtered:
        return block.shared((_Filtered, self.decay), lambda: _filter(block, self.decay))


def _filter(block: Block, decay: float) -> _Filtered:
    history = block.history
    exposed: Callable[[int], Exposed]
    if isinstance(history, Desk):
        columns, exposed = history.columns(block.days), history.exposed
        moves = history.book.history.moves.T[columns, : len(history)]
    else:
        stocks, moves = as_stocks(book := held(history)), book.log_returns.T
        columns, exposed = stocks.columns, lambda _: stocks
    squares = np.where(frozen_days(moves), np.nan, moves**2)
    start = (moves[:, :EWMA_START_RETURNS] ** 2).mean(axis=1, keepdims=True)
    sigma = np.sqrt(smooth(np.ascontiguousarray(np.hstack([start, squares])), decay))
    residuals = np.clip(np.nan_to_num(moves / sigma[:, :-1]), -JUMP_SIGMAS, JUMP_SIGMAS)
    return _Filtered(columns, moves, sigma, residuals, exposed)


def _scenarios(
    filtered: _Filtered, exposed: Exposed, day: int, sums: MultiDaySums, count: int
) -> Floats:
    """The exposed factors by scenarios. A jump is not scaled up with today's volatility, which it
    has raised, but it never counts for less than it was."""
    rows = np.searchsorted(filtered.columns, exposed.columns)
    past = slice(max(day + 1 - sums.days_used(count), 0), day + 1)
    residuals, actual = filtered.residuals[rows, past], filtered.moves[rows, past]
    moves = residuals * filtered.sigma[rows, day + 1, None]
    jumps = (np.abs(residuals) == JUMP_SIGMAS) & (np.abs(actual) > np.abs(moves))
    moves[jumps] = actual[jumps]
    if sums.horizon == 1:
        return moves
    return _widened(sums.of(moves).values, sums.widening(count))


def _widened(totals: Floats, factor: float) -> Floats:
    centre = totals.mean(axis=-1, keepdims=True)
    return totals if factor == 1 else centre + factor * (totals - centre)
