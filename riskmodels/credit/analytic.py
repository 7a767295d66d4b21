"""The analytic approximations: an infinitely fine book on one factor, and adjustments to it."""

from itertools import repeat

import numpy as np
from scipy import special

from varflow.riskmodels.core.numerics import Floats, generator
from varflow.riskmodels.credit.book import LoanBook
from varflow.riskmodels.credit.loss_sample import Figures, LossSample

_HERMITE_TERMS = 60
_STEP = 1e-3
_TAIL_NODES = 64
_FACTOR_GRID = np.linspace(-7, 5, 121)
_CHECK_BATCHES, _BATCH = 20, 10_000


def asrf(book: LoanBook, tail: float) -> Figures:
    """The asymptotic single risk factor model. All sectors move as one."""
    return _Conditional(book, np.ones(len(book.loadings))).fine_grained(tail)


def granularity(book: LoanBook, tail: float) -> Figures:
    """`asrf` with the granularity adjustment of Martin and Wilde (2002) and Gordy (2004)."""
    return _Conditional(book, np.ones(len(book.loadings))).adjusted(tail)


def pykhtin(book: LoanBook, tail: float) -> Figures:
    """Pykhtin (2004): the single factor nearest the book, adjusted for sectors and granularity."""
    return _Conditional(book, _closeness(book, _nearest_factor(book, tail))).adjusted(tail)


def sector_error(book: LoanBook, tail: float) -> float:
    """The relative error of `pykhtin`'s VaR on this book, were the book infinitely fine.

    Its adjustment knows only the variance of what the nearest factor leaves out, and so misses the
    skew that weakly correlated sectors have. A fine book's loss depends on the factors alone, which
    makes its true VaR cheap to simulate, to about half a percent.
    """
    direction = _nearest_factor(book, tail)
    conditional = _Conditional(book, _closeness(book, direction))
    conditional.loss_squares[:] = 0
    shift = direction * special.ndtri(tail) / 2  # halfway, since the tail lies in many directions
    random = generator(0, "sector error")
    curves = _sector_losses(book)
    losses, weights = [], []
    for _ in range(_CHECK_BATCHES):
        normals = shift + random.standard_normal((_BATCH, len(shift)))
        factors = book.loadings @ normals.T
        losses.append(sum(map(np.interp, factors, repeat(_FACTOR_GRID), curves), np.zeros(_BATCH)))
        weights.append(np.exp(shift @ shift / 2 - normals @ shift))
    exact = LossSample(np.concatenate(losses), np.concatenate(weights)).figures(tail).var
    return conditional.adjusted(tail).var / exact - 1 if exact > 0 else np.nan


def _nearest_factor(book: LoanBook, tail: float) -> Floats:
    """Its direction among the independent normals: the sectors', weighted by stressed loss."""
    stressed = book.loss * special.ndtr(book.intercept - book.slope * special.ndtri(tail))
    effective = np.bincount(book.factor, stressed, len(book.loadings)) @ book.loadings
    return effective / (np.linalg.norm(effective) or 1.0)


def _closeness(book: LoanBook, direction: Floats) -> Floats:
    return np.clip(book.loadings @ direction, -1, 1)


def _sector_losses(book: LoanBook) -> Floats:
    """Each sector's expected loss at each value of its factor in _FACTOR_GRID."""
    by_value = [
        np.bincount(
            book.factor,
            book.loss * special.ndtr(book.intercept - book.slope * x),
            len(book.loadings),
        )
        for x in _FACTOR_GRID
    ]
    return np.transpose(by_value)


class _Conditional:
    """The loss given one factor Y, whose correlation with each sector's is `closeness`."""

    def __init__(self, book: LoanBook, closeness: Floats) -> None:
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
