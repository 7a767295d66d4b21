"""Drawing the paths, in fixed chunks so that the number of threads changes no result."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from varflow.riskmodels.core.numerics import Floats, Ints, generator
from varflow.riskmodels.credit.book import LoanBook
from varflow.riskmodels.credit.defaults import Paths
from varflow.riskmodels.credit.engines import Engine
from varflow.riskmodels.credit.loss_sample import LossSample

Result = TypeVar("Result")

CHUNK = 16_384
_PILOT_PATHS = 4096
_WORST_LEVELS_SHARE = 0.7
_WIDENING, _NARROWEST = 1.3, 0.5  # a law narrower than its target gives wild weights
_ENOUGH_TAIL_PATHS = 25_000


@dataclass(frozen=True, eq=False)
class Proposal:
    """Along the unit vector `direction`, the normals are drawn from a mixture of normal laws."""

    direction: Floats
    means: Floats
    deviations: Floats
    shares: Floats

    def along(self, normals: Floats) -> Floats:
        return (normals * self.direction).sum(axis=1)

    def moved(self, normals: Floats, random: np.random.Generator) -> Floats:
        law = random.choice(len(self.shares), len(normals), p=self.shares)
        shift = self.means[law] + (self.deviations[law] - 1) * self.along(normals)
        return normals + shift[:, None] * self.direction

    def likelihood_ratios(self, normals: Floats) -> Floats:
        along = self.along(normals)
        scores = (along - self.means[:, None]) / self.deviations[:, None]
        densities = np.exp(0.5 * (along**2 - scores**2)) * (self.shares / self.deviations)[:, None]
        return 1 / densities.sum(axis=0)


@dataclass(frozen=True, eq=False)
class Simulation:
    book: LoanBook
    engine: Engine
    paths: int
    seed: int
    threads: int = 1
    proposal: Proposal | None = None
    stream: str = "credit"

    def sample(self) -> LossSample:
        def chunk(index: int) -> tuple[Floats, Floats | None]:
            normals = self._normals(index)
            numbers = index * CHUNK + np.arange(len(normals))
            losses, _ = self._losses(numbers, normals, np.empty((len(normals), 0)))
            return losses, self.proposal.likelihood_ratios(normals) if self.proposal else None

        losses, ratios = zip(*self._map(chunk, range(-(-self.paths // CHUNK))), strict=True)
        return LossSample(np.concatenate(losses), np.concatenate(ratios) if self.proposal else None)

    def contributions(self, sample: LossSample, tails: Floats) -> Floats:
        """Each obligor's mean loss in each tail, from drawing the tail's paths again.

        Beyond 25,000 paths in the smallest tail the rest add little: the sums are scaled to the ES.
        """
        paths = np.flatnonzero(sample.losses >= sample.quantile(tails.max()))
        worst = paths[sample.losses[paths] > sample.quantile(tails.min())]
        if len(worst) > _ENOUGH_TAIL_PATHS:
            paths = paths[paths <= worst[_ENOUGH_TAIL_PATHS]]
        weights = np.column_stack([sample.tail_weights(tail, paths) for tail in tails])

        def again(places: Ints) -> Floats:
            numbers = paths[places]
            chunks = np.split(numbers, np.flatnonzero(np.diff(numbers // CHUNK)) + 1)
            normals = np.concatenate(
                [self._normals(each[0] // CHUNK)[each % CHUNK] for each in chunks]
            )
            return self._losses(numbers, normals, weights[places])[1]

        batches = np.array_split(np.arange(len(paths)), len(paths) // (2 * CHUNK) + 1)
        shares = self.book.loss[:, None] * sum(self._map(again, batches))
        totals = shares.sum(axis=0)
        shortfalls = np.array([sample.figures(tail).es for tail in tails])
        return shares * np.divide(shortfalls, totals, out=np.zeros_like(totals), where=totals > 0)

    def aimed_at(self, tails: Floats) -> "Simulation":
        """Importance sampling: for each tail, a law like that of the normals which cause it.

        A pilot finds those laws, so a book that hardly depends on its factors is hardly shifted.
        Some paths stay unshifted, which bounds every weight.
        """
        book = self.book
        pull = book.loss * book.slope * np.exp(-0.5 * (book.intercept + 2 * book.slope) ** 2)
        direction = -np.bincount(book.factor, pull, len(book.loadings)) @ book.loadings
        if not direction.any():
            return self
        direction /= np.linalg.norm(direction)
        wide = Proposal(direction, np.arange(5.0), np.ones(5), np.full(5, 0.2))
        pilot = replace(self, paths=_PILOT_PATHS, proposal=wide, stream="credit pilot")
        sample, along = pilot.sample(), wide.along(pilot._normals(0))
        laws = [(0.0, 1.0)]
        for tail in np.sort(tails)[::-1]:
            weights = sample.tail_weights(tail, np.arange(_PILOT_PATHS))
            mean = (weights * along).sum()
            deviation = np.sqrt((weights * (along - mean) ** 2).sum())
            laws.append((mean, float(np.clip(_WIDENING * deviation, _NARROWEST, 1))))
        shares = [*[(1 - _WORST_LEVELS_SHARE) / len(tails)] * len(tails), _WORST_LEVELS_SHARE]
        means, deviations = np.transpose(laws)
        return replace(self, proposal=Proposal(direction, means, deviations, np.array(shares)))

    def _normals(self, chunk: int) -> Floats:
        random = generator(self.seed, self.stream, chunk)
        size = min(CHUNK, self.paths - chunk * CHUNK)
        normals = random.standard_normal((size, len(self.book.loadings)))
        return self.proposal.moved(normals, random) if self.proposal else normals

    def _losses(self, numbers: Ints, normals: Floats, weights: Floats) -> tuple[Floats, Floats]:
        key = generator(self.seed, self.stream, "defaults").integers(2**64, dtype=np.uint64)
        # Not BLAS: a path must get the same factors when it is drawn again among others.
        factors = np.ascontiguousarray(np.einsum("pf,sf->ps", normals, self.book.loadings))
        tally = np.zeros((len(self.book), weights.shape[1]))
        return self.engine.losses(Paths(key, numbers, factors, weights), tally), tally

    def _map(self, work: Callable[..., Result], parts: Iterable[object]) -> Iterator[Result]:
        with ThreadPoolExecutor(self.threads) as pool:
            yield from pool.map(work, parts)
