"""The tables that judge a series' whole record of forecasts."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from varflow.riskmodels.backtests.daily_lights import daily_lights
from varflow.riskmodels.backtests.tables import backtest_panel
from varflow.riskmodels.backtests.tally import Tally
from varflow.riskmodels.core.columns import Columns, Labels, row_count
from varflow.riskmodels.core.history import History
from varflow.riskmodels.core.numerics import Ints
from varflow.riskmodels.core.panel import Key, Panel
from varflow.riskmodels.engine.plan import ForecastPlan
from varflow.riskmodels.engine.stressed_var import stressed_columns


def empty_panel(history: History, plan: ForecastPlan) -> Panel:
    """A row with no VaR for each of the plan's keys, over the days that are to be forecast."""
    keys = tuple(
        Key(name, horizon, method, level)
        for name in plan.estimators
        for horizon, method in plan.periods()
        for level in plan.settings.levels
    )
    first = history.first_day
    if plan.start is not None:
        first = max(first, int(np.searchsorted(history.dates, plan.start)))
    days = np.arange(first, len(history))
    # An ES is read only beside a VaR, and zeros that are never written take no memory.
    var, es = np.full((len(keys), len(days)), np.nan), np.zeros((len(keys), len(days)))
    realized = {horizon: history.realized(horizon, first)[first:] for horizon in plan.horizons}
    actual = None if (given := history.actual()) is None else given[first:]
    exposures = history.exposures(days)
    return Panel(
        history.dates[first:], keys, var, es, realized, exposures, actual, history.is_proportional
    )


def fill_panel(panel: Panel, parts: Iterable[pd.DataFrame]) -> Panel:
    """Enter rows of `forecasts`, a part at a time. In a part, each key's rows must be together."""
    for part in parts:
        starts = _key_starts(part)
        firsts = zip(*(part[name].iloc[starts].tolist() for name in Key._fields), strict=True)
        rows = np.repeat([panel.rows[key] for key in firsts], np.diff(starts, append=len(part)))
        panel.enter(rows, *(part[name].to_numpy() for name in ("date", "var", "es")))
    return panel


def panel_columns(
    history: History, plan: ForecastPlan, panel: Panel, settled: Sequence[Tally] | None = None
) -> dict[str, Columns]:
    """`backtests`, `rankings`, `stressed` and `traffic_lights`. `settled` is as in
    `backtest_panel`."""
    backtests, rankings = backtest_panel(panel, plan.settings.seed, settled)
    stressed = stressed_columns(history, plan.settings.levels, plan.horizons, plan.start)
    tables = {"backtests": backtests, "rankings": rankings, "stressed": stressed}
    tables["traffic_lights"] = daily_lights(panel)
    return {
        name: {"series": Labels.repeated(history.name, row_count(each))} | each
        for name, each in tables.items()
    }


def _key_starts(rows: pd.DataFrame) -> Ints:
    changed = np.zeros(len(rows) - 1, dtype=bool)
    for name in Key._fields:
        column = rows[name]
        values = (column.cat.codes if column.dtype == "category" else column).to_numpy()
        changed |= values[1:] != values[:-1]
    return np.append(0, np.flatnonzero(changed) + 1)
