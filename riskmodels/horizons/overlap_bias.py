"""How far the rules that rest on overlapping sums fall short of the true VaR.

The deviation's bias has a closed form, and is the smaller part: a window also holds too few
separate outcomes to reach its own tail. So the VaR's bias is simulated.
"""

from functools import lru_cache

import numpy as np
from scipy import special

from varflow.riskmodels.core.numerics import generator
from varflow.riskmodels.estimators.quantiles import Empirical
from varflow.riskmodels.estimators.samples import MultiDaySums
from varflow.riskmodels.horizons.autocorrelation import variance_ratio

OVERLAPPING_RULES = ("moving_window", "moving_window_corrected", "variance_ratio")

_RETURNS = 500_000  # enough for a standard error of about a third of a percentage point


@lru_cache(maxsize=256)
def var_shortfall(method: str, horizon: int, window: int, tail: float) -> float:
    """The share by which a rule's mean VaR is below the true one, on independent normal returns.

    The moving windows are those of historical simulation. `variance_ratio` scales a true one-day
    VaR.
    """
    sums = MultiDaySums(horizon, overlapping=True, corrected=method == "moving_window_corrected")
    length = sums.days_used(window)
    returns = generator(0, "overlap").standard_normal((max(_RETURNS // window, 1), length))
    if method == "variance_ratio":
        return float(1 - np.sqrt(variance_ratio(returns[:, :window], horizon)).mean())
    sample = sums.of(returns)
    # The sample's mean is 0 on average, so leaving it out removes only noise.
    distance = Empirical().tail(sample, np.array([tail])).quantile[:, 0] - sample.mean
    true = np.sqrt(horizon) * special.ndtri(tail)
    return float(1 - sums.widening(window) * distance.mean() / true)
