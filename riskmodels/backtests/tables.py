"""A series' `backtests` and `rankings`."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from varflow.riskmodels.backtests.columns import BACKTEST_COLUMNS, RANKING_COLUMNS, to_columns
from varflow.riskmodels.backtests.ranking import rank_forecasts
from varflow.riskmodels.backtests.record import backtest_record, null_source
from varflow.riskmodels.backtests.row import Row
from varflow.riskmodels.backtests.tally import Tally
from varflow.riskmodels.core.columns import Columns
from varflow.riskmodels.core.panel import Panel


def tally_panel(panel: Panel, days: int) -> list[Tally]:
    """Each key's tally of the panel's first days."""
    exposure = panel.exposure[:days] if isinstance(panel.exposure, np.ndarray) else panel.exposure
    return [
        Tally.of(panel.realized[key.horizon][:days], var[:days], es[:days], key.level, exposure)
        for key, var, es in zip(panel.keys, panel.var, panel.es, strict=True)
    ]


def backtest_panel(
    panel: Panel, seed: int, settled: Sequence[Tally] | None = None
) -> tuple[Columns, Columns]:
    """Both tables without their `series` column: a row for each key that has any forecast.

    `settled` is a `tally_panel` of the first days, which are then not added up again.
    """
    contests: dict[tuple[int, float], list[int]] = defaultdict(list)
    for index, key in enumerate(panel.keys):
        if not np.isnan(panel.var[index]).all():
            contests[key.horizon, key.level].append(index)

    backtests: dict[int, Row] = {}
    rankings: list[Row] = []
    for (horizon, level), members in contests.items():
        nulls = null_source(seed)
        for index in members:
            backtests[index] = backtest_record(
                panel.dates,
                panel.realized[horizon],
                panel.var[index],
                panel.es[index],
                level=level,
                horizon=horizon,
                exposure=panel.exposure,
                nulls=nulls,
                actual=panel.actual if horizon == 1 else None,
                settled=settled[index] if settled else None,
            )
            backtests[index].update(panel.keys[index]._asdict())
        ranked = rank_forecasts(panel, members, seed)
        rankings += sorted(ranked, key=lambda row: row.get("rank", np.inf))
    in_key_order = [backtests[index] for index in sorted(backtests)]
    return to_columns(in_key_order, BACKTEST_COLUMNS), to_columns(rankings, RANKING_COLUMNS)
