"""How well the market history covers each series of a book: from when, and with what doubts."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from varflow.riskmodels.books.snapshot import Snapshot
from varflow.riskmodels.core.numerics import Bools, Floats, Ints
from varflow.riskmodels.core.text import listed

SEARCH_FROM = np.datetime64("2007-01-31")
"""A history that starts by this day reaches back to 2007, as the capital rules ask."""
HALF = 0.5 - 1e-9
_JUMP = np.log(1.4)


@dataclass(frozen=True, eq=False)
class HistoryCoverage:
    """What the factors' history holds for each series of a book."""

    snapshot: Snapshot

    @cached_property
    def factors(self) -> Bools:
        """Series by factors: those that each depends on."""
        depends = self.snapshot.positions.dependence(self.snapshot.market)
        return np.array([depends[members].any(axis=0) for members in self.snapshot.desks.values()])

    @cached_property
    def shares(self) -> Floats:
        """Series by factors: equal shares of 1, with a whole curve counting as one factor."""
        weights = self.factors.astype(float)
        for grid in self.snapshot.factor_history.factors.grids.values():
            weights[:, grid.columns] /= len(grid.columns)
        totals = weights.sum(axis=1, keepdims=True)
        return weights / np.where(totals > 0, totals, 1)

    @cached_property
    def starts(self) -> Ints:
        """The first day to search for each series' worst periods: when half of its factors have
        moves of their own, or 2007 if that is sooner. Before it, one proxy may stand for all."""
        history = self.snapshot.factor_history
        order = np.argsort(history.first_move)
        half = (self.shares[:, order].cumsum(axis=1) >= HALF).argmax(axis=1)
        in_2007 = np.searchsorted(history.dates, SEARCH_FROM.astype("datetime64[Y]"))
        return np.minimum(
            history.first_move[order][half], in_2007 if in_2007 <= self.snapshot.day else 0
        )

    def jumps(self, series: int, first: int, last: int) -> str | None:
        """A caveat if one of a series' prices jumped from day `first` to day `last`.

        A search for the worst finds a vendor's error before it finds any crisis.
        """
        history, (days, columns) = self.snapshot.factor_history, self._jumps
        within = (days >= first) & (days <= last) & self.factors[series, columns]
        found = []
        for day, column in zip(days[within], columns[within], strict=True):
            own = day >= history.first_move[column]
            name = history.factors.all[column].name if own else history.proxies[column]
            found.append(
                f"{name} {np.expm1(history.moves[day, column]):+.0%} on {history.dates[day]}"
            )
        return f"check that these one-day moves are real: {listed(found, 3)}" if found else None

    @cached_property
    def _jumps(self) -> tuple[np.ndarray, ...]:
        history = self.snapshot.factor_history
        is_price = (
            np.array([kind.quotes.jumps for kind in history.factors.kinds])
            & history.factors.is_relative
        )
        return np.nonzero((np.abs(history.moves[: self.snapshot.day + 1]) > _JUMP) & is_price)
