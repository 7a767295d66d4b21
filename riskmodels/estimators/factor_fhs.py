"""Filtered historical simulation, one risk factor at a time."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any, Self

import numpy as np

from varflow.riskmodels.books.desk import Desk
from varflow.riskmodels.books.series import NOT_A_BOOK, PortfolioSeries, SeriesSnapshot
from varflow.riskmodels.core.block import Block, Settings
from varflow.riskmodels.core.bounds import check_window
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.history import History
from varflow.riskmodels.core.numerics import Bools, Floats, Ints
from varflow.riskmodels.core.past import Past
from varflow.riskmodels.core.risk import Risk, short_history
from varflow.riskmodels.estimators.base import Estimator
from varflow.riskmodels.estimators.filters import EWMA_START_RETURNS, smooth
from varflow.riskmodels.estimators.mending import JUMP_SIGMAS
from varflow.riskmodels.estimators.quantiles import Empirical
from varflow.riskmodels.estimators.samples import MultiDaySums, Sample
from varflow.riskmodels.estimators.suspect_days import frozen_days
from varflow.riskmodels.scenarios.paths import FilteredPaths
from varflow.riskmodels.scenarios.samplers import REPLICATIONS
from varflow.riskmodels.scenarios.tails import scenario_risk, tail_figures

_DAILY = MultiDaySums(1, overlapping=True)
_NUMBERS_AT_ONCE = 250_000
_FEWEST_DRAWS = 1000
_FLAT = "the window's returns are all equal"


@dataclass(frozen=True, eq=False)
class _Filtered:
    """The factors in `columns`, by days. `sigma` is known the evening before each move, and has
    one more day. `residuals` are held within ±JUMP_SIGMAS."""

    columns: Ints
    moves: Floats
    sigma: Floats
    residuals: Floats
    snapshot: Callable[[int], SeriesSnapshot]


@dataclass(frozen=True)
class FactorFhs(Estimator):
    """Each factor's past moves are rescaled to its own volatility today, and the book is revalued
    under them. The volatility is an EWMA with this `decay`. The sample is the last `fit_window`
    days, or as many as there are; a `window` other than 0 fixes it. Beyond one day it can simulate
    so many `draws` of paths through that sample."""

    decay: float = 0.94
    window: int = 0
    draws: int = 5000

    def __post_init__(self) -> None:
        if not 0 < self.decay < 1:
            raise InputError(f"decay {self.decay:g} must be above 0 and below 1")
        if self.window:
            check_window(self.window)
        if self.draws < _FEWEST_DRAWS:
            raise InputError(f"draws must be at least {_FEWEST_DRAWS:,}")

    def history_needed(self, settings: Settings) -> int:
        return self.window or min(settings.window, settings.fit_window)

    def unsuitable(self, history: History) -> str | None:
        return None if isinstance(history, PortfolioSeries) else NOT_A_BOOK

    def revalues(self) -> bool:
        return True

    def one_day(self, block: Block) -> Risk:
        count = self.window or block.settings.fit_window
        return self._risk(block, _DAILY, count, self.history_needed(block.settings))

    def from_sums(self, block: Block, sums: MultiDaySums) -> Risk:
        window = self.window or block.settings.window
        return self._risk(block, sums, window, max(sums.days_needed(window), window))

    def simulate(self, block: Block, horizon: int) -> Risk:
        """Books on one calendar draw the same days, so the ratio of their VaRs has little noise."""
        desk = block.history
        if not isinstance(desk, Desk):
            return super().simulate(block, horizon)
        filtered = self._filtered(block)
        each = self.draws // REPLICATIONS
        draws = block.generator("factor paths").random((horizon, each * REPLICATIONS)).T
        new_year = np.searchsorted(desk.dates, desk.dates[block.days[0]].astype("datetime64[Y]"))
        paths = FilteredPaths(filtered.residuals, self.decay, draws, int(new_year))
        needed = self.history_needed(block.settings)
        short = block.days + 1 < needed
        flat = np.zeros(len(block.days), dtype=bool)
        weights = np.full(len(draws), 1 / each)
        tails = block.settings.tails
        figures = np.full((4, len(block.days), len(tails)), np.nan)
        for row in np.flatnonzero(~short):
            day = int(block.days[row])
            window = range(max(day + 1 - (self.window or block.settings.fit_window), 0), day + 1)
            outcomes = (
                _simulated(filtered, paths, window, horizon) / desk.exposures(block.days)[row]
            )
            flat[row] = not np.ptp(outcomes)
            figures[:, row] = tail_figures(outcomes[None], weights, tails)[:, 0]
        return scenario_risk(figures, {short_history(needed): short, _FLAT: flat}, {})

    def simulates_for_lead_lag(self) -> bool:
        return False

    def last_scenarios(self, block: Block) -> Floats:
        """Scenarios by positions of the P&L behind the last day's forecast."""
        filtered, day = self._filtered(block), int(block.days[-1])
        snapshot, count = filtered.snapshot(day), self.window or block.settings.fit_window
        return snapshot.pnl(_scenarios(filtered, snapshot, day, _DAILY, count), 1)

    def options(self) -> Mapping[str, Any]:
        return asdict(self)

    def with_options(self, options: Mapping[str, Any]) -> Self:
        return replace(self, **options)

    def _risk(self, block: Block, sums: MultiDaySums, count: int, needed: int) -> Risk:
        filtered, short = self._filtered(block), block.days + 1 < needed
        if isinstance(block.history, Desk):
            sample = _of_desk(filtered, block, sums, count, short)
        else:
            sample = _of_constant_amounts(filtered, block, sums, count)
        tail = Empirical().tail(sample, block.settings.tails)
        flat = {_FLAT: ~short & ~(sample.deviation > 0)}
        return Risk(-tail.quantile, -tail.mean, {short_history(needed): short, **flat})

    def _filtered(self, block: Block) -> _Filtered:
        return block.shared((_Filtered, self.decay), lambda: _filter(block, self.decay))


