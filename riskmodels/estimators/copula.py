"""A book's risk from a marginal model of each position and a copula of their losses."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any, Self, get_args

import numpy as np

from varflow.riskmodels.books.constant import constant_amounts_of
from varflow.riskmodels.books.desk import Desk
from varflow.riskmodels.books.series import NOT_A_BOOK
from varflow.riskmodels.copulas.factors import FactorCopula
from varflow.riskmodels.copulas.families import FAMILIES, too_many
from varflow.riskmodels.copulas.margins import Places
from varflow.riskmodels.copulas.rolling import RefitPeriod, RollingCopula, draw_steps
from varflow.riskmodels.core.block import Block, Settings
from varflow.riskmodels.core.errors import InputError, unknown
from varflow.riskmodels.core.history import History
from varflow.riskmodels.core.numerics import Floats
from varflow.riskmodels.core.risk import Risk
from varflow.riskmodels.estimators.base import Estimator
from varflow.riskmodels.marginals.spec import Distribution, ModelSpec, Volatility
from varflow.riskmodels.scenarios.samplers import SOBOL, Points, check_draws
from varflow.riskmodels.scenarios.tails import scenario_risk, tail_figures

LONGEST_REFIT = 250

_CHOICES = {
    "family": tuple(FAMILIES),
    "margins": get_args(Distribution),
    "volatility": ("garch", "gjr"),
}


@dataclass(frozen=True)
class CopulaEstimator(Estimator):
    """Each position is AR(1) with the `volatility` model and `margins` errors, refitted daily.
    The copula is refitted every `refit` days. `draws` is the size of each replication."""

    family: str = "t"
    margins: Distribution = "skewt"
    volatility: Volatility = "garch"
    draws: int = 512
    refit: int = 20

    def __post_init__(self) -> None:
        for key, known in _CHOICES.items():
            if getattr(self, key) not in known:
                raise InputError(unknown(key, getattr(self, key), known))
        if not 1 <= self.refit <= LONGEST_REFIT:
            raise InputError(f"refit must be 1 to {LONGEST_REFIT} days, not {self.refit}")
        check_draws(self.draws)

    @property
    def spec(self) -> ModelSpec:
        return ModelSpec("ar", self.volatility, self.margins)

    def history_needed(self, settings: Settings) -> int:
        return settings.fit_window

    def unsuitable(self, history: History) -> str | None:
        if isinstance(history, Desk):
            return None
        if history.positions is None:
            return NOT_A_BOOK
        return too_many(self.family, len(constant_amounts_of(history).names))

    def revalues(self) -> bool:
        return True

    def one_day(self, block: Block) -> Risk:
        return self.simulate(block, 1)

    def simulate(self, block: Block, horizon: int) -> Risk:
        if isinstance(desk := block.history, Desk):
            key = self.spec, self.family, self.refit
            of_factors = block.shared((FactorCopula, *key), lambda: FactorCopula(block, desk, *key))
            return of_factors.risk(self.draws, horizon)
        model, tails = self._model(block), block.settings.tails
        figures = np.full((4, len(block.days), len(tails)), np.nan)
        for period in model.periods:
            outcomes = model.outcomes(period, self._steps(block, period, horizon))
            figures[:, period.rows] = tail_figures(outcomes, self._points(block).weights, tails)
        return scenario_risk(figures, model.gaps, model.fallbacks)

    def last_scenarios(self, block: Block) -> tuple[Floats, Floats]:
        """Positions by draws of the outcomes behind the last day's forecast, and their weights."""
        model = self._model(block)
        steps = self._steps(block, model.periods[-1], 1)
        return model.last_outcomes(steps), self._points(block).weights

    def options(self) -> Mapping[str, Any]:
        return asdict(self)

    def with_options(self, options: Mapping[str, Any]) -> Self:
        return replace(self, **options)

    def _model(self, block: Block) -> RollingCopula:
        model = self.spec, self.family, self.refit
        return block.shared((RollingCopula, *model), lambda: RollingCopula(block, *model))

    def _points(self, block: Block) -> Points:
        variables = len(constant_amounts_of(block.history).names) + 1
        return block.shared(
            ("copula points", self.draws),
            lambda: SOBOL.replicate(block.generator("copula"), variables, self.draws),
        )

    def _steps(self, block: Block, period: RefitPeriod, horizon: int) -> Places:
        # Every period gets the same draws, so a change in the forecast is a change in the model.
        noise = block.generator("copula paths", horizon)
        return draw_steps(period, self._points(block), horizon, noise)


COPULA = CopulaEstimator()
