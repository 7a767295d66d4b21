"""How far a change in the twelfth digit of the prices moves each fitted estimator's 99% VaR.

Every year of every asset takes an hour or so. `--every 10` keeps one year in ten.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from harness import at_most, parser
from rolling_study import FIRST_SCORED_DAY, LEVEL, read_histories

from varflow.riskmodels.core.block import Block, Settings, calendar_years
from varflow.riskmodels.core.history import History
from varflow.riskmodels.engine.forecast import forecast_block
from varflow.riskmodels.engine.plan import ForecastPlan
from varflow.riskmodels.estimators.fitted import FITTED
from varflow.riskmodels.estimators.registry import ESTIMATORS

NAMES = [*FITTED, "combined"]
CHANGE = 1e-12


def nudged(history: History) -> History:
    errors = CHANGE * np.random.default_rng(0).standard_normal(len(history) + 1)
    return replace(history, returns=history.returns + np.diff(errors))


def var(history: History, days: np.ndarray, plan: ForecastPlan) -> pd.DataFrame:
    forecasts = forecast_block(Block(history, days, plan.settings), plan)
    return pd.DataFrame({each.estimator: each.risk.var[:, 0] for each in forecasts if each.risk})


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--estimator", action="append", choices=NAMES)
    arguments.add_argument("--asset", action="append", help="a file's name without .csv")
    arguments.add_argument("--every", type=int, default=1)
    chosen = arguments.parse_args()
    estimators = {name: ESTIMATORS[name] for name in chosen.estimator or NAMES}
    plan = ForecastPlan(estimators, settings=Settings((LEVEL,)))
    files = [
        file
        for folder in ("indices", "stocks", "other")
        for file in chosen.data.glob(f"{folder}/*.csv")
        if file.stem in (chosen.asset or [file.stem])
    ]
    years = [
        (history, year, days)
        for history in read_histories(files)
        for year, days in calendar_years(history).items()
        if days[-1] >= FIRST_SCORED_DAY
    ]
    changes = {}
    for history, year, days in years[:: chosen.every]:
        change = (var(nudged(history), days, plan) / var(history, days, plan) - 1).abs()
        changes[f"{history.name} {year}"] = change
        if (change > 0.01).any(axis=None):
            print(
                history.name, year, change.max()[change.max() > 0.01].round(3).to_dict(), flush=True
            )
    table = pd.concat(changes)
    summary = {"days": table.count(), "over_1%": (table > 0.01).sum(), "largest": table.max()}
    print(pd.DataFrame(summary).to_string())
    at_most("largest change of a VaR, %", 100 * table.max(axis=None), 1)


if __name__ == "__main__":
    main()
