"""The Basel traffic light. As in the rules, a day without its VaR or outcome is an exception."""

from functools import lru_cache

import numpy as np
from scipy import special

from varflow.riskmodels.backtests.coverage import Counts
from varflow.riskmodels.core.numerics import Bools, Floats, Ints
from varflow.riskmodels.core.scores import tail_of

DAYS = 250
FEWEST_OUTCOMES = 20
ZONES = ("green", "amber", "red")
CAPITAL_LEVEL = 0.99
MOST_DESK_EXCEPTIONS = {0.99: 12, 0.975: 30}

# By exceptions in 250 days at 99%, from 4 or fewer to 10 or more.
_PLUS_FACTORS = (0.0, 0.40, 0.50, 0.65, 0.75, 0.85, 1.00)
_MULTIPLIERS = (1.50, 1.70, 1.76, 1.83, 1.88, 1.92, 2.00)


@lru_cache(maxsize=1024)
def zone_starts(n: int, level: float, horizon: int = 1) -> tuple[int, int]:
    """The fewest exceptions in n outcomes that are amber, and red: binomial CDF 95% and 99.99%.

    One bad day can make `horizon` exceptions, so both counts are divided by it first. A record
    with no exception is green, however short.
    """
    counts = np.arange(n) / horizon
    cumulative = special.betaincc(counts + 1, n / horizon - counts, tail_of(level))
    amber, red = np.maximum(np.searchsorted(cumulative, [0.95, 0.9999]), 1).tolist()
    return amber, red


def traffic_light(exceptions: int, n: int, level: float, horizon: int = 1) -> str:
    return ZONES[int(_zone(exceptions, n, level, horizon))]


def capital_factors(exceptions: int) -> tuple[float, float]:
    """The 1996 plus factor and the MAR32 multiplier, for 250 one-day forecasts at 99%."""
    step = min(max(exceptions - 4, 0), len(_PLUS_FACTORS) - 1)
    return _PLUS_FACTORS[step], _MULTIPLIERS[step]


def counted_exceptions(realized: Floats, var: Floats) -> Bools:
    return ~(realized >= -var)


def counted_actual_exceptions(actual: Floats, var: Floats) -> Bools:
    """As `counted_exceptions`, but only from the first day with an actual P&L to the last.

    A P&L file that starts late, or arrives a day behind the prices, has missed nothing.
    """
    known = np.flatnonzero(~np.isnan(actual))
    counted = np.zeros(len(actual), dtype=bool)
    if len(known):
        given = slice(known[0], known[-1] + 1)
        counted[given] = counted_exceptions(actual[given], var[given])
    return counted


def rolling_zones(
    realized: Floats, var: Floats, level: float, actual: Floats | None = None
) -> tuple[Ints, Ints, Ints]:
    """The light over the 250 days up to each day: the days, their counts, and places in ZONES.

    The arrays hold consecutive one-day forecasts, and a day is a position in them. The days run
    from the 250th after forecasts begin to the last whose outcome is known. With an `actual` P&L,
    the larger of the two counts is taken.
    """
    span = record_span(realized, var)
    counts = _rolling_counts(counted_exceptions(realized, var)[span])
    if actual is not None:
        counts = np.maximum(counts, _rolling_counts(counted_actual_exceptions(actual, var)[span]))
    return np.arange(span.stop - len(counts), span.stop), counts, _zone(counts, DAYS, level)


def record_span(realized: Floats, var: Floats) -> slice:
    """From the first forecast to the last known outcome; empty if there is no such stretch."""
    forecast, known = ~np.isnan(var), ~np.isnan(realized)
    if not (forecast.any() and known.any()):
        return slice(0, 0)
    start = int(forecast.argmax())
    return slice(start, max(start, len(known) - int(known[::-1].argmax())))


def _rolling_counts(exceptions: Bools) -> Ints:
    so_far = np.append(0, np.cumsum(exceptions))
    return so_far[DAYS:] - so_far[:-DAYS]


def _zone(exceptions: Counts, n: int, level: float, horizon: int = 1) -> Ints:
    return np.asarray(np.searchsorted(zone_starts(n, level, horizon), exceptions, side="right"))
