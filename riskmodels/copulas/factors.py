"""A traded desk's risk from a marginal model of each risk factor, and a copula that joins them."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from varflow.riskmodels.books.desk import Desk
from varflow.riskmodels.copulas.base import CopulaFit
from varflow.riskmodels.copulas.elliptical import Elliptical, fit_gaussian
from varflow.riskmodels.copulas.families import FAMILIES, GENERATORS, distinct_variables, too_many
from varflow.riskmodels.copulas.margins import Paths, loss_scores
from varflow.riskmodels.copulas.rolling import RefitPeriod, draw_steps
from varflow.riskmodels.core.block import Block
from varflow.riskmodels.core.numerics import Bools, Floats, Ints
from varflow.riskmodels.core.risk import Risk, any_reason, short_history
from varflow.riskmodels.marginals.fit import RollingFit
from varflow.riskmodels.marginals.rolling import year_fit
from varflow.riskmodels.marginals.spec import ModelSpec
from varflow.riskmodels.scenarios.correlation import repaired, split_covariance
from varflow.riskmodels.scenarios.samplers import SOBOL, Points
from varflow.riskmodels.scenarios.tails import scenario_risk, tail_figures

MOST_BY_LIKELIHOOD = 50
STAND_IN = "the margin of a risk factor is a fallback"


class _Period(NamedTuple):
    """A fit of the copula to the factors in `columns`: those of the desk that vary."""

    columns: Ints
    fitted: RefitPeriod


class FactorCopula:
    """The margins are refitted daily. The copula is refitted every `refit` days from the year's
    start, and whenever the desk takes on a new factor."""

    def __init__(self, block: Block, desk: Desk, spec: ModelSpec, family: str, refit: int) -> None:
        self._block, self._desk, self._spec, self._family = block, desk, spec, family
        self._earlier = len(block.year_days) - len(block.days)
        needed = block.settings.fit_window
        self._gaps: dict[str, Bools] = {short_history(needed): block.days + 1 < needed}
        fitted = (self._fit(*each) for each in self._refits(refit) if each[0][-1] >= self._earlier)
        self._periods = list(filter(None, fitted))

    def risk(self, draws: int, horizon: int) -> Risk:
        block, tails = self._block, self._block.settings.tails
        figures = np.full((4, len(block.days), len(tails)), np.nan)
        stand_in, gross = np.zeros(len(block.days), dtype=bool), self._desk.exposures(block.days)
        for columns, period in self._periods:
            points = self._points(period.fit.copula.size + 1, draws)
            steps = draw_steps(period, points, horizon, block.generator("copula paths", horizon))
            margins = {
                column: (self._paths(column), own)
                for column, own in zip(columns, steps, strict=True)
            }
            for row in period.rows:
                snapshot = self._desk.snapshot(int(block.days[row]))
                moves = np.zeros((len(snapshot.columns), len(points.weights)))
                for place, column in enumerate(snapshot.columns):
                    if column in margins and np.isfinite(margins[column][0].fit.sigma[row]):
                        margin, own = margins[column]
                        moves[place] = margin.total_moves(np.array([row]), own)[0]
                        stand_in[row] |= any_reason(margin.fit.fallbacks, len(stand_in))[row]
                outcomes = snapshot.total(moves, horizon)[None, :] / gross[row]
                figures[:, row] = tail_figures(outcomes, points.weights, tails)[:, 0]
        return scenario_risk(figures, self._gaps, {STAND_IN: stand_in})

    def _refits(self, refit: int) -> Iterator[tuple[Ints, Ints]]:
        """The rows of the year that share each fit, and its factors."""
        days, rows, columns = self._block.year_days, list[int](), np.zeros(0, dtype=np.int64)
        for row in np.flatnonzero(days + 1 >= self._block.settings.fit_window).tolist():
            held = self._desk.columns(days[row : row + 1])
            if rows and (len(rows) == refit or not np.isin(held, columns).all()):
                yield np.array(rows), columns
                rows = []
            columns = columns if rows else held
            rows.append(row)
        if rows:
            yield np.array(rows), columns

    def _fit(self, year_rows: Ints, held: Ints) -> _Period | None:
        first, rows = int(year_rows[0]), year_rows[year_rows >= self._earlier] - self._earlier
        fits = [self._margin(column).part(slice(first, first + 1)) for column in held]
        sigma = np.nan_to_num([fit.sigma[0] for fit in fits])
        if not (varies := sigma > 0).any():
            self._no_forecast("the window's returns do not vary", rows)
            return None
        scores = np.vstack([loss_scores(fits[j], np.array([0])) for j in np.flatnonzero(varies)])
        variables = distinct_variables(scores)
        if reason := too_many(self._family, len(variables.kept)):
            self._no_forecast(reason, rows)
            return None
        risks = self._desk.snapshot(int(self._block.year_days[first])).slopes(sigma)[varies]
        exposures = np.bincount(variables.sources, variables.signs * risks).astype(float)
        fit = _fit_copula(self._family, scores[variables.kept], exposures)
        return _Period(held[varies], RefitPeriod(rows, fit, variables, exposures))

    def _no_forecast(self, reason: str, rows: Ints) -> None:
        self._gaps.setdefault(reason, np.zeros(len(self._block.days), dtype=bool))[rows] = True

    def _margin(self, column: int) -> RollingFit:
        block, history = self._block, self._desk.book.factor_history
        label, moves = repr(history.factors.all[column]), history.moves[: len(self._desk), column]
        return block.shared((self._spec, label), lambda: year_fit(block, self._spec, label, moves))

    def _paths(self, column: int) -> Paths:
        return self._block.shared(
            (Paths, self._spec, column),
            lambda: Paths(self._margin(column).part(slice(self._earlier, None))),
        )

    def _points(self, variables: int, draws: int) -> Points:
        return self._block.shared(
            ("copula points", draws, variables),
            lambda: SOBOL.replicate(self._block.generator("copula"), variables, draws),
        )


def _fit_copula(family: str, scores: Floats, exposures: Floats) -> CopulaFit:
    """With many variables the correlations are the scores' own, a factor model of no higher rank
    than there are days, and ν is fitted to those that carry the most risk."""
    if len(scores) == 1:
        return fit_gaussian(scores)
    if len(scores) <= MOST_BY_LIKELIHOOD or family in GENERATORS:
        return FAMILIES[family](scores)
    leading = FAMILIES[family](scores[np.argsort(-np.abs(exposures))[:MOST_BY_LIKELIHOOD]])
    assert isinstance(leading.copula, Elliptical)
    correlation = repaired(split_covariance(scores @ scores.T)[1])[0]
    return replace(leading, copula=Elliptical(correlation, leading.copula.nu))
