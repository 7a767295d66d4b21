"""Stress tests of a book and its desks: the user's, the built-in episodes and the worst periods."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from varflow.riskmodels.books.snapshot import Snapshot, series_pnl
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.numerics import Floats, Ints
from varflow.riskmodels.scenarios.episodes import EPISODES, Period, moves_between, period_moves
from varflow.riskmodels.scenarios.shocks import STILL, Shocks, StressMoves, shock_moves
from varflow.riskmodels.stress.coverage import HALF, HistoryCoverage

WORST_SPANS = {1: "day", 10: "10 days", 20: "20 days"}
WORST_RANKS = ("worst", "2nd worst", "3rd worst")

_NO_DATE = np.datetime64("NaT", "D")


@dataclass(frozen=True, eq=False)
class StressTest:
    """A scenario with its moves, or with the `failure` that says why it has none.

    One that was chosen for a single `series`, by its place in the book, is for that one alone.
    """

    name: str
    kind: str
    moves: StressMoves | None
    first: np.datetime64 = _NO_DATE
    last: np.datetime64 = _NO_DATE
    series: int | None = None
    failure: str | None = None

    def applies_to(self, series: int, coverage: HistoryCoverage) -> bool:
        """An episode is run only if it is late enough, and moves half of the series' factors."""
        if self.kind != "episode" or self.moves is None:
            return self.series in (None, series)
        moved = coverage.shares[series, ~np.isin(self.moves.origins, STILL)].sum()
        return (
            moved >= HALF
            and self.last >= coverage.book.factor_history.dates[coverage.starts[series]]
        )


def users_tests(book: Snapshot, scenarios: Sequence[Shocks | Period]) -> Iterator[StressTest]:
    for each in scenarios:
        if isinstance(each, Period):
            yield _period(book, each, "period")
            continue
        kind = "predicted" if each.predict else "shock"
        try:
            yield StressTest(each.name, kind, shock_moves(each, book.factor_history, book.day))
        except InputError as error:
            yield StressTest(each.name, kind, None, failure=str(error))


def episode_tests(book: Snapshot) -> list[StressTest]:
    """The episodes that lie within the book's history."""
    tests = (_period(book, episode, "episode") for episode in EPISODES)
    return [test for test in tests if test.moves is not None]


def worst_tests(book: Snapshot, earliest: Ints) -> Iterator[StressTest]:
    """Each series' worst periods of each length, from its `earliest` day, none overlapping."""
    dates = book.factor_history.dates
    for days, span in WORST_SPANS.items():
        # The first move is left out, since the close that it starts from has no date here.
        pnl = series_pnl(book, book.moves(horizon=days)[1:])
        searched = np.arange(1, len(pnl) + 1)[:, None] >= earliest
        for series, own in enumerate(np.where(searched, pnl, 0).T):
            for rank, start in zip(WORST_RANKS, _worst_apart(own, days), strict=False):
                moves = moves_between(book.factor_history, start, start + days)
                first, last = dates[start], dates[start + days]
                yield StressTest(f"{rank} {span}", "worst", moves, first, last, series)


def _period(book: Snapshot, period: Period, kind: str) -> StressTest:
    first, last = np.datetime64(period.first, "D"), np.datetime64(period.last, "D")
    try:
        moves = period_moves(period, book.factor_history, book.day)
    except InputError as error:
        return StressTest(period.name, kind, None, first, last, failure=str(error))
    return StressTest(period.name, kind, moves, first, last)


def _worst_apart(pnl: Floats, days: int) -> Iterator[int]:
    left = pnl.copy()
    while left.min(initial=0) < 0:
        yield (start := int(left.argmin()))
        left[max(start - days + 1, 0) : start + days] = 0
