"""One-day 99% VaR on seeded books of real US stocks that are traded every month, long-only and
long-short: each estimator's quantile loss as a multiple of `hs`'s, and its exceptions.

Each month a book draws 10 of the stocks that have prices since 2000, with new weights and the
same gross exposure.
"""

import warnings

import harness
import numpy as np
import pandas as pd

import varflow

ESTIMATORS = ["hs", "hw", "factor_fhs", "combined"]
HELD, LEVEL = 10, 0.99


def traded(closes: pd.DataFrame, seed: int, shorts: bool) -> pd.DataFrame:
    random, days, months = np.random.default_rng(seed), closes.loc["2005":].index, []
    for date in days.to_series().groupby(days.to_period("M")).first():
        weights = random.dirichlet(np.full(HELD, 2.0))
        weights[HELD // 2 :] *= -1 if shorts else 1
        symbols = random.choice(closes.columns, HELD, replace=False)
        months.append(pd.DataFrame({"date": date, "symbol": symbols, "amount": 1e6 * weights}))
    return pd.concat(months, ignore_index=True)


def scores(closes: pd.DataFrame, seed: int, shorts: bool) -> pd.DataFrame:
    risk = varflow.portfolio_risk(
        traded(closes, seed, shorts),
        closes,
        currency="USD",
        estimators=ESTIMATORS,
        levels=[LEVEL],
        horizons=[1],
    )
    rows = risk.forecasts.dropna(subset="realized")
    excess = rows["realized"] + rows["var"]
    rows = rows.assign(loss=excess * (1 - LEVEL - (excess < 0)), exceptions=100.0 * (excess < 0))
    means = rows.groupby("estimator")[["loss", "exceptions"]].mean()
    return means.assign(
        loss=means["loss"] / means.loc["hs", "loss"], book="long-short" if shorts else "long-only"
    )


def main() -> None:
    arguments = harness.parser(__doc__)
    arguments.add_argument("--seeds", type=int, default=3)
    chosen = arguments.parse_args()
    files = [
        path for path in sorted((chosen.data / "stocks").glob("*.csv")) if "." not in path.stem
    ]
    closes = pd.DataFrame(
        {path.stem: pd.read_csv(path, index_col=0, parse_dates=True)["Adj Close"] for path in files}
    ).dropna(axis=1)
    warnings.simplefilter("ignore")
    every = pd.concat(
        scores(closes, seed, shorts) for shorts in (False, True) for seed in range(chosen.seeds)
    )
    print(f"{closes.shape[1]} stocks, {2 * chosen.seeds} books, 2005 to {closes.index[-1].year}")
    print(every.groupby(["book", "estimator"]).agg(["mean", "min", "max"]).round(3).to_string())
    headline = every.loc["combined", ["loss", "exceptions"]].mean()
    harness.at_most("combined's quantile loss over hs's", headline["loss"], 0.89)
    harness.at_least("its exceptions, %", headline["exceptions"], 0.8)
    harness.at_most("its exceptions, %", headline["exceptions"], 1.2)


if __name__ == "__main__":
    main()
