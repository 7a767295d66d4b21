"""A book's margins and copula as fitted through a block, and its outcomes along their paths."""

from typing import NamedTuple

import numpy as np

from varflow.riskmodels.books.constant import constant_amounts_of
from varflow.riskmodels.copulas.base import CopulaFit
from varflow.riskmodels.copulas.elliptical import fit_gaussian
from varflow.riskmodels.copulas.families import FAMILIES, MERGED, Variables, distinct_variables
from varflow.riskmodels.copulas.margins import Paths, Places, loss_scores, places
from varflow.riskmodels.core.block import Block
from varflow.riskmodels.core.numerics import Floats, Ints
from varflow.riskmodels.core.risk import Reasons, any_reason, merged, short_history
from varflow.riskmodels.marginals.fit import RollingFit
from varflow.riskmodels.marginals.rolling import year_fit
from varflow.riskmodels.marginals.spec import ModelSpec
from varflow.riskmodels.scenarios.correlation import REPAIRED
from varflow.riskmodels.scenarios.samplers import Points


class RefitPeriod(NamedTuple):
    """The rows of the block that share one fit of the copula. `exposures` is the book's loss per
    unit of each variable's score, roughly, on the day of that fit."""

    rows: Ints
    fit: CopulaFit
    variables: Variables
    exposures: Floats


class RollingCopula:
    """The margins are refitted daily, and the copula every `refit` days from the year's start."""

    def __init__(self, block: Block, spec: ModelSpec, family: str, refit: int) -> None:
        self.book, self.days = constant_amounts_of(block.history), len(block.days)
        fits = block.shared((RollingFit, spec), lambda: _fit_margins(block, spec))
        earlier = len(block.year_days) - self.days
        self.margins = block.shared(
            (Paths, spec), lambda: [Paths(fit.part(slice(earlier, None))) for fit in fits]
        )
        short = short_history(block.settings.fit_window)
        self.gaps = merged(
            {short: block.days + 1 < block.settings.fit_window}, self._by_position("gaps")
        )
        lacking = any_reason(merged(*(fit.gaps for fit in fits)), earlier + self.days)
        periods = _period_rows(np.flatnonzero(~lacking), refit)
        self.periods = [
            self._fit_period(fits, int(rows[0]), rows[rows >= earlier] - earlier, family)
            for rows in periods
            if rows[-1] >= earlier
        ]

    @property
    def fallbacks(self) -> Reasons:
        shared, repaired = np.zeros((2, self.days), dtype=bool)
        for period in self.periods:
            shared[period.rows], repaired[period.rows] = (
                period.variables.merged,
                period.fit.repaired,
            )
        return merged(self._by_position("fallbacks"), {MERGED: shared, REPAIRED: repaired})

    def outcomes(self, period: RefitPeriod, steps: Places) -> Floats:
        """The period's rows by paths of the book's total outcome."""
        totals = np.zeros((len(period.rows), steps.shape[-1]))
        for margin, amount, own in zip(self.margins, self.book.amounts, steps, strict=True):
            margin.add_earnings(totals, amount, period.rows, own)
        return totals

    def last_outcomes(self, steps: Places) -> Floats:
        """Positions by paths of the outcomes on the last day that has a forecast."""
        parts = np.zeros((len(steps), 1, steps.shape[-1]))
        for j, margin in enumerate(self.margins):
            margin.add_earnings(
                parts[j], self.book.amounts[j], self.periods[-1].rows[-1:], steps[j]
            )
        return parts[:, 0]

    def _by_position(self, kind: str) -> Reasons:
        return {
            f"{name}: {reason}": days
            for name, margin in zip(self.book.names, self.margins, strict=True)
            for reason, days in getattr(margin.fit, kind).items()
        }

    def _fit_period(
        self, fits: list[RollingFit], first: int, rows: Ints, family: str
    ) -> RefitPeriod:
        """`first` is the row of the year's `fits` on which the period began."""
        on_the_day = [fit.part(slice(first, first + 1)) for fit in fits]
        scores = np.vstack([loss_scores(fit, np.array([0])) for fit in on_the_day])
        variables = distinct_variables(scores)
        fit_copula = FAMILIES[family] if len(variables.kept) > 1 else fit_gaussian
        risks = self.book.amounts * [fit.sigma[0] for fit in on_the_day]
        exposures = np.bincount(variables.sources, variables.signs * risks).astype(float)
        return RefitPeriod(rows, fit_copula(scores[variables.kept]), variables, exposures)


def draw_steps(
    period: RefitPeriod, points: Points, horizon: int, noise: np.random.Generator
) -> Places:
    """Positions by steps by paths. The points fix each path's total of normals, which matters
    most, and the steps are a Brownian bridge to it."""
    copula, (_, sources, signs) = period.fit.copula, period.variables
    remaining = points.normals[: copula.size + 1] * np.sqrt(horizon)
    steps = np.empty((len(sources), horizon, remaining.shape[1]), dtype=np.uint16)
    for step in range(horizon):
        left = horizon - step
        normals = remaining / left
        if left > 1:
            normals += np.sqrt(1 - 1 / left) * noise.standard_normal(remaining.shape)
        remaining -= normals
        steps[:, step] = places(signs[:, None] * copula.sample(normals, period.exposures)[sources])
    return steps


def _fit_margins(block: Block, spec: ModelSpec) -> list[RollingFit]:
    book = constant_amounts_of(block.history)
    return [
        year_fit(block, spec, name, returns)
        for name, returns in zip(book.names, book.log_returns.T, strict=True)
    ]


def _period_rows(usable: Ints, refit: int) -> list[Ints]:
    periods = []
    while len(usable):
        count = np.searchsorted(usable, usable[0] + refit)
        periods.append(usable[:count])
        usable = usable[count:]
    return periods
