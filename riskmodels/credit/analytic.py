"""The analytic approximations: an infinitely fine book on one factor, and adjustments to it."""

import numpy as np
from scipy import special

from varflow.riskmodels.core.numerics import Floats
from varflow.riskmodels.credit.book import Book
from varflow.riskmodels.credit.loss_sample import Figures

_HERMITE_TERMS = 60
_STEP = 1e-3
_TAIL_NODES = 64


def asrf(book: Book, tail: float) -> Figures:
    """The asymptotic single risk factor model. All sectors move as one."""
    return _Conditional(book, np.ones(len(book.loadings))).fine_grained(tail)


def granularity(book: Book, tail: float) -> Figures:
    """`asrf` with the granularity adjustment of Martin and Wilde (2002) and Gordy (2004)."""
    return _Conditional(book, np.ones(len(book.loadings))).adjusted(tail)


def pykhtin(book: Book, tail: float) -> Figures:
    """Pykhtin (2004): the single factor nearest the book, adjusted for sectors and granularity."""
    stressed = book.loss * special.ndtr(book.intercept - book.slope * special.ndtri(tail))
    effective = np.bincount(book.factor, stressed, len(book.loadings)) @ book.loadings
    closeness = book.loadings @ effective / (np.linalg.norm(effective) or 1.0)
    return _Conditional(book, np.clip(closeness, -1, 1)).adjusted(tail)


class _Conditional:
    """The loss given one factor Y, whose correlation with each sector's is `closeness`."""

    def __init__(self, book: Book, closeness: Floats) -> None:
        terms = np.column_stack([book.factor, book.intercept, book.slope])
        groups, group_of = np.unique(terms, axis=0, return_inverse=True)
        self.factor = groups[:, 0].astype(np.int64)
        self.loss = np.bincount(group_of, book.loss)
        self.loss_squares = np.bincount(group_of, book.loss**2)
        left = np.sqrt(1 - closeness**2)
        own = groups[:, 2] * left[self.factor]  # the slope on what Y leaves of the sector's factor
        widened = np.sqrt(1 + own**2)
        self.intercept = groups[:, 1] / widened
        self.slope = groups[:, 2] * closeness[self.factor] / widened
        self.residual_loading = own / widened
        scale = np.divide(1, left, out=np.zeros_like(left), where=left > 1e-6)
        residual = book.loadings @ book.loadings.T - np.outer(closeness, closeness)
        self.residual_correlation = residual * np.outer(scale, scale)

    def fine_grained(self, tail: float) -> Figures:
        y = special.ndtri(tail)
        nodes, weights = np.polynomial.legendre.leggauss(_TAIL_NODES)
        beyond = y - 3.5 * (nodes + 1)
        mass = weights * _density(beyond)
        return Figures(self._mean(y), float(np.average([*map(self._mean, beyond)], weights=mass)))

    def adjusted(self, tail: float) -> Figures:
        """NaN if the loss does not depend on the factor: the expansion divides by that slope."""
        y = special.ndtri(tail)
        z = self.intercept - self.slope * y
        slope = -(self.loss * self.slope * _density(z)).sum()
        if not slope < 0:
            return Figures(np.nan, np.nan)
        curvature = -(self.loss * self.slope**2 * z * _density(z)).sum()
        variance = self._variance(y)
        change = (self._variance(y + _STEP) - self._variance(y - _STEP)) / (2 * _STEP)
        base = self.fine_grained(tail)
        return Figures(
            base.var - (change - variance * (curvature / slope + y)) / (2 * slope),
            base.es - _density(y) * variance / (2 * tail * slope),
        )

    def _mean(self, y: float) -> float:
        return float((self.loss * special.ndtr(self.intercept - self.slope * y)).sum())

    def _variance(self, y: float) -> float:
        """Mehler's expansion gives the sum over pairs of obligors in time linear in the book."""
        z = self.intercept - self.slope * y
        variance = (self.loss_squares * special.ndtr(z) * special.ndtr(-z)).sum()
        before, hermite = np.zeros_like(z), _density(z)
        for order in range(1, _HERMITE_TERMS + 1):
            coefficient = self.residual_loading**order * hermite / np.sqrt(order)
            by_sector = np.bincount(
                self.factor, self.loss * coefficient, len(self.residual_correlation)
            )
            variance += by_sector @ self.residual_correlation**order @ by_sector
            variance -= (self.loss_squares * coefficient**2).sum()
            before, hermite = hermite, (z * hermite - np.sqrt(order - 1) * before) / np.sqrt(order)
        return float(variance)


def _density(z: Floats) -> Floats:
    return np.exp(-0.5 * z**2) / np.sqrt(2 * np.pi)
