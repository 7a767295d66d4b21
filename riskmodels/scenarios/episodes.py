"""Stress scenarios from history: the moves between two dates, and the built-in episodes."""

from datetime import date
from typing import NamedTuple

import numpy as np

from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.factors.history import FactorHistory
from varflow.riskmodels.scenarios.shocks import StressMoves


class Period(NamedTuple):
    """The moves from the close of one date to the close of another."""

    name: str
    first: date
    last: date


EPISODES = tuple(
    Period(name, date.fromisoformat(first), date.fromisoformat(last))
    for name, first, last in [
        ("Black Monday 1987", "1987-10-13", "1987-10-20"),
        ("Bond sell-off 1994", "1994-02-03", "1994-05-09"),
        ("Asian crisis 1997", "1997-10-21", "1997-10-27"),
        ("Russia and LTCM 1998", "1998-07-17", "1998-10-08"),
        ("Dot-com crash 2000", "2000-03-24", "2000-04-14"),
        ("11 September 2001", "2001-09-10", "2001-09-21"),
        ("Lehman 2008", "2008-09-12", "2008-10-10"),
        ("Rebound 2009", "2009-03-09", "2009-03-26"),
        ("Greek crisis 2010", "2010-04-23", "2010-05-20"),
        ("Tohoku earthquake 2011", "2011-03-10", "2011-03-15"),
        ("US downgrade 2011", "2011-07-22", "2011-08-08"),
        ("Taper tantrum 2013", "2013-05-21", "2013-06-24"),
        ("Swiss franc 2015", "2015-01-14", "2015-01-16"),
        ("Yuan devaluation 2015", "2015-08-10", "2015-08-25"),
        ("Brexit vote 2016", "2016-06-23", "2016-06-27"),
        ("Volatility spike 2018", "2018-01-26", "2018-02-08"),
        ("Covid 2020", "2020-02-19", "2020-03-23"),
        ("Rate rises 2022", "2022-01-03", "2022-06-16"),
        ("Gilt crisis 2022", "2022-09-21", "2022-09-27"),
        ("US bank failures 2023", "2023-03-08", "2023-03-13"),
        ("Yen carry unwind 2024", "2024-07-31", "2024-08-05"),
        ("Tariffs 2025", "2025-04-02", "2025-04-08"),
    ]
)


def period_moves(period: Period, history: FactorHistory, day: int) -> StressMoves:
    """Raises InputError unless the history up to `day` covers the whole period.

    A date on which the book's market was closed stands for the close before it.
    """
    dates = history.dates[: day + 1]
    first, last = np.datetime64(period.first, "D"), np.datetime64(period.last, "D")
    if first < dates[0] or last > dates[-1]:
        raise InputError(f"the book's market data run only from {dates[0]} to {dates[-1]}")
    start, end = np.searchsorted(dates, [first, last], side="right") - 1
    if start == end:
        raise InputError(f"the book has no trading day after {first} and up to {last}")
    return moves_between(history, int(start), int(end))


def moves_between(history: FactorHistory, start: int, end: int) -> StressMoves:
    """From the close of day `start` to that of day `end`."""
    moves = history.moves[start + 1 : end + 1].sum(axis=0)
    late, has_proxy = history.first_move > start + 1, np.array(history.proxies) != ""
    stale = history.quoted[end] == history.quoted[start]
    origins = np.select(
        [late & (moves == 0), stale, late & has_proxy, late],
        ["missing", "unmoved", "proxy", "partial"],
        "history",
    )
    return StressMoves(moves, origins)
