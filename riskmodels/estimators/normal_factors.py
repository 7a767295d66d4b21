"""Monte Carlo on a traded desk: its risk factors are jointly normal, and it is revalued in full."""

from dataclasses import dataclass

import numpy as np

from varflow.riskmodels.books.desk import Desk
from varflow.riskmodels.core.block import Block
from varflow.riskmodels.core.numerics import Floats
from varflow.riskmodels.core.risk import Risk, short_history
from varflow.riskmodels.estimators.samples import MultiDaySums
from varflow.riskmodels.scenarios.correlation import FACTORISATIONS, repaired, split_covariance
from varflow.riskmodels.scenarios.samplers import SAMPLERS, Points
from varflow.riskmodels.scenarios.tails import scenario_risk, tail_figures


@dataclass(frozen=True)
class NormalFactors:
    """The options are those of `MonteCarlo`."""

    sampler: str
    draws: int
    factorisation: str
    window: int

    def risk(self, block: Block, desk: Desk, sums: MultiDaySums, horizon: int, needed: int) -> Risk:
        """The law is that of the window's `sums`, taken on to `horizon` days."""
        sampler, tails, periods = (
            SAMPLERS[self.sampler],
            block.settings.tails,
            horizon / sums.horizon,
        )
        short, gross = block.days + 1 < needed, desk.exposures(block.days)
        figures = np.full((4, len(block.days), len(tails)), np.nan)
        flat, too_few = np.zeros((2, len(block.days)), dtype=bool)
        for row in np.flatnonzero(~short):
            snapshot = desk.snapshot(day := int(block.days[row]))
            ends = np.arange(day, sums.horizon - 2, -sums.step)[: self.window]
            sample = desk.book.factor_history.totals(ends, sums.horizon, snapshot.columns).T
            flat[row] = not np.ptp(sample, axis=1).any()
            too_few[row] = self.draws < sampler.fewest_draws(min(sample.shape))
            if flat[row] or too_few[row]:
                continue
            mean = sample.mean(axis=1, keepdims=True)
            deviation, factor = self._factors((sample - mean) / np.sqrt(len(ends) - 1))
            deviation = deviation * np.sqrt(periods) * sums.widening(self.window)
            loadings = deviation[:, None] * sampler.loadings(factor, snapshot.slopes(deviation))
            points = self._points(block, loadings.shape[1])
            moves = periods * mean + loadings @ points.normals
            outcomes = snapshot.total(moves, horizon) / gross[row]
            figures[:, row] = tail_figures(outcomes[None, :], points.weights, tails)[:, 0]
        gaps = {
            short_history(needed): short,
            "the window's returns are all equal": flat,
            "quadratic resampling of this many factors needs more draws": too_few,
        }
        return scenario_risk(figures, gaps, {})

    def _factors(self, scaled: Floats) -> tuple[Floats, Floats]:
        """The deviations, and A with AAᵀ the correlation matrix, from X with XXᵀ the covariance.

        Where the risk factors outnumber the days, the days themselves are the common factors. That
        keeps the variance of every hedge, which independent residuals would not.
        """
        if len(scaled) >= scaled.shape[1]:
            deviation = np.linalg.norm(scaled, axis=1)
            return deviation, scaled / np.where(deviation > 0, deviation, 1.0)[:, None]
        deviation, correlation = split_covariance(scaled @ scaled.T)
        # A singular matrix is no fault here: a curve's interpolated tenors always make one.
        return deviation, FACTORISATIONS[self.factorisation](repaired(correlation)[0])

    def _points(self, block: Block, count: int) -> Points:
        return block.shared(
            (Points, self.sampler, self.draws, count),
            lambda: SAMPLERS[self.sampler].replicate(
                block.generator("monte carlo"), count, self.draws
            ),
        )
