"""Two studies on the ten indices. Each takes a few minutes; name the ones to run.

likelihood: the fast engine's maximum against arch's, on sampled windows.
fallbacks: every 250-day window of every model, looking for absurd forecasts.
"""

import numpy as np
import pandas as pd
from harness import at_least, at_most, parser
from rolling_study import LEVEL, read_histories, rolled
from threadpoolctl import threadpool_limits

from varflow.riskmodels.core.block import Settings, calendar_years
from varflow.riskmodels.core.history import History
from varflow.riskmodels.engine.plan import ForecastPlan
from varflow.riskmodels.estimators.registry import ESTIMATORS
from varflow.riskmodels.marginals.rolling import fit_rolling

MODELS = ("garch", "egarch", "arma_garch", "arma_egarch", "gjr")


def likelihood(histories: list[History]) -> None:
    """Ten days in each of two random years, for each index, model and window."""
    generator, rows = np.random.default_rng(2024), []
    for history in histories:
        years = [days for days in calendar_years(history).values() if days[0] >= 1000]
        for window in (1000, 250):
            for name in MODELS:
                spec = ESTIMATORS[name].spec
                for index in generator.choice(len(years), 2, replace=False):
                    fast = fit_rolling(history.returns, years[index], spec, window)
                    for row in generator.integers(len(fast.days), size=10):
                        slow = fit_rolling(history.returns, fast.days[[row]], spec, window, "arch")
                        if not slow.fallbacks:
                            rows.append((window, name, fast.loglik[row] - slow.loglik[0]))
    leads = pd.DataFrame(rows, columns=["window", "model", "lead"])
    leads = leads.assign(below=leads["lead"] < -0.01, above=leads["lead"] > 0.01)
    counts = {"windows": ("lead", "size"), "below": ("below", "sum"), "above": ("above", "sum")}
    print(leads.groupby(["window", "model"]).agg(**counts))
    at_least("windows no more than 0.01 below arch, %", 100 * (1 - leads["below"].mean()), 99)


def fallbacks(histories: list[History]) -> None:
    """Absurd is over five times the larger, or under a fifth of the smaller, of the normal VaRs
    from the last 20 and the last 250 returns."""
    estimators = {name: ESTIMATORS[name] for name in (*MODELS, "auto", "fhs", "evt")}
    plan = ForecastPlan(estimators, settings=Settings((LEVEL,), fit_window=250))
    rows = []
    for history in histories:
        squares = pd.Series(history.returns**2)
        normal = [2.326 * np.sqrt(squares.rolling(days).mean()) for days in (20, 250)]
        for (name, _, _), days in rolled(history, plan).items():
            low, high = days["var"] / np.minimum(*normal), days["var"] / np.maximum(*normal)
            absurd = ~((low > 0.2) & (high < 5))[249:]
            fell = (days["reason"] != "").sum()
            rows.append((name, len(absurd), fell, absurd.sum(), low.min(), high.max()))
    table = pd.DataFrame(rows, columns=["model", "days", "fell", "absurd", "low", "high"])
    table["worst_index"] = 100 * table["fell"] / table["days"]
    how = dict.fromkeys(["days", "fell", "absurd"], "sum") | {"worst_index": "max"}
    table = table.groupby("model").agg(how | {"low": "min", "high": "max"})
    print(table.round(2))
    at_most("absurd forecasts", table["absurd"].sum(), 0)
    at_most("fallbacks of the worst model, %", 100 * (table["fell"] / table["days"]).max(), 2)


def main() -> None:
    studies = {study.__name__: study for study in (likelihood, fallbacks)}
    arguments = parser(__doc__)
    arguments.add_argument("--study", action="append", choices=list(studies))
    chosen = arguments.parse_args()
    histories = read_histories(chosen.data.glob("indices/*.csv"))
    with threadpool_limits(1):
        for name in chosen.study or studies:
            studies[name](histories)


if __name__ == "__main__":
    main()
