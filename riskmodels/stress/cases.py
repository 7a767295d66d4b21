"""Stress tests of a book and its desks: the user's, the built-in episodes and the worst periods."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from varflow.riskmodels.books.snapshot import Snapshot
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.numerics import Ints
from varflow.riskmodels.scenarios.episodes import EPISODES, Period, moves_between, period_moves
from varflow.riskmodels.scenarios.shocks import STILL, Shocks, StressMoves, shock_moves
from varflow.riskmodels.stress.coverage import HALF, HistoryCoverage
from varflow.riskmodels.stress.worst_periods import worst_apart

WORST_SPANS = {1: "day", 10: "10 days", 20: "20 days"}
WORST_RANKS = ("worst", "2nd worst", "3rd worst")

_NO_DATE = np.datetime64("NaT", "D")


@dataclass(frozen=True, eq=False)
class StressTest:
    """A scenario with its moves, or with the `failure` that says why it has none.

    One that was chosen for a single `series`, by its place in the book, is for that one alone.
    It has a horizon of so many `days`, over which time may pass. Any other strikes at once.
    """

    name: str
    kind: str
    moves: StressMoves | None
    first: np.datetime64 = _NO_DATE
    last: np.datetime64 = _NO_DATE
    series: int | None = None
    failure: str | None = None
    days: int = 0

    def applies_to(self, series: int, coverage: HistoryCoverage) -> bool:
        """An episode is run only if it is late enough, and moves half of the series' factors."""
        if self.kind != "episode" or self.moves is None:
            return self.series in (None, series)
        moved = coverage.shares[series, ~np.isin(self.moves.origins, STILL)].sum()
        return (
            moved >= HALF
            and self.last >= coverage.snapshot.factor_history.dates[coverage.starts[series]]
        )


def users_tests(snapshot: Snapshot, scenarios: Sequence[Shocks | Period]) -> Iterator[StressTest]:
    for each in scenarios:
        if isinstance(each, Period):
            yield _period(snapshot, each, "period")
            continue
        kind = "predicted" if each.predict else "shock"
        try:
            yield StressTest(
                each.name, kind, shock_moves(each, snapshot.factor_history, snapshot.day)
            )
        except InputError as error:
            yield StressTest(each.name, kind, None, failure=str(error))


def episode_tests(snapshot: Snapshot) -> list[StressTest]:
    """Return the episodes that lie within the book's history."""
    tests = (_period(snapshot, episode, "episode") for episode in EPISODES)
    return [test for test in tests if test.moves is not None]


def worst_tests(snapshot: Snapshot, earliest: Ints) -> Iterator[StressTest]:
    """Yield each series' worst periods of each length, from its `earliest` day."""
    dates = snapshot.factor_history.dates
    for days, span in WORST_SPANS.items():
        # The first move is left out, since the close that it starts from has no date here.
        pnl = snapshot.past_pnl(np.arange(days, snapshot.day + 1), days)
        searched = np.arange(1, len(pnl) + 1)[:, None] >= earliest
        for series, own in enumerate(np.where(searched, pnl, 0).T):
            for rank, start in zip(WORST_RANKS, worst_apart(own, days), strict=False):
                moves = moves_between(snapshot.factor_history, start, start + days)
                first, last = dates[start], dates[start + days]
                yield StressTest(f"{rank} {span}", "worst", moves, first, last, series, days=days)


def _period(snapshot: Snapshot, period: Period, kind: str) -> StressTest:
    first, last = np.datetime64(period.first, "D"), np.datetime64(period.last, "D")
    try:
        moves = period_moves(period, snapshot.factor_history, snapshot.day)
    except InputError as error:
        return StressTest(period.name, kind, None, first, last, failure=str(error))
    return StressTest(period.name, kind, moves, first, last)
