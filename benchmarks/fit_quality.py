"""Three studies on the ten indices. Each takes a few minutes; name the ones to run.

likelihood: the fast engine's maximum against arch's, on sampled windows.
fallbacks: every 250-day window of every model, looking for absurd forecasts.
combined: the recommended forecast at 99%, against gk_kernel.
"""

import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from harness import VARFLOW, at_least, at_most, parser, run_command
from threadpoolctl import threadpool_limits

from varflow.riskmodels.backtests.coverage import chi_square_p, independence_lr, kupiec_lr
from varflow.riskmodels.core.block import Block, Settings, calendar_years
from varflow.riskmodels.core.history import History
from varflow.riskmodels.core.risk import any_reason
from varflow.riskmodels.core.scores import quantile_loss
from varflow.riskmodels.engine.plan import ForecastPlan
from varflow.riskmodels.engine.rolling import forecast_block
from varflow.riskmodels.engine.series import instrument_history
from varflow.riskmodels.estimators.registry import ESTIMATORS
from varflow.riskmodels.marginals.rolling import fit_rolling

MODELS = ("garch", "egarch", "arma_garch", "arma_egarch", "gjr")
LEVEL = 0.99


def read_indices(data: Path) -> list[History]:
    with tempfile.TemporaryDirectory() as store:
        run_command(VARFLOW, "ingest", *sorted(data.glob("indices/*.csv")), "--store", store)
        prices = pd.read_parquet(Path(store, "prices")).sort_values("date")
    return [instrument_history(str(name), rows) for name, rows in prices.groupby("symbol")]


def rolled(history: History, names: tuple[str, ...], settings: Settings) -> dict[str, pd.DataFrame]:
    """Each estimator's VaR on every day, and whether it fell back."""
    plan = ForecastPlan({name: ESTIMATORS[name] for name in names}, settings=settings)

    def year(days: np.ndarray) -> list[pd.DataFrame]:
        risks = (each.risk for each in forecast_block(Block(history, days, settings), plan))
        return [
            pd.DataFrame({"var": risk.var[:, 0], "fell": any_reason(risk.fallbacks, len(days))})
            for risk in risks
        ]

    with ThreadPoolExecutor(2) as pool:
        by_name = zip(*pool.map(year, calendar_years(history).values()), strict=True)
    return {n: pd.concat(parts, ignore_index=True) for n, parts in zip(names, by_name, strict=True)}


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
    rows = []
    for history in histories:
        squares = pd.Series(history.returns**2)
        normal = [2.326 * np.sqrt(squares.rolling(days).mean()) for days in (20, 250)]
        settings = Settings((LEVEL,), fit_window=250)
        for name, days in rolled(history, (*MODELS, "auto", "fhs", "evt"), settings).items():
            low, high = days["var"] / np.minimum(*normal), days["var"] / np.maximum(*normal)
            absurd = ~((low > 0.2) & (high < 5))[249:]
            rows.append(
                (name, len(absurd), days["fell"].sum(), absurd.sum(), low.min(), high.max())
            )
    table = pd.DataFrame(rows, columns=["model", "days", "fell", "absurd", "low", "high"])
    table["worst_index"] = 100 * table["fell"] / table["days"]
    how = dict.fromkeys(["days", "fell", "absurd"], "sum") | {"worst_index": "max"}
    table = table.groupby("model").agg(how | {"low": "min", "high": "max"})
    print(table.round(2))
    at_most("absurd forecasts", table["absurd"].sum(), 0)
    at_most("fallbacks of the worst model, %", 100 * (table["fell"] / table["days"]).max(), 2)


def scores(realized: np.ndarray, var: np.ndarray, baseline: np.ndarray) -> dict[str, float]:
    hits = realized < -var
    kupiec = kupiec_lr(int(hits.sum()), len(hits), 1 - LEVEL)
    clustering = independence_lr(*np.bincount(2 * hits[:-1] + hits[1:], minlength=4))
    return {
        "loss": quantile_loss(realized, var, LEVEL) / quantile_loss(realized, baseline, LEVEL),
        "exceptions": 100 * hits.mean(),
        "kupiec_p": chi_square_p(kupiec),
        "coverage_p": chi_square_p(kupiec + clustering, 2),
    }


def combined(histories: list[History]) -> None:
    """From each index's 1,002nd return, on the days that gk_kernel has a forecast."""
    rows, settings = {}, Settings((LEVEL,))
    for history in histories:
        forecasts = rolled(history, ("gk_kernel", "gk_ewma", "gjr", "evt", "combined"), settings)
        bare = rolled(replace(history, range_variance=None), ("combined",), settings)
        forecasts["combined, closes only"] = bare["combined"]
        var = {name: days["var"].to_numpy()[1000:-1] for name, days in forecasts.items()}
        known = np.isfinite(var["gk_kernel"])
        for name, values in var.items():
            rows[name, history.name] = scores(
                history.returns[1001:][known], values[known], var["gk_kernel"][known]
            )
    table = pd.DataFrame(rows).T
    print(table.loc["combined"].round(3))
    passes = (table[["kupiec_p", "coverage_p"]] > 0.05).groupby(level=0).sum()
    summary = table[["loss", "exceptions"]].groupby(level=0).mean().join(passes)
    print(summary.round(3))
    at_most("mean quantile loss over gk_kernel's", summary["loss"]["combined"], 0.84)
    at_least("indices passing Kupiec", summary["kupiec_p"]["combined"], 9)
    at_least("indices passing conditional coverage", summary["coverage_p"]["combined"], 9)


def main() -> None:
    studies = {study.__name__: study for study in (likelihood, fallbacks, combined)}
    arguments = parser(__doc__)
    arguments.add_argument("--study", action="append", choices=list(studies))
    chosen = arguments.parse_args()
    histories = read_indices(chosen.data)
    with threadpool_limits(1):
        for name in chosen.study or studies:
            studies[name](histories)


if __name__ == "__main__":
    main()
