"""One-day 99% forecasts on every reference asset: accuracy by asset class, and absurd figures.

The default estimators take about a minute. `--estimator` names others, which are scored beside
gjr, hs and combined; `--asset` keeps some of the files.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from harness import at_least, at_most, parser
from rolling_study import FIRST_SCORED_DAY, LEVEL, read_histories, rolled

from varflow.riskmodels.backtests.coverage import chi_square_p, kupiec_lr
from varflow.riskmodels.core.block import Settings
from varflow.riskmodels.core.history import History
from varflow.riskmodels.core.scores import quantile_loss
from varflow.riskmodels.engine.plan import ForecastPlan
from varflow.riskmodels.estimators.filters import FALSE_RANGE, FROZEN_SKIPPED
from varflow.riskmodels.estimators.mending import JUMP
from varflow.riskmodels.estimators.registry import ESTIMATORS
from varflow.riskmodels.horizons.plausibility import FROZEN, TOO_HIGH, TOO_LOW

YARDSTICKS = ("gjr", "hs")
OTHERS = ("evt", "fhs", "gk_ewma", "ewma", "hw", "gk_kernel", "gk_hs", "brw", "kernel", "normal")
INTERVENTIONS = {
    "ceiling": [TOO_HIGH],
    "floor": [TOO_LOW],
    "frozen": [FROZEN, FROZEN_SKIPPED],
    "jump": [JUMP],
    "range": [FALSE_RANGE],
}


def asset_class(folder: str, name: str) -> str:
    if folder != "other":
        return folder
    return {"=X": "currencies", "=F": "futures"}.get(name[-2:], "bond funds, bitcoin")


def extremes(history: History, days: pd.DataFrame) -> dict[str, float]:
    """Over every forecast: the highest multiples of the largest move, and the interventions."""
    largest = pd.Series(np.abs(history.returns)).rolling(1000, min_periods=1).max()
    return {
        "days": days["var"].count(),
        "highest_var": (days["var"] / largest).max(),
        "highest_es": (days["es"] / largest).max(),
        **{name: days["reason"].isin(texts).sum() for name, texts in INTERVENTIONS.items()},
    }


def scores(history: History, var: pd.Series, yardsticks: pd.DataFrame) -> dict[str, float]:
    """From the 1,002nd return, on the days that the estimator and the yardsticks all have."""
    realized = history.realized(1)
    scored = np.isfinite(realized + var + yardsticks.sum(axis=1, skipna=False)).to_numpy(copy=True)
    scored[:FIRST_SCORED_DAY] = False
    if not scored.any():
        return {}

    def loss(forecasts: pd.Series) -> float:
        return quantile_loss(realized[scored], forecasts.to_numpy()[scored], LEVEL)

    hits = (realized < -var.to_numpy())[scored]
    return {
        **{f"over_{name}": loss(var) / loss(yardsticks[name]) for name in YARDSTICKS},
        "exceptions": 100 * hits.mean(),
        "kupiec": float(chi_square_p(kupiec_lr(int(hits.sum()), len(hits), 1 - LEVEL)) > 0.05),
    }


def summary(rows: pd.DataFrame, by: str) -> pd.DataFrame:
    how = dict.fromkeys(["over_gjr", "over_hs", "exceptions"], "mean") | {"kupiec": "sum"}
    groups = rows.groupby(by, sort=False)
    return groups.agg(how).assign(assets=groups["kupiec"].count()).round(3)


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--estimator", action="append", choices=list(ESTIMATORS))
    arguments.add_argument("--asset", action="append", help="a file's name without .csv")
    arguments.add_argument("--closes-only", action="store_true", help="ignore the daily ranges")
    chosen = arguments.parse_args()
    names = ["combined", *YARDSTICKS, *(chosen.estimator or OTHERS)]
    plan = ForecastPlan({name: ESTIMATORS[name] for name in names}, settings=Settings((LEVEL,)))
    rows = []
    for folder in ("indices", "stocks", "other"):
        files = chosen.data.glob(f"{folder}/*.csv")
        for history in read_histories(f for f in files if f.stem in (chosen.asset or [f.stem])):
            seen = replace(history, range_variance=None) if chosen.closes_only else history
            forecasts = {key[0]: days for key, days in rolled(seen, plan).items()}
            yardsticks = pd.DataFrame({name: forecasts[name]["var"] for name in YARDSTICKS})
            asset = {"class": asset_class(folder, history.name), "asset": history.name}
            for name, days in forecasts.items():
                figures = extremes(history, days) | scores(history, days["var"], yardsticks)
                rows.append({**asset, "estimator": name, **figures})
    table = pd.DataFrame(rows)
    combined = table[table["estimator"] == "combined"]
    by_class = table.pivot_table("over_gjr", "estimator", "class", sort=False)
    how = {"days": "sum", "highest_var": "max", "highest_es": "max"}
    held = table.groupby("estimator", sort=False).agg(how | dict.fromkeys(INTERVENTIONS, "sum"))
    for title, frame in {
        "combined by asset class": summary(combined, "class"),
        "combined's worst assets": summary(combined, "asset").nlargest(5, "over_gjr"),
        "Every estimator": summary(table, "estimator"),
        "Quantile loss over gjr's": by_class.round(3),
        "Extremes, and days with an intervention": held.round(2),
    }.items():
        print(f"{title}\n{frame.to_string()}\n")
    at_most("highest VaR over the largest move", table["highest_var"].max(), 3)
    at_most("highest ES over the largest move", table["highest_es"].max(), 5)
    at_most("combined's quantile loss over gjr's", combined["over_gjr"].mean(), 0.97)
    at_least("share of assets on which combined passes Kupiec", combined["kupiec"].mean(), 0.9)


if __name__ == "__main__":
    main()
