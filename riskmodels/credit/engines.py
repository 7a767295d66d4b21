"""The ways to turn paths of factors into losses: every obligor, by gaps, or split."""

from collections.abc import Iterator
from typing import Protocol

import numpy as np
from scipy import special

from varflow.riskmodels.core.numerics import Floats, Ints
from varflow.riskmodels.credit.book import LoanBook
from varflow.riskmodels.credit.defaults import Buckets, Obligors, Paths, draw_by_gaps, draw_each

_BUCKET_WIDTH = 0.1  # in Φ⁻¹(PD): about a quarter in PD, so one candidate in eight is thinned out
_DEFAULTS_WORTH_AN_EXACT_RATE = 5
_POOL_GRID = np.linspace(-7, 7, 1401)
_POOL_GROUPS_AT_ONCE = 2000


class Engine(Protocol):
    def losses(self, paths: Paths, tally: Floats) -> Floats:
        """Each path's loss. `tally` has a row for each of the book's obligors."""


class Plain:
    def __init__(self, book: LoanBook, chosen: Ints | None = None) -> None:
        self._order = np.arange(len(book)) if chosen is None else chosen
        self._obligors = _obligors(book, self._order)

    def losses(self, paths: Paths, tally: Floats) -> Floats:
        own = np.zeros((len(self._order), tally.shape[1]))
        losses = self._draw(paths, own)
        tally[self._order] += own
        return losses

    def _draw(self, paths: Paths, tally: Floats) -> Floats:
        return draw_each(self._obligors, paths, tally)


class Skip(Plain):
    def __init__(self, book: LoanBook, chosen: Ints | None = None) -> None:
        chosen = np.arange(len(book)) if chosen is None else chosen
        keys = np.array(
            [book.factor, book.intercept / _BUCKET_WIDTH, 2 * book.slope / _BUCKET_WIDTH]
        )
        keys = np.round(keys)
        super().__init__(book, chosen[np.lexsort(keys[:, chosen])])
        starts = np.flatnonzero(np.diff(keys[:, self._order], prepend=np.nan).any(axis=0))
        terms = np.array(self._obligors[:2])
        least, most = (each.reduceat(terms, starts, axis=1) for each in (np.minimum, np.maximum))
        busy = np.add.reduceat(book.pd[self._order], starts) > _DEFAULTS_WORTH_AN_EXACT_RATE
        even = (least == most).all(axis=0) & busy
        self._buckets = Buckets(np.append(starts, len(chosen)), most[0], least[1], most[1], even)

    def _draw(self, paths: Paths, tally: Floats) -> Floats:
        return draw_by_gaps(self._obligors, self._buckets, paths, tally)


class Split:
    """The largest exposures exactly, and the rest as their expected loss given the factors.

    That loss is tabulated for each factor and interpolated, which is within about 1e-5 of it and
    costs the same however many PDs the pool has.
    """

    def __init__(self, book: LoanBook, threshold: float) -> None:
        simulated, self.pooled = book.split_boundary(threshold)
        self._largest = Skip(book, simulated)
        terms = np.column_stack([book.factor, book.intercept, book.slope])[self.pooled]
        self._groups, self._group_of = np.unique(terms, axis=0, return_inverse=True)
        exposed = np.bincount(self._group_of, book.loss[self.pooled], len(self._groups))
        self._curves = np.zeros((len(book.loadings), len(_POOL_GRID)))
        for factor, groups, probabilities in self._default_curves():
            self._curves[factor] += (exposed[groups, None] * probabilities).sum(axis=0)

    def losses(self, paths: Paths, tally: Floats) -> Floats:
        losses = self._largest.losses(paths, tally)
        step = _POOL_GRID[1] - _POOL_GRID[0]
        position = np.clip((paths.factors.T - _POOL_GRID[0]) / step, 0, len(_POOL_GRID) - 1.000001)
        nodes = position.astype(np.int64)
        beyond = position - nodes
        for curve, node, share in zip(self._curves, nodes, beyond, strict=True):
            losses += curve[node] + share * np.diff(curve)[node]
        if tally.shape[1]:
            tally[self.pooled] += self._pooled_tally(nodes, beyond, paths.weights)
        return losses

    def _pooled_tally(self, nodes: Ints, beyond: Floats, weights: Floats) -> Floats:
        """Spread the paths' weights over the grid as the interpolation does."""
        by_group = np.zeros((len(self._groups), weights.shape[1]))
        for factor, groups, probabilities in self._default_curves():
            mass = np.zeros((len(_POOL_GRID), weights.shape[1]))
            np.add.at(mass, nodes[factor], weights * (1 - beyond[factor, :, None]))
            np.add.at(mass, nodes[factor] + 1, weights * beyond[factor, :, None])
            by_group[groups] = np.einsum("gn,nl->gl", probabilities, mass)
        return by_group[self._group_of]

    def _default_curves(self) -> Iterator[tuple[int, Ints, Floats]]:
        """A factor, some of its groups, and their default probabilities along the grid."""
        for factor in np.unique(self._groups[:, 0]):
            own = np.flatnonzero(self._groups[:, 0] == factor)
            for groups in np.array_split(own, len(own) // _POOL_GROUPS_AT_ONCE + 1):
                _, intercept, slope = self._groups[groups].T[:, :, None]
                yield int(factor), groups, special.ndtr(intercept - slope * _POOL_GRID)


def _obligors(book: LoanBook, order: Ints) -> Obligors:
    return Obligors(book.intercept[order], book.slope[order], book.loss[order], book.factor[order])
