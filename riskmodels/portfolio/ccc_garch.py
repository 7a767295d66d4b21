"""Paths of a constant-correlation GARCH, with each position held for its own horizon."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from varflow.riskmodels.core.numerics import Floats, Ints
from varflow.riskmodels.scenarios.samplers import REPLICATIONS
from varflow.riskmodels.scenarios.tails import ERROR, QUANTILE, tail_figures

_STEPS_IN_ALL = 30_000_000
_FEWEST_PATHS, _MOST_PATHS = 16_384, 262_144


class Process(Protocol):
    """The daily earnings of a unit amount, whose state is one array of paths."""

    def start(self, paths: int) -> Floats: ...

    def step(self, state: Floats, normals: Floats) -> tuple[Floats, Floats]:
        """The day's returns, and the next state."""


class Garch(NamedTuple):
    """Maeda's eq. 4: no mean, and normal errors. `variance` is the first day's."""

    omega: float
    alpha: float
    beta: float
    variance: float

    def start(self, paths: int) -> Floats:
        return np.full(paths, self.variance)

    def step(self, state: Floats, normals: Floats) -> tuple[Floats, Floats]:
        returns = np.sqrt(state) * normals
        return returns, self.omega + self.alpha * returns**2 + self.beta * state


class Simulated(NamedTuple):
    """VaR by tail, of each position alone and of the book, with sampling errors. `correlation` is
    the one that they imply."""

    alone: Floats
    alone_error: Floats
    together: Floats
    together_error: Floats
    correlation: Floats
    correlation_error: Floats


def affordable_paths(horizons: Ints) -> int:
    return int(np.clip(_STEPS_IN_ALL / horizons.sum(), _FEWEST_PATHS, _MOST_PATHS))


def simulate_book(
    processes: Sequence[Process],
    correlation: Floats,
    amounts: Floats,
    horizons: Ints,
    tails: Floats,
    paths: int,
    generator: np.random.Generator,
) -> Simulated:
    """Each position earns its amount times its total over its own horizon. As in Maeda, and in
    the outcomes that are backtested, the amounts are restored daily."""
    size = paths // REPLICATIONS
    totals = [
        _totals(processes, correlation, horizons, size, generator) for _ in range(REPLICATIONS)
    ]
    outcomes = amounts[:, None] * np.hstack(totals)
    outcomes = np.vstack([outcomes, outcomes.sum(axis=0)])
    figures = tail_figures(outcomes, np.full(outcomes.shape[1], 1 / size), tails)
    var, error = -figures[QUANTILE], figures[ERROR]
    batches = tail_figures(outcomes.reshape(-1, size), np.full(size, 1 / size), tails, 1)
    each = -batches[QUANTILE].reshape(len(outcomes), REPLICATIONS, -1)
    spread = implied_correlation(each[:-1], each[-1]).std(axis=0, ddof=1) / np.sqrt(REPLICATIONS)
    implied = implied_correlation(var[:-1], var[-1])
    return Simulated(var[:-1], error[:-1], var[-1], error[-1], implied, spread)


def implied_correlation(alone: Floats, together: Floats) -> Floats:
    """Eq. 11: the one correlation between all pairs that sums these VaRs to the book's."""
    squares = (alone**2).sum(axis=0)
    return (together**2 - squares) / (alone.sum(axis=0) ** 2 - squares)


def _totals(
    processes: Sequence[Process],
    correlation: Floats,
    horizons: Ints,
    paths: int,
    generator: np.random.Generator,
) -> Floats:
    # With the longest horizons first, the positions still open need only the leading columns.
    order = np.argsort(-horizons, kind="stable")
    factor = np.linalg.cholesky(correlation[np.ix_(order, order)])
    states = [process.start(paths) for process in processes]
    totals = np.zeros((len(processes), paths))
    for day in range(horizons.max()):
        count = int((horizons > day).sum())
        normals = factor[:count, :count] @ generator.standard_normal((count, paths))
        for j, own in zip(order[:count], normals, strict=True):
            returns, states[j] = processes[j].step(states[j], own)
            totals[j] += returns
    return totals
