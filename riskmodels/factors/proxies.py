"""The moves that stand in for a price's own before its first quote."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from varflow.riskmodels.core.numerics import Floats, Ints

COMPARED_DAYS = 250
FEWEST_COMPARED_DAYS = 20
WANTED_DAYS = 1250
LARGEST_BORROWED_MOVE = 0.3  # beyond it, a log move is one company's news or a vendor's error


class Proxies:
    """Chooses among `symbols`. `moves_of` gives one's moves by day, NaN before its first."""

    def __init__(self, symbols: Sequence[str], moves_of: Callable[[str], Floats]) -> None:
        self._symbols, self._moves_of = sorted(symbols), moves_of

    def fill(self, moves: Floats, symbol: str, stated: str, day: int) -> str:
        """Fill in the missing start of `moves`, and name the proxy of its latest part.

        The `stated` proxy comes first. What it leaves is filled by the series that was most like
        this one up to `day`, then by the best of those that go back further, and so on.
        """
        missing = int(np.isnan(moves).sum())
        used = []
        if stated in self._symbols:
            used.append(stated)
            moves[:missing] = self._moves_of(stated)[:missing]
        while missing := int(np.isnan(moves).sum()):
            earlier = self._starts < min(missing, day + 1)
            if not earlier.any():
                break
            long_enough = earlier & (self._starts <= max(day - WANTED_DAYS, self._starts.min()))
            choices = np.flatnonzero(long_enough if long_enough.any() else earlier)
            used.append(self._symbols[self._most_alike(moves, choices, day)])
            borrowed = self._moves_of(used[-1])[:missing]
            moves[:missing] = np.where(np.abs(borrowed) > LARGEST_BORROWED_MOVE, 0.0, borrowed)
        return used[0] if used else ""

    @cached_property
    def _moves(self) -> Floats:
        return np.array([self._moves_of(symbol) for symbol in self._symbols], ndmin=2)

    @cached_property
    def _starts(self) -> Ints:
        return np.isnan(self._moves).sum(axis=1)[: len(self._symbols)]

    def _most_alike(self, own: Floats, choices: Ints, day: int) -> int:
        """The highest covariance over the larger of the two variances: the correlation, less for
        a volatility that differs. A series too new to compare is taken to be like the average."""
        recent = slice(max(day + 1 - COMPARED_DAYS, 0), day + 1)
        others, target = np.nan_to_num(self._moves[choices, recent]), own[recent]
        known = ~np.isnan(target)
        if known.sum() >= FEWEST_COMPARED_DAYS:
            others, target = others[:, known], target[known]
        else:
            target = others.mean(axis=0)
        larger = np.maximum((others**2).sum(axis=1), max(float(target @ target), 1e-300))
        return int(choices[np.argmax(others @ target / larger)])