def _filter(block: Block, decay: float) -> _Filtered:
    history = block.history
    assert isinstance(history, PortfolioSeries)
    columns = history.columns(block.days)
    moves = history.factor_moves(columns, np.arange(len(history)))
    squares = np.where(frozen_days(moves), np.nan, moves**2)
    start = (moves[:, :EWMA_START_RETURNS] ** 2).mean(axis=1, keepdims=True)
    sigma = np.sqrt(smooth(np.ascontiguousarray(np.hstack([start, squares])), decay))
    residuals = np.clip(np.nan_to_num(moves / sigma[:, :-1]), -JUMP_SIGMAS, JUMP_SIGMAS)
    return _Filtered(columns, moves, sigma, residuals, history.snapshot)


def _of_desk(
    filtered: _Filtered, block: Block, sums: MultiDaySums, count: int, short: Bools
) -> Sample:
    outcomes = np.full((len(block.days), count), np.nan)
    for row in np.flatnonzero(~short):
        snapshot = filtered.snapshot(day := int(block.days[row]))
        moves = _scenarios(filtered, snapshot, day, sums, count)
        outcomes[row, -moves.shape[1] :] = snapshot.total(moves, sums.horizon)
    return Sample(outcomes / block.history.exposures(block.days)[:, None])


def _simulated(filtered: _Filtered, paths: FilteredPaths, window: range, horizon: int) -> Floats:
    """Return the P&L on each path of the positions that are held on the window's last day."""
    snapshot = filtered.snapshot(window[-1])
    rows = np.searchsorted(filtered.columns, snapshot.columns)
    sigma = filtered.sigma[rows, window.stop]
    past = slice(window.start, window.stop)
    residuals = filtered.residuals[rows, past]
    jumps = _rescaled(residuals, filtered.moves[rows, past], sigma[:, None])
    jumps -= residuals * sigma[:, None]
    paths.draw_from(window)

    def path(steps: int, own: Ints) -> Floats:
        return paths.moves(rows[own], steps, sigma[own], jumps[own]).T

    return snapshot.total(paths.moves(rows, horizon, sigma, jumps), horizon, path)


def _of_constant_amounts(
    filtered: _Filtered, block: Block, sums: MultiDaySums, count: int
) -> Sample:
    """The amounts are restored daily, so their P&L is a sum of days. As they are the same on every
    day, many days are revalued at once."""
    length = min(sums.days_used(count), max(len(block.history), sums.horizon))

    def daily() -> Floats:
        size = len(block.days) * len(filtered.columns) * length
        chunks = np.array_split(block.days, min(size // _NUMBERS_AT_ONCE + 1, len(block.days)))
        return np.vstack([of_days(days) for days in chunks])

    def of_days(days: Ints) -> Floats:
        residuals, actual = (
            np.array([Past(row[None, :], days).windows(row, length) for row in each])
            for each in (filtered.residuals, filtered.moves)
        )
        moves = _rescaled(residuals, actual, filtered.sigma[:, days + 1, None])
        pnl = filtered.snapshot(0).total(moves.reshape(len(moves), -1))
        return pnl.reshape(len(days), length) / block.history.exposure

    pnl = block.shared((filtered, length), daily)
    if sums.horizon == 1:
        return Sample(pnl)
    totals = sums.of(pnl)
    return Sample(_widened(totals.values, sums.widening(count))) if sums.corrected else totals


def _scenarios(
    filtered: _Filtered, snapshot: SeriesSnapshot, day: int, sums: MultiDaySums, count: int
) -> Floats:
    """The exposed factors by scenarios."""
    rows = np.searchsorted(filtered.columns, snapshot.columns)
    past = slice(max(day + 1 - sums.days_used(count), 0), day + 1)
    sigma = filtered.sigma[rows, day + 1, None]
    moves = _rescaled(filtered.residuals[rows, past], filtered.moves[rows, past], sigma)
    if sums.horizon == 1:
        return moves
    return _widened(sums.of(moves).values, sums.widening(count))


def _rescaled(residuals: Floats, actual: Floats, sigma: Floats) -> Floats:
    """A jump is not scaled up with today's volatility, which it has raised, but it never counts for
    less than it was."""
    moves = residuals * sigma
    if (jumps := np.abs(residuals) == JUMP_SIGMAS).any():
        jumps &= np.abs(actual) > np.abs(moves)
        moves[jumps] = actual[jumps]
    return moves


def _widened(totals: Floats, factor: float) -> Floats:
    if factor == 1:
        return totals
    centre = totals.mean(axis=-1, keepdims=True)
    return centre + factor * (totals - centre)
