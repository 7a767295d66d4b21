"""Known biases of a window, level or holding rule, and figures that need a second look."""

from collections.abc import Iterator

import pandas as pd

from varflow.riskmodels.core.history import History
from varflow.riskmodels.core.notice import Notice, warning
from varflow.riskmodels.engine.plan import ForecastPlan
from varflow.riskmodels.estimators.overlap import understatement

TOLERATED_UNDERSTATEMENT = 0.05


def cautions(plan: ForecastPlan) -> Iterator[Notice]:
    window = plan.settings.window
    for level, tail in zip(plan.settings.levels, plan.settings.tails, strict=True):
        if window * tail < 1:
            yield warning(
                "level_beyond_window",
                None,
                f"level {level:g} lies beyond a window of {window} days: estimators that read it "
                "off the sample cannot exceed the worst day, and understate risk",
            )
    for horizon, method in plan.periods():
        # A variance ratio is the variance of overlapping sums in disguise, with the same bias.
        if method in ("moving_window", "variance_ratio"):
            bias = understatement(horizon, window)
            if bias > TOLERATED_UNDERSTATEMENT:
                yield warning(
                    "overlap_bias",
                    None,
                    f"{method} at {horizon} days understates risk by about {bias:.0%} with a "
                    f"window of {window}, because its sums overlap; lengthen the window",
                )


def gain_cautions(history: History, forecasts: pd.DataFrame) -> Iterator[Notice]:
    """Over a long horizon, a sample's drift can outweigh its whole tail."""
    if forecasts.empty:
        return
    gains = forecasts[(forecasts["date"] == history.dates[-1]) & (forecasts["var"] <= 0)]
    if len(gains):
        periods = dict.fromkeys(zip(gains["horizon"], gains["holding_method"], strict=True))
        listed = ", ".join(f"{h}-day {method}".removesuffix(" none") for h, method in periods)
        yield warning(
            "var_is_a_gain",
            history.name,
            f"{history.name}: tomorrow's VaR is not a loss under some estimators ({listed}), "
            "because the sample's gains outweigh its tail; do not rely on those figures",
        )
