"""Why a desk's headline VaR moved since the day before: the market, or trades."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from varflow.riskmodels.analysis.common import HeadlineRows, NoTable, last_day_risk
from varflow.riskmodels.books.desk import Desk
from varflow.riskmodels.engine.plan import ForecastPlan


def var_change(desk: Desk, plan: ForecastPlan, record: HeadlineRows) -> pd.DataFrame:
    """The row of `var_changes`. The market's part is the change that the day before's units would
    have seen, and the rest is from trades."""
    key, today, book = record.key, len(desk) - 1, desk.book
    by_date = record.lights.set_index("date")["var"]
    previous, var = by_date.reindex(desk.dates[today - 1 :].astype("datetime64[ms]")).to_numpy()
    if np.isnan(previous + var):
        raise NoTable("it lacks a forecast on one of the last two days", expected=True)
    before, after = (book.priced(day, desk.name) for day in (today - 1, today))
    columns: Sequence[np.ndarray] = book.holdings.security, book.holdings.quantity
    if all(np.array_equal(column[before], column[after]) for column in columns):
        untraded = var
    elif not len(before):
        untraded = 0.0
    else:
        carried = replace(desk, book=book.without_last_trades(), opened=today)
        untraded = last_day_risk(carried, plan, key)[0][plan.settings.levels.index(key.level)]
    row = {
        "previous_date": desk.dates[today - 1],
        **key._asdict(),
        "previous_var": previous,
        "market": untraded - previous,
        "trades": var - untraded,
        "var": var,
    }
    return pd.DataFrame([row])
