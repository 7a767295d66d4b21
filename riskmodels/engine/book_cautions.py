"""Where a book's figures are known to be low."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from varflow.riskmodels.core.history import History
from varflow.riskmodels.core.notice import Notice, warning
from varflow.riskmodels.engine.stressed import PERIOD, stressed_risk
from varflow.riskmodels.horizons.lead_lag import lead_lag_factor, next_day_correlation

LEAD_LAG_DAYS, FEWEST_LEAD_LAG_DAYS = 1000, 250
LEAD_LAG_STANDARD_ERRORS = 3.0
TOLERATED_STRESS_RATIO = 1.1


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
