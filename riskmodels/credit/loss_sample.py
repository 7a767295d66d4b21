"""VaR, ES and their sampling error from simulated losses, weighted or not."""

from typing import NamedTuple

import numpy as np

from varflow.riskmodels.core.numerics import Floats

_TWO_SIDED_95 = 1.959964


class Figures(NamedTuple):
    """The bounds are those of 95% confidence intervals."""

    var: float
    es: float
    var_low: float = np.nan
    var_high: float = np.nan
    es_low: float = np.nan
    es_high: float = np.nan

    @property
    def var_error(self) -> float:
        """The standard error of VaR."""
        return (self.var_high - self.var_low) / (2 * _TWO_SIDED_95)


class LossSample:
    """`weights` are likelihood ratios, with an expected value of 1; None means all are 1."""

    def __init__(self, losses: Floats, weights: Floats | None = None) -> None:
        self.losses, self.weights = losses, weights
        if weights is None:
            self._worst_first = np.sort(losses)[::-1]
            self._ratios = np.broadcast_to(1.0, len(losses))
        else:
            order = np.argsort(-losses)
            self._worst_first, self._ratios = losses[order], weights[order]
        self._reached = np.cumsum(self._ratios)

    def quantile(self, tail: float | Floats) -> Floats:
        """The least loss that is exceeded with a probability of at most `tail`."""
        count = np.round(np.multiply(tail, len(self.losses)), 6)
        place = np.searchsorted(self._reached, count, side="right")
        return self._worst_first[np.minimum(place, len(self.losses) - 1)]

    def figures(self, tail: float) -> Figures:
        """VaR's interval inverts that of the tail probability, so it suits a lumpy law too."""
        size, var = len(self.losses), float(self.quantile(tail))
        beyond = int(np.searchsorted(self._reached, tail * size, side="right")) + 1
        ratios = self._ratios[:beyond]
        excess = ratios * np.maximum(self._worst_first[:beyond] - var, 0)
        es = var + excess.sum() / (size * tail)
        es_error = np.sqrt(max((excess**2).sum() - excess.sum() ** 2 / size, 0)) / (size * tail)
        tail_error = np.sqrt(max((ratios**2).sum() / size - tail**2, 0) / size)
        margin, es_margin = _TWO_SIDED_95 * tail_error, _TWO_SIDED_95 * es_error
        # With too few paths beyond the level, nothing in the sample bounds the VaR from above.
        high = float(self.quantile(tail - margin)) if tail > margin else np.nan
        return Figures(
            var, es, float(self.quantile(tail + margin)), high, es - es_margin, es + es_margin
        )

    def tail_weights(self, tail: float, paths: np.ndarray) -> Floats:
        """These paths' weights in the ES. Those at the VaR share what is left of the tail."""
        var, mass = self.quantile(tail), tail * len(self.losses)
        losses = self.losses[paths]
        ratios = np.ones(len(paths)) if self.weights is None else self.weights[paths]
        above, at = (
            np.count_nonzero(test(self._worst_first, var))
            for test in (np.greater, np.greater_equal)
        )
        worse = self._reached[above - 1] if above else 0.0
        share = (mass - worse) / (self._reached[at - 1] - worse)
        return ratios * ((losses > var) + share * (losses == var)) / mass
