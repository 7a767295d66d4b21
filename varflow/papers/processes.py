"""The simulated return processes of the holding-period paper (its eq. 1, 19 and 20)."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from varflow.papers.comparison import Figure, Study
from varflow.riskmodels.core.numerics import Floats, compiled, generator
from varflow.riskmodels.marginals.recursions import MEAN_ABSOLUTE_NORMAL

PATH_DAYS = 1_250_000
_BURN_IN = 2000


@dataclass(frozen=True)
class Process:
    """ARMA(1,1) with GARCH(1,1) shocks of long-run deviation `sigma`, and Poisson jumps.

    Shocks are normal, or Student's t if `degrees` is given. With a `leverage` term they are
    EGARCH(1,1) instead, and ln `sigma`² is the long-run level of their log variance. A fitted
    process has a `name` to seed it, since a fit's last digits differ from machine to machine.
    """

    sigma: float = 1.0
    mean: float = 0.0
    ar: float = 0.0
    ma: float = 0.0
    alpha: float = 0.0
    beta: float = 0.0
    degrees: float | None = None
    jump_rate: float = 0.0
    jump_size: float = 0.0
    leverage: float | None = None
    name: str | None = field(default=None, repr=False)

    def paths(self, study: Study, count: int) -> Iterator[Floats]:
        """Independent stationary paths: `count` of them at an effort of 1, and at least two."""
        random = generator(study.seed, self.name or self)
        for _ in range(max(round(count * study.effort), 2)):
            noise = self._noise(random, PATH_DAYS + _BURN_IN)
            if self.leverage is None:
                shocks = self.sigma * _clustered(noise, self.alpha, self.beta)
            else:
                shocks = self.sigma * _exponential(noise, self.alpha, self.leverage, self.beta)
            if self.jump_rate:
                # Given their number, a Poisson process's jumps fall on days at random.
                days = random.integers(
                    len(shocks), size=random.poisson(self.jump_rate * len(shocks))
                )
                np.add.at(shocks, days, random.normal(0, self.jump_size, len(days)))
            yield _correlated(shocks, self.mean, self.ar, self.ma)[_BURN_IN:]

    def _noise(self, random: np.random.Generator, days: int) -> Floats:
        if self.degrees is None:
            return random.standard_normal(days)
        return random.standard_t(self.degrees, days) * np.sqrt(1 - 2 / self.degrees)


def mean_figure(label: str, paper: float, repetitions: Floats) -> Figure:
    """The mean of independent repetitions, with its standard error."""
    error = repetitions.std(ddof=1) / np.sqrt(len(repetitions))
    return Figure(label, paper, float(repetitions.mean()), float(error))


@compiled
def _clustered(noise: Floats, alpha: float, beta: float) -> Floats:
    shocks, variance = np.empty(noise.size), 1.0
    for day in range(noise.size):
        shocks[day] = np.sqrt(variance) * noise[day]
        variance = 1 - alpha - beta + (alpha * noise[day] * noise[day] + beta) * variance
    return shocks


@compiled
def _exponential(noise: Floats, alpha: float, leverage: float, beta: float) -> Floats:
    shocks, log_variance = np.empty(noise.size), 0.0
    for day in range(noise.size):
        shocks[day] = np.exp(log_variance / 2) * noise[day]
        size = abs(noise[day]) - MEAN_ABSOLUTE_NORMAL
        log_variance = alpha * size + leverage * noise[day] + beta * log_variance
    return shocks


@compiled
def _correlated(shocks: Floats, mean: float, ar: float, ma: float) -> Floats:
    returns, expected = np.empty(shocks.size), mean
    for day in range(shocks.size):
        returns[day] = expected + shocks[day]
        expected = mean + ar * returns[day] + ma * shocks[day]
    return returns
