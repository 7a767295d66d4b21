"""Known biases of a window, level or holding rule, and figures that need a second look."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from varflow.riskmodels.core.history import History
from varflow.riskmodels.core.notice import Notice, warning
from varflow.riskmodels.engine.plan import ForecastPlan
from varflow.riskmodels.engine.stressed_var import PERIOD, stressed_risk
from varflow.riskmodels.estimators.suspect_days import frozen_days, unmoved
from varflow.riskmodels.horizons.lead_lag import lead_lag_factor, next_day_correlation
from varflow.riskmodels.horizons.overlap_bias import OVERLAPPING_RULES, var_shortfall
from varflow.riskmodels.horizons.plausibility import RECENT_DAYS
from varflow.riskmodels.horizons.rules import is_book

TOLERATED_SHORTFALL = 0.07
LEAD_LAG_DAYS, FEWEST_LEAD_LAG_DAYS = 1000, 250
LEAD_LAG_STANDARD_ERRORS = 3.0
TOLERATED_STRESS_RATIO = 1.1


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


def late_closes(held: History, horizon: int) -> Iterator[Notice]:
    """Warn if the P&L of a book, as it is `held` today, runs on into the next day."""
    recent = held.returns[-LEAD_LAG_DAYS:]
    if len(recent) < FEWEST_LEAD_LAG_DAYS:
        return
    correlation = next_day_correlation(recent[None, :])
    if correlation[0] > LEAD_LAG_STANDARD_ERRORS / np.sqrt(len(recent)):
        shortfall = 1 - 1 / lead_lag_factor(correlation, horizon)[0]
        yield warning(
            "asynchronous_closes",
            held.name,
            f"{held.name}: a day's P&L has a correlation of {correlation[0]:.2f} with the next "
            "day's, as when markets close at different hours or prices are stale. Rules that "
            f"take days as independent, such as sqrt_time, understate its {horizon}-day VaR by "
            f'{shortfall:.0%} or more; use the holding method "lead_lag"',
        )


def short_stress_history(book: History, log_levels: pd.DataFrame, level: float) -> Iterator[Notice]:
    """Warn if the days before a book's common history hold a worse period than its stressed VaR's.

    `log_levels` has a column for each position, over all the dates of any, whose differences are
    its log returns. Before its first price a position is taken not to move.
    """
    assert book.positions is not None
    starts = log_levels.apply(pd.Series.first_valid_index)
    moves = log_levels.ffill().diff().iloc[1:].fillna(0.0)
    earlier = moves[moves.index <= starts.max()]
    if earlier.empty or len(book) < PERIOD:
        return
    returns = np.expm1(earlier.to_numpy()) @ book.positions.amounts / book.exposure
    longer = History(
        book.name,
        np.append(earlier.index.to_numpy().astype("datetime64[D]"), book.dates),
        np.append(returns, book.returns),
        exposure=book.exposure,
    )
    stated, worst = (stressed_risk(each, [level], [1]).iloc[-1] for each in (book, longer))
    if worst["var"] > TOLERATED_STRESS_RATIO * max(stated["var"], 0):
        yield warning(
            "short_stress_history",
            book.name,
            f"{book.name}: stressed VaR may be far too low. It reads only the days since "
            f"{starts.max():%F}, when the prices of {starts.idxmax()} begin, and is "
            f"{stated['var']:,.2f} for one day at {100 * level:g}%. From {worst['first_date']:%F} "
            f"to {worst['last_date']:%F} the positions that had prices give {worst['var']:,.2f}. "
            "Hold the book in a position file, where a proxy stands in before a first price",
        )
