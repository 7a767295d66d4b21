"""VaR and ES of weighted scenarios, with the sampling error that their replications show."""

import numpy as np

from varflow.riskmodels.core.numerics import Floats, Ints, compiled
from varflow.riskmodels.core.risk import Reasons, Risk, merged
from varflow.riskmodels.scenarios.samplers import REPLICATIONS

FEWEST_IN_TAIL = 10
THIN_TAIL = f"fewer than {FEWEST_IN_TAIL} draws fall in the tail: raise `draws`"

QUANTILE, MEAN, ERROR, COUNT = range(4)


def tail_figures(
    outcomes: Floats, weights: Floats, tails: Floats, replications: int = REPLICATIONS
) -> Floats:
    """QUANTILE, tail MEAN, the quantile's ERROR and the COUNT of draws, by rows and tails.

    The quantile is the smallest outcome whose cumulative weight, over all replications, reaches
    the tail: the ⌈Na⌉-th smallest for equal weights. Its standard error is the deviation of the
    replications' own quantiles over the root of their number, and NaN for a single replication.
    """
    outcomes = np.ascontiguousarray(outcomes)
    owners = np.arange(len(weights)) // (len(weights) // replications)
    return _walk(outcomes, np.argsort(outcomes, axis=1), weights, owners, np.array(tails))


def scenario_risk(figures: Floats, gaps: Reasons, fallbacks: Reasons) -> Risk:
    """The `tail_figures` of each day as a forecast."""
    thin = {THIN_TAIL: (figures[COUNT] < FEWEST_IN_TAIL).any(axis=1)}
    return Risk(-figures[QUANTILE], -figures[MEAN], merged(gaps, thin), fallbacks, figures[ERROR])


@compiled
def _walk(outcomes: Floats, order: Ints, weights: Floats, owners: Ints, tails: Floats) -> Floats:
    replications = owners[-1] + 1
    figures = np.empty((4, len(outcomes), tails.size))
    reached = np.empty(replications)
    for row in range(len(outcomes)):
        for column in range(tails.size):
            # In floating point ten weights of 0.001 fall short of 0.01.
            tail = tails[column]
            enough = tail * (1 - 1e-9)
            for owner in range(replications):
                reached[owner] = 0.0
            pooled = area = quantile = count = crossed = centre = squares = 0.0
            for draw in order[row]:
                outcome, weight, owner = outcomes[row, draw], weights[draw], owners[draw]
                if pooled < enough:
                    share = weight / replications
                    area += (share if pooled + share < enough else tail - pooled) * outcome
                    pooled, quantile, count = pooled + share, outcome, count + 1
                elif crossed == replications:
                    break
                if reached[owner] < enough <= reached[owner] + weight:
                    crossed += 1
                    step = outcome - centre
                    centre += step / crossed
                    squares += step * (outcome - centre)
                reached[owner] += weight
            figures[QUANTILE, row, column] = quantile if pooled >= enough else np.nan
            figures[MEAN, row, column] = area / tail
            figures[ERROR, row, column] = np.sqrt(squares / (crossed - 1) / crossed)
            figures[COUNT, row, column] = count
    return figures
