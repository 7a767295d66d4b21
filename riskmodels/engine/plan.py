"""What a run forecasts."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from varflow.riskmodels.core.block import Settings, calendar_years
from varflow.riskmodels.core.history import History
from varflow.riskmodels.core.numerics import Ints
from varflow.riskmodels.core.panel import ONE_DAY_METHOD
from varflow.riskmodels.estimators.base import Estimator
from varflow.riskmodels.horizons.rules import HOLDING_RULES


@dataclass(frozen=True)
class ForecastPlan:
    """The estimators, horizons and holding rules to forecast, from the date `start` on."""

    estimators: Mapping[str, Estimator]
    horizons: tuple[int, ...] = (1,)
    holding_methods: tuple[str, ...] = tuple(HOLDING_RULES)
    settings: Settings = field(default_factory=Settings)
    start: np.datetime64 | None = None

    def periods(self) -> Iterator[tuple[int, str]]:
        """Each horizon with each holding method that applies to it."""
        for horizon in self.horizons:
            for method in (ONE_DAY_METHOD,) if horizon == 1 else self.holding_methods:
                yield horizon, method

    def years(self, history: History) -> dict[int, Ints]:
        """The blocks to compute. They hold whole years, so `start` changes no value."""
        return {
            year: days
            for year, days in calendar_years(history).items()
            if self.start is None or history.dates[days[-1]] >= self.start
        }
