"""Monte Carlo with full revaluation: the positions' log returns are jointly normal."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from varflow.riskmodels.books.constant import constant_amounts_of
from varflow.riskmodels.books.desk import Desk
from varflow.riskmodels.books.series import NOT_A_BOOK
from varflow.riskmodels.core.block import Block, Settings
from varflow.riskmodels.core.bounds import check_window
from varflow.riskmodels.core.errors import InputError, unknown
from varflow.riskmodels.core.history import History
from varflow.riskmodels.core.numerics import Bools, Floats, Ints
from varflow.riskmodels.core.risk import Risk, short_history
from varflow.riskmodels.estimators.base import Estimator
from varflow.riskmodels.estimators.normal_factors import NormalFactors
from varflow.riskmodels.estimators.samples import MultiDaySums, Sample, trailing_windows
from varflow.riskmodels.instruments.stock import Stock
from varflow.riskmodels.scenarios.correlation import (
    FACTORISATIONS,
    REPAIRED,
    repaired,
    split_covariance,
)
from varflow.riskmodels.scenarios.samplers import SAMPLERS, Points, check_draws
from varflow.riskmodels.scenarios.tails import scenario_risk, tail_figures

PSEUDO_RANDOM_DRAWS = 1000  # Hibiki's
_DAILY = MultiDaySums(1, overlapping=True)
_NUMBERS_AT_ONCE = 250_000


class _Law(NamedTuple):
    """By day: the normal law of the positions' total log returns over `horizon` days."""

    horizon: int
    mean: Floats
    deviation: Floats
    loadings: Floats
    singular: Bools


@dataclass(frozen=True)
class MonteCarlo(Estimator):
    """The mean and covariance are the window's. `draws` is the size of each replication, and a
    `window` other than 0 overrides the run's."""

    sampler: str = "sobol"
    draws: int = 256
    factorisation: str = "cholesky"
    window: int = 0

    def __post_init__(self) -> None:
        for key, known in (("sampler", SAMPLERS), ("factorisation", FACTORISATIONS)):
            if getattr(self, key) not in known:
                raise InputError(unknown(key, getattr(self, key), known))
        check_draws(self.draws)
        if self.window:
            check_window(self.window)

    def history_needed(self, settings: Settings) -> int:
        return self.window or settings.window

    def unsuitable(self, history: History) -> str | None:
        if isinstance(history, Desk):
            return None
        if history.positions is None:
            return NOT_A_BOOK
        fewest = SAMPLERS[self.sampler].fewest_draws(len(constant_amounts_of(history).names))
        if self.draws < fewest:
            return f"quadratic resampling of this many positions needs at least {fewest:,} draws"
        return None

    def revalues(self) -> bool:
        return True

    def one_day(self, block: Block) -> Risk:
        return self._risk(block, _DAILY, 1)

    def from_sums(self, block: Block, sums: MultiDaySums) -> Risk:
        return self._risk(block, sums, sums.horizon)

    def simulate(self, block: Block, horizon: int) -> Risk:
        return self._risk(block, _DAILY, horizon)

    def sample_deviation(self, block: Block) -> Floats:
        window = self.history_needed(block.settings)
        return Sample(block.history.windows(block.days, window)).deviation

    def last_scenarios(self, block: Block) -> tuple[Floats, Floats]:
        """Positions by draws of the outcomes behind the last day's forecast, and their weights."""
        law = self._law(block, block.days[-1:], _DAILY, 1)
        points = self._points(block)
        return constant_amounts_of(block.history).amounts[:, None] * _growth(law, points)[
            0
        ], points.weights

    def options(self) -> Mapping[str, Any]:
        return asdict(self)

    def with_options(self, options: Mapping[str, Any]) -> Self:
        if options.get("sampler", "sobol") != "sobol":
            options = {"draws": PSEUDO_RANDOM_DRAWS, **options}
        return replace(self, **options)

    def _risk(self, block: Block, sums: MultiDaySums, horizon: int) -> Risk:
        window, tails = self.history_needed(block.settings), block.settings.tails
        needed = max(sums.days_needed(window), window)
        short = block.days + 1 < needed
        if isinstance(block.history, Desk):
            of_factors = NormalFactors(self.sampler, self.draws, self.factorisation, window)
            return of_factors.risk(block, block.history, sums, horizon, needed)
        amounts, points = constant_amounts_of(block.history).amounts, self._points(block)
        figures = np.full((4, len(block.days), len(tails)), np.nan)
        singular, flat = np.zeros((2, len(block.days)), dtype=bool)
        step = max(_NUMBERS_AT_ONCE // (len(amounts) * max(len(points.weights), window)), 1)
        for start in range(int(short.sum()), len(block.days), step):
            rows = slice(start, start + step)
            law = self._law(block, block.days[rows], sums, horizon)
            figures[:, rows] = tail_figures(amounts @ _growth(law, points), points.weights, tails)
            singular[rows], flat[rows] = law.singular, law.deviation.max(axis=1) < 1e-14
        gaps = {short_history(needed): short, "the window's returns are all equal": flat}
        return scenario_risk(figures, gaps, {REPAIRED: singular})

    def _points(self, block: Block) -> Points:
        count = len(constant_amounts_of(block.history).names)
        return block.shared(
            (Points, self.sampler, self.draws, count),
            lambda: SAMPLERS[self.sampler].replicate(
                block.generator("monte carlo"), count, self.draws
            ),
        )

    def _law(self, block: Block, days: Ints, sums: MultiDaySums, horizon: int) -> _Law:
        book, window = constant_amounts_of(block.history), self.history_needed(block.settings)
        mean, covariance = _moments(book.log_returns, days, sums, window)
        deviation, correlation = split_covariance(covariance)
        correlation, singular = repaired(correlation)
        periods = horizon / sums.horizon
        deviation = deviation * np.sqrt(periods) * sums.widening(window)
        factor = FACTORISATIONS[self.factorisation](correlation)
        loadings = SAMPLERS[self.sampler].loadings(factor, book.amounts * deviation)
        return _Law(horizon, mean * periods, deviation, loadings, singular)


def _moments(
    log_returns: Floats, days: Ints, sums: MultiDaySums, window: int
) -> tuple[Floats, Floats]:
    """Each day's mean and covariance of the positions' sums."""
    length = sums.days_used(window)
    daily = np.stack([trailing_windows(column, days, length) for column in log_returns.T], axis=1)
    sample = sums.of(daily.reshape(-1, length))
    mean = sample.mean.reshape(len(days), -1)
    centred = sample.values.reshape(*mean.shape, -1) - mean[..., None]
    centred[np.isnan(centred)] = 0.0
    return mean, centred @ centred.mT / (sample.sizes.reshape(*mean.shape, 1) - 1)


def _growth(law: _Law, points: Points) -> Floats:
    """Days by positions by draws of what a unit amount earns: eʳ − 1 over one day.

    Over h days the amounts are restored daily, as in the outcomes that are backtested. Given a
    total X of variance v, Σ(eʳ − 1) has the mean h·(exp(X/h + v(h − 1)/2h²) − 1), and what is
    left to chance adds a share of only v/2h to the variance.
    """
    days = law.horizon
    daily = (law.deviation[..., None] / days * law.loadings) @ points.normals
    daily += (law.mean / days + law.deviation**2 * (days - 1) / (2 * days**2))[..., None]
    return days * Stock().growth(daily, np.zeros(1))


MONTE_CARLO = MonteCarlo()
