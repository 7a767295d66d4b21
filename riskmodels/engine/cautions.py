"""Known biases of a window, level or holding rule, and figures that need a second look."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from varflow.riskmodels.core.history import History
from varflow.riskmodels.core.notice import Notice, warning
from varflow.riskmodels.engine.book_cautions import late_closes
from varflow.riskmodels.engine.plan import ForecastPlan
from varflow.riskmodels.estimators.suspect_days import frozen_days, unmoved
from varflow.riskmodels.horizons.overlap_bias import OVERLAPPING_RULES, var_shortfall
from varflow.riskmodels.horizons.plausibility import RECENT_DAYS
from varflow.riskmodels.horizons.rules import is_book

TOLERATED_SHORTFALL = 0.07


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
    level, tail = max(plan.settings.levels), float(plan.settings.tails.min())
    for horizon, method in plan.periods():
        if method not in OVERLAPPING_RULES or (method == "variance_ratio" and horizon > window):
            continue
        shortfall = var_shortfall(method, horizon, window, tail)
        if shortfall > TOLERATED_SHORTFALL:
            yield warning(
                "overlap_bias",
                None,
                f"{method} at {horizon} days understates risk: its {100 * level:g}% VaR is about "
                f"{shortfall:.0%} too low with a window of {window}, because its sums overlap; "
                "lengthen the window",
            )


def series_cautions(history: History, forecasts: Any) -> Iterator[Notice]:
    """What to be wary of in one series' newest `forecasts`, which are a frame or an Arrow table."""
    held = history.as_held(len(history) - 1)
    yield from _frozen_prices(held, "value" if is_book(history) else "price")
    if not len(forecasts):
        return
    yield from _gains(history, forecasts)
    horizons = forecasts["horizon"].to_numpy()
    if is_book(history) and (horizons > 1).any():
        yield from late_closes(held, int(horizons[horizons > 1].min()))


def _frozen_prices(history: History, what: str) -> Iterator[Notice]:
    frozen = np.flatnonzero(frozen_days(history.returns))
    moves = np.flatnonzero(~unmoved(history.returns))
    if not len(frozen) or not len(moves) or len(history) - frozen[-1] > RECENT_DAYS:
        return
    last = frozen[-1]
    first = moves[moves < last].max(initial=-1) + 1
    days, start, end = last + 1 - first, history.dates[first], history.dates[last]
    if last == len(history) - 1:
        fact = f"has not moved for {days:,} days, since {start}, so nothing measures today's risk"
    else:
        fact = f"did not move for {days:,} days, from {start} to {end}"
    yield warning(
        "frozen_prices",
        history.name,
        f"{history.name}: the {what} {fact}. Forecasts that this affects are fallbacks, and the "
        "backtests count each frozen day as a pass. Check for a halt or a stale feed",
        end.item(),
    )


def _gains(history: History, forecasts: Any) -> Iterator[Notice]:
    """Over a long horizon, a sample's drift can outweigh its whole tail."""
    dates, var, es = (forecasts[name].to_numpy() for name in ("date", "var", "es"))
    gains = (dates == history.dates[-1]) & (var <= 0)
    gains &= (var < 0) | (es != 0)  # not a desk that holds nothing
    if gains.any():
        keys = (forecasts[name].to_numpy()[gains] for name in ("horizon", "holding_method"))
        periods = dict.fromkeys(zip(*keys, strict=True))
        listed = ", ".join(f"{h}-day {method}".removesuffix(" none") for h, method in periods)
        yield warning(
            "var_is_a_gain",
            history.name,
            f"{history.name}: tomorrow's VaR is not a loss under some estimators ({listed}), "
            "because the sample's gains outweigh its tail; do not rely on those figures",
        )
