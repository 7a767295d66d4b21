"""One marginal model as an estimator, with its fitted error law or with its own residuals."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import special

from varflow.riskmodels.core.block import Block, Settings
from varflow.riskmodels.core.numerics import Floats, Ints
from varflow.riskmodels.core.risk import Risk, merged, short_history
from varflow.riskmodels.estimators.base import Estimator
from varflow.riskmodels.estimators.filtered import FilteredSample
from varflow.riskmodels.estimators.filters import Filter, Filtered
from varflow.riskmodels.estimators.quantiles import QuantileRule
from varflow.riskmodels.estimators.samples import MultiDaySums
from varflow.riskmodels.marginals.diagnostics import fit_diagnostics
from varflow.riskmodels.marginals.fit import RollingFit
from varflow.riskmodels.marginals.fit_rows import fit_rows
from varflow.riskmodels.marginals.rolling import block_fit
from varflow.riskmodels.marginals.simulation import block_draws, score_grid, simulate
from varflow.riskmodels.marginals.spec import ModelSpec


@dataclass(frozen=True)
class GarchFilter(Filter):
    """Standardised residuals under each day's own fit."""

    spec: ModelSpec

    def sample_size(self, settings: Settings) -> int:
        return settings.fit_window

    def apply(self, block: Block, length: int) -> Filtered:
        fit = block_fit(block, self.spec)
        return Filtered(fit.residuals(length), fit.mean, fit.sigma, fit.gaps, fit.fallbacks)


@dataclass(frozen=True)
class Marginal(Estimator):
    """Tomorrow's return is the model's mean plus its σ times an error."""

    spec: ModelSpec

    @abstractmethod
    def _error_table(self, block: Block) -> Floats:
        """Each day's quantiles of the error on a grid of normal scores."""

    def history_needed(self, settings: Settings) -> int:
        return settings.fit_window

    def simulate(self, block: Block, horizon: int) -> Risk:
        def paths() -> Risk:
            errors = block.shared((self, "errors"), lambda: self._error_table(block))
            draws = block_draws(block, horizon)
            return simulate(block_fit(block, self.spec), errors, draws, block.settings.tails)

        return block.shared((self, "paths", horizon), paths)

    def models_autocorrelation(self) -> bool:
        return self.spec.order > 0

    def fits(self, block: Block) -> pd.DataFrame:
        fit = block_fit(block, self.spec)
        return block.shared((self.spec, "fits"), lambda: fit_rows(fit, block.history.dates)).copy()

    def diagnostics(self, block: Block) -> pd.DataFrame | None:
        fit, date = block_fit(block, self.spec), block.history.dates[-1]
        if np.isnan(fit.sigma[-1]):
            return None
        return block.shared((self.spec, "diagnostics"), lambda: fit_diagnostics(fit, date)).copy()

    def options(self) -> Mapping[str, Any]:
        return self.spec.options()

    def with_options(self, options: Mapping[str, Any]) -> Self:
        return replace(self, spec=self.spec.with_options(options))


@dataclass(frozen=True)
class FittedLaw(Marginal):
    """The error follows the fitted law. A sum of errors keeps that law's shape, and takes the
    mean and deviation of the residuals' sums."""

    def one_day(self, block: Block) -> Risk:
        fit = block_fit(block, self.spec)
        return _risk(fit, fit.mean, fit.sigma, self._tail(block))

    def from_sums(self, block: Block, sums: MultiDaySums) -> Risk:
        fit, window = block_fit(block, self.spec), block.settings.window
        size, centre, spread = block.shared(
            (self.spec, "sums", replace(sums, corrected=False)),
            lambda: _moments_of_sums(fit, sums, window),
        )
        sigma = fit.sigma * fit.shock_multiplier(sums.horizon)
        location = fit.drift(sums.horizon) + sigma * centre
        risk = _risk(fit, location, sigma * spread * sums.widening(window), self._tail(block))
        needed = max(sums.days_needed(window) + self.spec.hold_back, fit.window)
        short = {short_history(needed): block.days + 1 < needed}
        flat = {"the window's returns do not vary": ~(spread > 0) | (size < sums.fewest(window))}
        return replace(risk, gaps=merged(short, fit.gaps, flat))

    def _tail(self, block: Block) -> tuple[Floats, Floats]:
        laws, tails = block_fit(block, self.spec).laws, block.settings.tails
        return block.shared((self, "tail"), lambda: (laws.quantile(tails), laws.tail_mean(tails)))

    def _error_table(self, block: Block) -> Floats:
        return block_fit(block, self.spec).laws.at_normal_scores(score_grid(256))


@dataclass(frozen=True)
class FittedResiduals(Marginal):
    """Filtered historical simulation: a quantile rule on the model's standardised residuals."""

    rule: QuantileRule

    def one_day(self, block: Block) -> Risk:
        risk = self._sampler(block).one_day(block)
        return replace(risk, gaps=merged(block_fit(block, self.spec).gaps, risk.gaps))

    def from_sums(self, block: Block, sums: MultiDaySums) -> Risk:
        risk = FilteredSample(GarchFilter(self.spec), self.rule).from_sums(block, sums)
        # The sampler takes the mean to be constant: put the mean's own dynamics back.
        fit, horizon = block_fit(block, self.spec), sums.horizon
        flat, drift = horizon * fit.mean[:, None], fit.drift(horizon)[:, None]
        multiplier = fit.shock_multiplier(horizon)[:, None]
        var, es = ((loss + flat) * multiplier - drift for loss in (risk.var, risk.es))
        return replace(risk, var=var, es=es)

    def simulate(self, block: Block, horizon: int) -> Risk:
        daily = block.shared((self, "one-day risk"), lambda: self.one_day(block))
        fallbacks = merged(daily.fallbacks, self._sampler(block).daily(block)[0].mends)
        return replace(super().simulate(block, horizon), gaps=daily.gaps, fallbacks=fallbacks)

    def options(self) -> Mapping[str, Any]:
        return {**super().options(), **vars(self.rule)}

    def with_options(self, options: Mapping[str, Any]) -> Self:
        changes = {key: float(options[key]) for key in vars(self.rule) if key in options}
        rule = type(self.rule)(**vars(self.rule) | changes)
        return replace(super().with_options(options), rule=rule)

    def _error_table(self, block: Block) -> Floats:
        _, sample = self._sampler(block).daily(block)
        return self.rule.tail(sample, special.ndtr(score_grid(1024))).quantile

    def _sampler(self, block: Block) -> FilteredSample:
        size = block_fit(block, self.spec).observations
        return FilteredSample(GarchFilter(self.spec), self.rule, size)


def _risk(fit: RollingFit, location: Floats, scale: Floats, tail: tuple[Floats, Floats]) -> Risk:
    var, es = (-(location[:, None] + scale[:, None] * part) for part in tail)
    return Risk(var, es, fit.gaps, fit.fallbacks)


def _moments_of_sums(
    fit: RollingFit, sums: MultiDaySums, window: int
) -> tuple[Ints, Floats, Floats]:
    sample = sums.of(fit.residuals(min(sums.days_used(window), len(fit.returns))))
    return sample.sizes, sample.mean, sample.deviation
