"""Many forecasts of one series, side by side."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from varflow.riskmodels.core.numerics import Dates, Floats, Ints

ONE_DAY_METHOD = "none"


class Key(NamedTuple):
    estimator: str
    horizon: int
    holding_method: str
    level: float


@dataclass(frozen=True, eq=False)
class Panel:
    """`var` and `es` are keys by consecutive days of the series, NaN where there is no forecast.

    `realized[h]` is the outcome of the h days after each day, NaN while it is unknown. All three
    are in the series' own units: decimal log returns, or currency on a gross `exposure`, which
    is one amount or one for each day. `actual` is the P&L that a book really made on the day after
    each day, trades and fees included: like `realized[1]`, and NaN where it is not given.
    `is_proportional` is as in `History`, and bears on which estimator is the headline.
    """

    dates: Dates
    keys: tuple[Key, ...]
    var: Floats
    es: Floats
    realized: Mapping[int, Floats]
    exposure: float | Floats = 1.0
    actual: Floats | None = None
    is_proportional: bool = True

    @cached_property
    def rows(self) -> dict[tuple[str, int, str, float], int]:
        """Each key's row."""
        return {key: row for row, key in enumerate(self.keys)}

    def enter(self, rows: Ints, dates: Dates, var: Floats, es: Floats) -> Ints:
        """Put forecasts into the cells at `rows` and `dates`, and return their columns."""
        own = self.dates.astype(dates.dtype).view(np.int64)
        days = np.searchsorted(own, dates.view(np.int64))
        cells = rows * len(own) + days
        self.var.reshape(-1)[cells], self.es.reshape(-1)[cells] = var, es
        return days
