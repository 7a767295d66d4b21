"""Reading the reference prices and rolling estimators over them, for the studies of accuracy."""

from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from varflow.data.readers.prices.reader import read_prices
from varflow.riskmodels.core.block import Block
from varflow.riskmodels.core.history import History
from varflow.riskmodels.engine.forecast import forecast_block
from varflow.riskmodels.engine.plan import ForecastPlan
from varflow.riskmodels.engine.price_history import instrument_history

LEVEL = 0.99
FIRST_SCORED_DAY = 1000


def read_histories(files: Iterable[Path]) -> list[History]:
    """Each file's series, under the file's name, cleaned as a run would clean it."""
    histories = []
    for file in sorted(files):
        (bars,) = read_prices(file).series.values()
        histories.append(instrument_history(file.stem, bars.prices))
    return histories


def rolled(history: History, plan: ForecastPlan) -> dict[tuple[str, int, str], pd.DataFrame]:
    """For each estimator, horizon and rule: every day's first-level VaR and ES, and the reason
    of its fallback or an empty text."""

    def year(days: np.ndarray) -> dict[tuple[str, int, str], pd.DataFrame]:
        frames = {}
        for each in forecast_block(Block(history, days, plan.settings), plan):
            if (risk := each.risk) is not None:
                reason = np.full(len(days), "", dtype=object)
                for text, flagged in risk.fallbacks.items():
                    reason[flagged] = text
                columns = {"var": risk.var[:, 0], "es": risk.es[:, 0], "reason": reason}
                frames[each.estimator, each.horizon, each.holding_method] = pd.DataFrame(columns)
        return frames

    with threadpool_limits(1), ThreadPoolExecutor(2) as pool:
        years = list(pool.map(year, plan.years(history).values()))
    return {key: pd.concat([each[key] for each in years], ignore_index=True) for key in years[0]}
