"""Every risk factor of a book on each day of its calendar."""

from dataclasses import dataclass

import numpy as np

from varflow.riskmodels.core.numerics import Dates, Floats, Ints
from varflow.riskmodels.instruments.market import Factors, Market, Moves


@dataclass(frozen=True, eq=False)
class MarketHistory:
    """`levels`, `moves` and `quoted` are days by factors. A day's move is from the day before.

    A closed market keeps its last level, and `quoted` is that level's date. Before a factor's
    first quote its level is NaN. Its own moves start on the day `first_move`: earlier ones are
    those of its entry in `proxies`, or 0 where that is "". No move is NaN.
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
        return summed(self.moves, ends, horizon)


def summed(moves: Moves, ends: Ints, horizon: int) -> Moves:
    """The total of the `horizon` moves up to each of the ascending `ends`."""
    if not len(ends):
        return moves[:0]
    first = int(ends[0]) + 1 - horizon
    since = np.zeros((int(ends[-1]) + 2 - first, moves.shape[1]))
    np.cumsum(moves[first : ends[-1] + 1], axis=0, out=since[1:])
    return since[ends + 1 - first] - since[ends + 1 - first - horizon]
