"""The keys that say what to forecast, shared by the file and the Python API."""

from datetime import date
from typing import Annotated, Any, Self, TypeVar

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from varflow.data.config.base import Horizon, Level, Name, Section
from varflow.riskmodels.core.block import Engine, Settings
from varflow.riskmodels.core.bounds import SHORTEST_FIT_WINDOW, check_window
from varflow.riskmodels.core.errors import InputError, unknown
from varflow.riskmodels.engine.plan import ForecastPlan
from varflow.riskmodels.estimators.registry import ESTIMATORS, variant
from varflow.riskmodels.horizons.rules import HOLDING_RULES

Item = TypeVar("Item")


def _distinct(items: tuple[Item, ...]) -> tuple[Item, ...]:
    if not items:
        raise InputError("the list is empty; leave the key out for its default")
    return tuple(dict.fromkeys(items))


def _known_method(name: str) -> str:
    if name not in HOLDING_RULES:
        raise InputError(unknown("holding method", name, HOLDING_RULES))
    return name


def _not_a_number(value: object) -> object:
    if isinstance(value, int | float):
        raise InputError(f"{value} is not a date; write it as 2005-01-31")
    return value


Choices = Annotated[tuple[Item, ...], AfterValidator(_distinct)]
HoldingMethod = Annotated[str, AfterValidator(_known_method)]
Day = Annotated[date, BeforeValidator(_not_a_number)]
Window = Annotated[int, Field(strict=True), AfterValidator(check_window)]
FitWindow = Annotated[
    int, Field(strict=True), AfterValidator(lambda days: check_window(days, SHORTEST_FIT_WINDOW))
]


class Forecasting(Section):
    levels: Choices[Level] = Settings.levels
    horizons: Choices[Horizon] = (1, 10)
    window: Window = Settings.window
    fit_window: FitWindow = Settings.fit_window
    estimators: Choices[str] | None = None
    holding_methods: Choices[HoldingMethod] = tuple(HOLDING_RULES)
    start: Day | None = None
    engine: Engine = Settings.engine
    seed: int = Field(default=Settings.seed, ge=0, strict=True)
    models: dict[Name, dict[str, Any]] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _estimators_exist(self) -> Self:
        self.plan()
        return self

    def plan(self) -> ForecastPlan:
        available = {
            **ESTIMATORS,
            **{name: variant(name, self.models[name]) for name in self.models},
        }
        for name in self.estimators or ():
            if name not in available:
                raise InputError(f"estimators: {unknown('estimator', name, available)}")
        return ForecastPlan(
            estimators={name: available[name] for name in self.estimators or available},
            horizons=tuple(sorted(self.horizons)),
            holding_methods=self.holding_methods,
            settings=Settings(
                tuple(sorted(self.levels)), self.window, self.fit_window, self.engine, self.seed
            ),
            start=None if self.start is None else np.datetime64(self.start, "D"),
        )
