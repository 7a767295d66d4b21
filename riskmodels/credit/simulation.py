"""Drawing the paths, in fixed chunks so that the number of threads changes no result."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from varflow.riskmodels.credit.book import Book
from varflow.riskmodels.credit.defaults import Paths
from varflow.riskmodels.credit.engines import Engine
from varflow.riskmodels.credit.loss_sample import LossSample
from varflow.riskmodels.numerics import Floats, Ints, generator

Result = TypeVar("Result")

CHUNK = 16_384
_PILOT_PATHS = 4096
_WORST_LEVELS_SHARE = 0.6
_ENOUGH_TAIL_PATHS = 25_000


@dataclass(frozen=True, eq=False)
class Simulation:
    """With `shifts`, each path's normals are shifted by one of the rows, picked by `shares`."""

    book: Book
    engine: Engine
    paths: int
    seed: int
    threads: int = 1
    shifts: Floats | None = None
    shares: Floats | None = None
    stream: str = "credit"

    def sample(self) -> LossSample:
        def chunk(index: int) -> tuple[Floats, Floats | None]:
            normals = self._normals(index)
            numbers = index * CHUNK + np.arange(len(normals))
            return self._losses(numbers, normals, np.empty((len(normals), 0)))[0], self._ratios(
                normals
            )

        losses, ratios = zip(*self._map(chunk, range(-(-self.paths // CHUNK))), strict=True)
        return LossSample(
            np.concatenate(losses), None if self.shifts is None else np.concatenate(ratios)
        )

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
        """Importance sampling: a shift for each tail, to the mean of the normals that cause it.

        A pilot finds the means, so a book that hardly depends on its factors is hardly shifted.
        Some paths stay unshifted, which bounds every weight.
        """
        book = self.book
        pull = book.loss * book.slope * np.exp(-0.5 * (book.intercept + 2 * book.slope) ** 2)
        direction = -np.bincount(book.factor, pull, len(book.loadings)) @ book.loadings
        direction /= np.linalg.norm(direction) or 1.0
        distances = np.arange(5.0)
        pilot = replace(
            self,
            paths=_PILOT_PATHS,
            shifts=np.outer(distances, direction),
            shares=np.full(len(distances), 1 / len(distances)),
            stream="credit pilot",
        )
        sample, along = pilot.sample(), pilot._normals(0) @ direction
        every = np.arange(_PILOT_PATHS)
        means = [(sample.tail_weights(tail, every) * along).sum() for tail in np.sort(tails)]
        shares = [_WORST_LEVELS_SHARE, *[(1 - _WORST_LEVELS_SHARE) / len(tails)] * len(tails)]
        return replace(self, shifts=np.outer([*means, 0.0], direction), shares=np.array(shares))

    def _normals(self, chunk: int) -> Floats:
        random = generator(self.seed, self.stream, chunk)
        size = min(CHUNK, self.paths - chunk * CHUNK)
        normals = random.standard_normal((size, len(self.book.loadings)))
        if self.shifts is not None:
            normals += self.shifts[random.choice(len(self.shifts), size, p=self.shares)]
        return normals

    def _ratios(self, normals: Floats) -> Floats | None:
        if self.shifts is None or self.shares is None:
            return None
        tilts = (
            np.einsum("sf,pf->sp", self.shifts, normals)
            - 0.5 * (self.shifts**2).sum(axis=1)[:, None]
        )
        return 1 / (self.shares[:, None] * np.exp(tilts)).sum(axis=0)

    def _losses(self, numbers: Ints, normals: Floats, weights: Floats) -> tuple[Floats, Floats]:
        key = generator(self.seed, self.stream, "defaults").integers(2**64, dtype=np.uint64)
        # Not BLAS: a path must get the same factors when it is drawn again among others.
        factors = np.ascontiguousarray(np.einsum("pf,sf->ps", normals, self.book.loadings))
        tally = np.zeros((len(self.book), weights.shape[1]))
        return self.engine.losses(Paths(key, numbers, factors, weights), tally), tally

    def _map(self, work: Callable[..., Result], parts: Iterable[object]) -> Iterator[Result]:
        with ThreadPoolExecutor(self.threads) as pool:
            yield from pool.map(work, parts)
