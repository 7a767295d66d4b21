"""Every risk factor of a book on each day of its calendar."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from varflow.riskmodels.core.numerics import Dates, Floats, Ints
from varflow.riskmodels.instruments.market import Factors, Market, Moves


@dataclass(frozen=True, eq=False)
class MarketHistory:
    """`levels`, `moves` and `quoted` are days by factors. A day's move is from the day before.

    A closed market keeps its last level, and `quoted` is that level's date. Before a factor's
    first quote that is NaT, and its level is NaN or, for a price, an index of its proxy. Its own
    moves start on the day `first_move`: earlier ones are those of its entry in `proxies`, or 0
    where that is "". No move is NaN.
    """

    dates: Dates
    factors: Factors
    levels: Floats
    moves: Moves
    quoted: Dates
    first_move: Ints
    proxies: tuple[str, ...]

    def on(self, day: int) -> Market:
        """The market at the close of a day, given by its index."""
        return Market(self.dates[day], self.factors, self.levels[day])

    def moves_to(
        self, day: int, count: int | None = None, horizon: int = 1, step: int = 1
    ) -> Moves:
        """The last `count` moves over `horizon` days, oldest first, or as many as there are.

        The last ends on `day`, and each ends `step` days after the one before.
        """
        ends = np.arange(day, horizon - 2, -step)[:count][::-1]
        if horizon == 1 and step == 1:
            return self.moves[day + 1 - len(ends) : day + 1]
        return self.totals(ends, horizon)

    def totals(self, ends: Ints, horizon: int, columns: Ints | None = None) -> Moves:
        """The moves over the `horizon` days up to each of the `ends`, of some factors or all."""
        chosen = np.arange(len(self.factors)) if columns is None else columns
        if horizon == 1:
            return _picked(self.moves, ends, chosen)
        before = _picked(self.since_start, ends + 1 - horizon, chosen)
        return _picked(self.since_start, ends + 1, chosen) - before

    @cached_property
    def since_start(self) -> Floats:
        """Summed from the first day, so that a total is the same to the bit in every run."""
        since = np.zeros((len(self.dates) + 1, len(self.factors)), order="F")
        np.cumsum(self.moves, axis=0, out=since[1:])
        return since


def _picked(values: Floats, days: Ints, columns: Ints) -> Floats:
    """Consecutive days are sliced, which is several times quicker."""
    if len(days) > 1 and (np.diff(days) == 1).all():
        return values.T[columns, days[0] : days[-1] + 1].T
    return values.T[columns[:, None], days].T
