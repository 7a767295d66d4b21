"""How far the verdicts can be trusted: size, power, and dependence on the first day.

Size and power come from simulated returns whose true VaR and ES are known. The other two studies
run on the indices under --data.
"""

from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from harness import at_most, parser

import varflow
from varflow.data.readers.prices.reader import read_prices
from varflow.riskmodels.backtests.comparison import block_starts, confidence_set_p
from varflow.riskmodels.backtests.overlap import design_effect
from varflow.riskmodels.backtests.ranking import daily_scale
from varflow.riskmodels.backtests.record import backtest_record, null_source
from varflow.riskmodels.core.numerics import Floats
from varflow.riskmodels.core.scores import quantile_losses

DAYS, LEVEL = 5000, 0.99
EXAMPLE = ("SP500", date(2003, 1, 3), "ewma")
NULLS = null_source(seed=0)
RIVALS = ["normal", "hs", "brw", "hw", "ewma", "gk_kernel", "gk_ewma", "gjr", "combined"]


class Market(NamedTuple):
    """GJR-GARCH returns of unit variance, with Student t errors."""

    degrees: float
    alpha: float = 0.0
    gamma: float = 0.0
    beta: float = 0.0

    def errors(self, random: np.random.Generator, days: int, paths: int) -> Floats:
        return random.standard_t(self.degrees, (days, paths)) * np.sqrt(1 - 2 / self.degrees)

    def paths(self, errors: Floats, first_variance: float) -> tuple[Floats, Floats]:
        """Returns and their variances, days by paths."""
        returns, variances = np.empty_like(errors), np.empty_like(errors)
        variance = np.full(errors.shape[1], first_variance)
        omega = 1 - self.alpha - self.gamma / 2 - self.beta
        for day, error in enumerate(errors):
            variances[day], returns[day] = variance, error * np.sqrt(variance)
            weight = (self.alpha + self.gamma * (error < 0)) * error**2 + self.beta
            variance = omega + weight * variance
        return returns, variances

    def records(self, horizon: int, count: int) -> Iterator[tuple[Floats, Floats, Floats]]:
        """Outcomes with their true VaR and ES, which are simulated from a grid of variances."""
        random = np.random.default_rng(horizon)
        grid = np.geomspace(0.1, 300, 9) if self.beta else np.ones(1)
        errors, risks = self.errors(random, horizon, 200_000), []
        for variance in grid:
            losses = -self.paths(errors, variance)[0].sum(axis=0)
            var = np.quantile(losses, LEVEL)
            risks.append((var, losses[losses > var].mean()))
        returns, variances = self.paths(self.errors(random, DAYS + horizon - 1, count), 1.0)
        for path, variance in zip(returns.T, variances[:DAYS].T, strict=True):
            var, es = (
                np.interp(variance, grid, np.square(each)) ** 0.5 for each in np.array(risks).T
            )
            yield np.convolve(path, np.ones(horizon), "valid"), var, es


MARKETS = {"normal": Market(1e6), "t(3)": Market(3), "GARCH": Market(6, 0.02, 0.14, 0.89)}


def p_values(realized: Floats, var: Floats, es: Floats, horizon: int) -> dict[str, float]:
    row = backtest_record(
        None, realized, var, es, level=LEVEL, horizon=horizon, exposure=None, nulls=NULLS
    )
    return {name: value for name, value in row.items() if name.endswith("_p")}


def rejected(rows: list[dict[str, float]]) -> pd.Series:
    """The percentage of records rejected at 5%. A test that has no value rejects nothing."""
    return 100 * (pd.DataFrame(rows) <= 0.05).mean()


def size_and_power(count: int) -> None:
    size, power = {}, {}
    for name, market in MARKETS.items():
        for horizon in (2, 10, 60):
            records = list(market.records(horizon, count))
            size[name, horizon] = rejected([p_values(*each, horizon) for each in records])
            spread = np.var([np.sum(realized < -var) for realized, var, _ in records])
            size[name, horizon]["design effect, seen over assumed"] = spread / (
                DAYS * LEVEL * (1 - LEVEL) * design_effect(horizon, 1 - LEVEL)
            )
            if name != "GARCH":
                continue
            for fault, rows in {
                "20% low": [(r, 0.8 * v, 0.8 * e) for r, v, e in records],
                "thin tail": [(r, v, v + 0.3 * (e - v)) for r, v, e in records],
                "constant": [(r, 0 * v + v.mean(), 0 * e + e.mean()) for r, v, e in records],
            }.items():
                power[fault, horizon] = rejected([p_values(*each, horizon) for each in rows])
                thinned = [p_values(*(x[::horizon] for x in each), 1) for each in rows]
                power[fault, horizon]["kupiec_p, every h-th day"] = rejected(thinned)["kupiec_p"]
    print(f"Right forecasts rejected at 5%, in percent of {count} records, by horizon")
    print(pd.DataFrame(size).round(2).to_string())
    print("\nWrong forecasts of the GARCH returns rejected")
    print(pd.DataFrame(power).sort_index(axis=1).round(0).to_string())


