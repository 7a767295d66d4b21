"""What the tests need in order to use every day's forecast, although h-day outcomes overlap.

One bad day lies in h consecutive outcomes, so even a right model's exceptions come in bunches.
Tests of their number allow for that through the design effect. Tests of their independence look
at episodes, which share no day. At one day neither changes anything.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from varflow.riskmodels.core.numerics import Ints, compiled

# Normal returns give the least bunching, and lone jumps the most: h exceptions each. Fat-tailed
# and GARCH returns lie about this share of the way between (benchmarks/backtests.py).
JUMP_SHARE = 0.2
_SIEGMUND = 0.583  # how far a random walk overshoots a barrier, in steps' deviations


class Periods(NamedTuple):
    """A record cut into periods of h days that share no outcome, as if each were one day.

    `first_days` holds each period's first day, and `exceptions` the periods in which an episode
    begins. The count starts afresh after each episode, so it does not hang on the record's start.
    """

    first_days: Ints
    exceptions: Ints


@lru_cache(maxsize=256)
def design_effect(horizon: int, tail: float) -> float:
    """How many times the overlap multiplies the variance of a right model's count of exceptions.

    Normal sums that start k days apart have correlation 1 − k/h, which gives the chance that both
    are exceptions through Owen's T. The result lies between 1 and h: 5.4 at ten days and 99%.
    """
    shared = 1 - np.arange(1, horizon) / horizon
    both = tail - 2 * special.owens_t(special.ndtri(tail), np.sqrt((1 - shared) / (1 + shared)))
    normal = 1 + 2 * float((both - tail**2).sum()) / (tail * (1 - tail))
    return normal + JUMP_SHARE * (horizon - normal)


@lru_cache(maxsize=256)
def episode_chance(horizon: int, tail: float) -> float:
    """The chance that a right model begins an episode within a period of h days.

    It is the rate at which a normal moving sum crosses its quantile z, which is z·φ(z) a period,
    less Siegmund's correction for being seen only once a day.
    """
    if horizon == 1:
        return tail
    z = -special.ndtri(tail)
    crossings = z * np.exp(-(z**2) / 2 - _SIEGMUND * z * np.sqrt(2 / horizon)) / np.sqrt(2 * np.pi)
    return max(float(crossings), tail)


def episode_starts(days: Ints, horizon: int) -> Ints:
    """Which of the exceptions on `days` begin an episode: they overlap no earlier exception."""
    begins = np.ones(len(days), dtype=bool)
    begins[1:] = days[1:] - days[:-1] >= horizon
    return begins.nonzero()[0]


def periods(days: Ints, n: int, horizon: int) -> Periods:
    """The periods of a record of n days with exceptions on `days`.

    They run from the first day until an episode begins. The forecasts that overlap the episode are
    passed over, and the periods run on from the next one.
    """
    if horizon == 1 or not len(days):
        return Periods(np.arange(0, n, horizon), days)
    return Periods(*_periods(days, n, horizon))


@compiled
def _periods(days: Ints, n: int, horizon: int) -> tuple[Ints, Ints]:
    first_days, exceptions = np.empty(n, dtype=np.int64), np.empty(days.size, dtype=np.int64)
    count = episodes = resumed = 0
    for i in range(days.size + 1):
        ended = i == days.size
        if ended or days[i] >= resumed:
            for day in range(resumed, n if ended else days[i] + 1, horizon):
                first_days[count] = day
                count += 1
            if ended:
                break
            exceptions[episodes] = count - 1
            episodes += 1
        resumed = days[i] + horizon
    return first_days[:count], exceptions[:episodes]
