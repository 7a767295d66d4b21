"""The holding rules under `combined` at 99%. Name a study with `--study`.

indices: every rule at 10, 60 and 250 days on the ten indices, against sqrt_time.
closes: at 10 days, on books of two markets that close at different hours, and at the same hour.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from harness import at_most, parser
from rolling_study import FIRST_SCORED_DAY, LEVEL, read_histories, rolled

from varflow.riskmodels.books.constant import ConstantPortfolio
from varflow.riskmodels.core.block import Settings
from varflow.riskmodels.core.history import ConstantAmounts, History
from varflow.riskmodels.core.scores import quantile_loss
from varflow.riskmodels.engine.plan import ForecastPlan
from varflow.riskmodels.estimators.registry import ESTIMATORS
from varflow.riskmodels.horizons.rules import HOLDING_RULES

PAIRS = (
    ("SP500", "NIKKEI225"),
    ("DJIA", "TOPIX"),
    ("EUROSTOXX50", "NIKKEI225"),
    ("SP500", "DAX"),
    ("SP500", "NASDAQ"),
)


def scores(history: History, horizons: tuple[int, ...], rules: tuple[str, ...]) -> pd.DataFrame:
    """Over every day from the 1,002nd return on which a rule has a forecast and an outcome."""
    plan = ForecastPlan({"combined": ESTIMATORS["combined"]}, horizons, rules, Settings((LEVEL,)))
    forecasts, rows = rolled(history, plan), []
    for (_, horizon, rule), days in forecasts.items():
        realized = history.realized(horizon) / history.exposure
        var, root = days["var"].to_numpy(), forecasts["combined", horizon, "sqrt_time"]["var"]
        scored = np.isfinite(realized + var) & (np.arange(len(var)) >= FIRST_SCORED_DAY)
        if scored.any():
            realized, var, root = realized[scored], var[scored], root.to_numpy()[scored]
            loss = quantile_loss(realized, var, LEVEL) / quantile_loss(realized, root, LEVEL)
            rows.append((history.name, horizon, rule, loss, 100 * (realized < -var).mean()))
    return pd.DataFrame(rows, columns=["series", "horizon", "rule", "loss", "exceptions"])


def indices(data: Path) -> None:
    histories = read_histories(data.glob("indices/*.csv"))
    table = pd.concat(scores(each, (10, 60, 250), tuple(HOLDING_RULES)) for each in histories)
    means = table.pivot_table(["loss", "exceptions"], "rule", "horizon", sort=False)
    simulated = table[table["rule"] == "simulation"].pivot_table("loss", "series", "horizon")
    print(means.round(2).to_string(), simulated.round(2).to_string(), sep="\n\n")
    for horizon in (60, 250):
        loss = simulated[horizon].mean()
        at_most(f"simulation's loss over sqrt_time's at {horizon} days", loss, 1.15)


def half_and_half(histories: list[History]) -> History:
    """A book of equal amounts, on the dates that its markets share."""
    levels = pd.DataFrame({h.name: pd.Series(h.returns.cumsum(), h.dates) for h in histories})
    moves = levels.dropna().diff().iloc[1:]
    held = ConstantAmounts(tuple(moves.columns), np.array([0.5, 0.5]), moves.to_numpy())
    dates = moves.index.to_numpy().astype("datetime64[D]")
    returns = np.expm1(held.log_returns) @ held.amounts
    return ConstantPortfolio(" + ".join(held.names), dates, returns, positions=held)


def closes(data: Path) -> None:
    known = {each.name: each for each in read_histories(data.glob("indices/*.csv"))}
    books = [half_and_half([known[name] for name in pair]) for pair in PAIRS]
    rules = ("sqrt_time", "variance_ratio", "simulation", "lead_lag")
    table = pd.concat(scores(book, (10,), rules) for book in books)
    table = table.pivot_table(["exceptions", "loss"], "series", "rule", sort=False)
    print(table.round(2).to_string())
    rate = table["exceptions", "lead_lag"].iloc[0]
    at_most(f"lead_lag's exceptions on {books[0].name}, %", rate, 1.5)


def main() -> None:
    studies = {study.__name__: study for study in (indices, closes)}
    arguments = parser(__doc__)
    arguments.add_argument("--study", action="append", choices=list(studies))
    chosen = arguments.parse_args()
    for name in chosen.study or studies:
        studies[name](chosen.data)


if __name__ == "__main__":
    main()
