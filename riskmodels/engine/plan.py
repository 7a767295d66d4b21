"""What a run forecasts."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from varflow.riskmodels.core.block import Settings, calendar_years
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.history import History, TradedHistory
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


def check_forecastable(history: History, plan: ForecastPlan) -> None:
    """Refuse a series on which none of the plan's estimators could give a forecast."""
    objections = {name: each.unsuitable(history) for name, each in plan.estimators.items()}
    needs = {
        name: each.history_needed(plan.settings)
        for name, each in plan.estimators.items()
        if objections[name] is None
    }
    if not needs:
        name, objection = next(iter(objections.items()))
        raise InputError(f"{history.name}: no chosen estimator suits it ({name}: {objection})")
    modest = min(needs, key=lambda name: needs[name])
    if len(history) < needs[modest]:
        raise InputError(
            f"{history.name}: too short a history: it has {len(history):,} returns, and the least "
            f"that a chosen estimator needs is {needs[modest]:,} ({modest})"
        )
    # A portfolio's P&L is constant where its positions hedge each other exactly.
    moves = history.positions.log_returns if history.positions else history.returns
    if not isinstance(history, TradedHistory) and np.ptp(moves, axis=0).max() < 1e-14:
        raise InputError(f"{history.name}: the series is constant, so it has no risk to measure")
    if plan.start is not None and plan.start > history.dates[-1]:
        raise InputError(
            f"{history.name}: start {plan.start} is after its last date, {history.dates[-1]}"
        )
