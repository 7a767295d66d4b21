"""FRTB's expected shortfall, calibrated to a stressed year, and the charge that is made of it."""

from dataclasses import dataclass

import numpy as np

from varflow.riskmodels.capital.basel import YEAR
from varflow.riskmodels.capital.liquidity import BASE_HORIZON, Liquidity, cascade
from varflow.riskmodels.core.numerics import Bools, Floats, Ints
from varflow.riskmodels.factors.moves import Moves
from varflow.riskmodels.stress.coverage import SEARCH_FROM

DAYS_NEEDED = YEAR + BASE_HORIZON - 1
_SAME_START_DAYS = 20  # files of one span start on different days, for their markets' holidays


@dataclass(frozen=True, eq=False)
class Calibrated:
    """Liquidity-adjusted ES by series, with one class of factors moving or with all.

    Where the reduced set carries no risk there is nothing to scale up, and `proxied_stressed`, the
    full set's ES with proxies for the young factors, stands in.
    """

    full_current: Floats
    reduced_current: Floats
    reduced_stressed: Floats
    proxied_stressed: Floats

    @property
    def unscaled(self) -> Bools:
        return (self.reduced_current == 0) & (self.full_current > 0)

    @property
    def reduced_share(self) -> Floats:
        """The reduced set's current ES over the full set's, or NaN where there is no risk."""
        return self.reduced_current / np.where(self.full_current > 0, self.full_current, np.nan)

    @property
    def value(self) -> Floats:
        with np.errstate(invalid="ignore", divide="ignore"):
            scaled = self.reduced_stressed * np.fmax(1, self.full_current / self.reduced_current)
        return np.where(self.unscaled, np.maximum(self.proxied_stressed, self.full_current), scaled)


@dataclass(frozen=True, eq=False)
class Imcc:
    """By series. The stressed period's first move starts on the day `stressed_from`, and the
    search for it on the day `searched_from`. `by_horizon` has the cascade's current terms."""

    reduced: Bools
    searched_from: Ints
    stressed_from: Ints
    by_horizon: Floats
    whole: Calibrated
    by_class: dict[str, Calibrated]

    @property
    def value(self) -> Floats:
        return (self.whole.value + sum(each.value for each in self.by_class.values())) / 2


def imcc(liquidity: Liquidity) -> Imcc:
    """The snapshot must have `DAYS_NEEDED` days of market history."""
    snapshot, held = liquidity.snapshot, liquidity.held
    reduced = reduced_set(liquidity)
    own = (snapshot.members.astype(float) @ liquidity.depends[:, reduced]) > 0
    searched_from = (own * snapshot.factor_history.first_move[reduced]).max(axis=1, initial=0)
    first = int(searched_from.min())
    moves = snapshot.moves(horizon=BASE_HORIZON)[first:]
    shortfalls = liquidity.shortfalls(moves, reduced)
    years = of_reduced = cascade(shortfalls)
    by_horizon = shortfalls[:, -1]
    if not reduced[held].all():
        by_horizon = liquidity.shortfalls(moves[-YEAR:], held)[:, 0]
    if (unscaled := (years[-1] == 0) & (cascade(by_horizon) > 0)).any():
        years = np.where(unscaled, cascade(liquidity.shortfalls(moves, held)), years)
    searched = np.arange(len(years))[:, None] >= searched_from - first
    starts = np.where(searched, years, -1).argmax(axis=0)
    stressed = starts, np.arange(len(starts))
    whole = Calibrated(cascade(by_horizon), of_reduced[-1], of_reduced[stressed], years[stressed])
    names = sorted(set(liquidity.classes[held]))
    by_class = dict.fromkeys(names, whole)
    if len(names) > 1:
        for name in names:
            moving = liquidity.classes == name
            by_class[name] = _calibrated(liquidity, moves, starts, moving, reduced)
    return Imcc(reduced, searched_from, first + starts, by_horizon, whole, by_class)


def reduced_set(liquidity: Liquidity) -> Bools:
    """The factors whose history starts by 2007 or, if none of the book's does, with the oldest."""
    history, held = liquidity.snapshot.factor_history, liquidity.held
    oldest = history.first_move[held].min(initial=liquidity.snapshot.day)
    in_2007 = int(np.searchsorted(history.dates, SEARCH_FROM, side="right")) - 1
    latest = in_2007 if oldest <= in_2007 else oldest + _SAME_START_DAYS
    return history.first_move <= min(latest, liquidity.snapshot.day + 1 - DAYS_NEEDED)


def _calibrated(
    liquidity: Liquidity, moves: Moves, starts: Ints, moving: Bools, reduced: Bools
) -> Calibrated:
    """Each series' stressed year is the 250 moves from its entry in `starts`."""
    rows = np.unique(np.append(starts, len(moves) - YEAR)[:, None] + np.arange(YEAR))
    stressed = (np.searchsorted(rows, starts), np.arange(len(starts)))
    full = part = cascade(liquidity.shortfalls(moves[rows], moving))
    if not reduced[moving & liquidity.held].all():
        part = cascade(liquidity.shortfalls(moves[rows], moving & reduced))
    return Calibrated(full[-1], part[-1], part[stressed], full[stressed])