def forecasts_of(path: Path, estimators: list[str], horizon: int) -> dict[str, pd.DataFrame]:
    """`var`, `es` and `realized`, each as dates by estimators."""
    (bars,) = read_prices(path).series.values()
    rows = varflow.forecast(
        bars.prices[["date", "open", "high", "low", "close"]],
        symbol=path.stem,
        estimators=estimators,
        levels=[LEVEL],
        horizons=[horizon],
        holding_methods=["sqrt_time"],
    ).forecasts.query("horizon == @horizon")
    table = rows.pivot(index="date", columns="estimator", values=["realized", "var", "es"]).dropna()
    return {name: table[name] for name in ("realized", "var", "es")}


def first_day(files: list[Path]) -> None:
    """Move the start by one to five days, from the third of every seventh month."""
    moves, changed = [], []
    for path in files:
        table = forecasts_of(path, ["ewma", "hs", "hw"], 10)
        dates = table["var"].index
        for start in pd.date_range("2003-01-03", "2013-01-03", freq=pd.DateOffset(months=7)):
            first = dates.searchsorted(start)
            later = [[x.to_numpy()[first + days :] for x in table.values()] for days in range(6)]
            changed.append(
                len({quantile_losses(r, v, LEVEL).mean(0).argmin() for r, v, _ in later}) > 1
            )
            for column in range(3):
                p = pd.DataFrame([p_values(*(x[:, column] for x in each), 10) for each in later])
                moves.append((p - p.iloc[0]).abs().max())
                if (path.stem, start.date(), table["var"].columns[column]) == EXAMPLE:
                    print("\newma on SP500 from 2003-01-03 on:", p["kupiec_p"].round(3).tolist())
                    at_most("Kupiec's p moves by", moves[-1]["kupiec_p"], 0.1)
    table = pd.DataFrame(moves)
    print(f"\nThe largest move of each ten-day p-value, over {len(table)} records")
    summary = {"median": table.median(), "most": table.max(), "under 0.1": (table < 0.1).mean()}
    print(pd.DataFrame(summary).round(3).to_string())
    print(f"The winner changes in {sum(changed)} of {len(changed)} rankings")


def confidence_sets(files: list[Path]) -> None:
    kept: dict[str, list[pd.Series]] = {"raw losses": [], "scaled losses": []}
    for path in files:
        table = forecasts_of(path, RIVALS, 1)
        var = table["var"].to_numpy()
        losses = quantile_losses(table["realized"].to_numpy(), var, LEVEL)
        starts = block_starts(len(losses), np.random.default_rng(0))
        for name, scale in zip(kept, (1.0, daily_scale(var.T)[:, None]), strict=True):
            p = confidence_set_p(losses / scale, starts)
            kept[name].append(pd.Series(p, table["var"].columns))
    p_tables = {name: pd.DataFrame(each)[RIVALS] for name, each in kept.items()}
    print(f"\nOn how many of {len(files)} indices each estimator is in the 90% confidence set")
    print(pd.DataFrame({name: (p >= 0.1).sum() for name, p in p_tables.items()}).T.to_string())
    print("Its median p-value")
    print(pd.DataFrame({name: p.median() for name, p in p_tables.items()}).T.round(3).to_string())


if __name__ == "__main__":
    arguments = parser(__doc__)
    arguments.add_argument("--records", type=int, default=1000)
    arguments.add_argument("--only", choices=["size", "start", "set"])
    options = arguments.parse_args()
    indices = sorted((options.data / "indices").glob("*.csv"))
    if options.only in (None, "size"):
        size_and_power(options.records)
    if options.only in (None, "start"):
        first_day(indices)
    if options.only in (None, "set"):
        confidence_sets(indices)
