"""The series that risk factors are made from, each on its own dates."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from varflow.riskmodels.core.numerics import Dates, Floats, Ints

Point = tuple[float, ...]
"""A place on a kind's axes: () for a price, and (years,) for a zero rate."""

NO_DATE = np.datetime64("NaT", "D")


class Quotes(NamedTuple):
    """One series by ascending date. `levels` value a position, and `path` gives its moves.

    The two differ where a level steps without a gain or loss, as a close does at a dividend.
    """

    dates: Dates
    levels: Floats
    path: Floats

    def on(self, calendar: Dates) -> "Quotes":
        """Return the latest quote for each day of a calendar, with NaT and NaN before the first."""
        rows = latest_rows(self.dates, calendar)  # −1 picks what is appended
        return Quotes(
            np.append(self.dates, NO_DATE)[rows],
            np.append(self.levels, np.nan)[rows],
            np.append(self.path, np.nan)[rows],
        )


@dataclass(frozen=True, eq=False)
class FactorGrid:
    """All the risk factors of one name: a price's one series, or a curve's tenors.

    `currency` is the one that the source states, which may be a minor unit such as "GBp". A series
    that was compounded from returns `is_index`: its level is the price of nothing. `symbols` are
    the stored series that it was built from. `rates` and `betas` are as their sources state them.
    `listed_in` is the usual currency of the exchange that the name's suffix points to.
    """

    points: Mapping[Point, Quotes]
    currency: str = ""
    is_index: bool = False
    symbols: tuple[str, ...] = ()
    rates: str = ""
    betas: Mapping[Point, float] = field(default_factory=dict)
    archive: Mapping[str, Quotes] = field(default_factory=dict, kw_only=True)  # as in `Built`
    listed_in: str = ""

    @cached_property
    def dates(self) -> Dates:
        """The days on which any point is quoted."""
        return reduce(np.union1d, (each.dates for each in self.points.values()))

    def table(self) -> Floats:
        """Return the levels as `dates` by sorted points, with NaN where there is no quote."""
        levels = np.full((len(self.dates), len(self.points)), np.nan)
        for column, point in enumerate(sorted(self.points)):
            quotes = self.points[point]
            levels[np.searchsorted(self.dates, quotes.dates), column] = quotes.levels
        return levels


@dataclass(frozen=True, eq=False)
class MarketData:
    """The `grids` of each kind of factor, by the kind's name and then their own.

    `unusable` says why a symbol that is known cannot be held as a price.
    """

    grids: Mapping[str, Mapping[str, FactorGrid]]
    unusable: Mapping[str, str] = field(default_factory=dict)


def latest_rows(dates: Dates, calendar: Dates) -> Ints:
    """Return the last of the `dates` up to each day of a calendar, or −1 before the first."""
    return np.searchsorted(dates.view(np.int64), calendar.view(np.int64), side="right") - 1
