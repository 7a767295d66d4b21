"""Daily refits over 20 years with a 1,000-day window, against loops of arch and of scivol.

The peers are timed on a sample of the windows. scivol is given its quicker way for each model:
separate fits, or its own warm-started rolling fit.
"""

import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import scivol
from harness import VARFLOW, at_least, at_most, cpu_seconds, parser, run_command
from peers import WINDOW, arch_seconds
from scivol import ARMA, EGARCH, GARCH, StudentT
from threadpoolctl import threadpool_limits

from varflow.riskmodels.core.block import Block
from varflow.riskmodels.core.history import History
from varflow.riskmodels.engine.forecast import forecast_block
from varflow.riskmodels.engine.plan import ForecastPlan
from varflow.riskmodels.estimators.combined import COMBINED
from varflow.riskmodels.estimators.fitted import FITTED

DAYS = 5040
INDICES = ("DJIA", "DAX", "FTSE100")
PEERS = {
    "garch": (ARMA(1, 0) + GARCH(1, 1) + StudentT(), 5),
    "egarch": (ARMA(1, 0) + EGARCH(1, 1) + StudentT(), 3),
    "arma_garch": (ARMA(1, 1) + GARCH(1, 1) + StudentT(), 3),
    "arma_egarch": (ARMA(1, 1) + EGARCH(1, 1) + StudentT(), 3),
}


def closes(data: Path, name: str) -> pd.Series:
    """Enough of the newest closes for DAYS fits."""
    prices = pd.read_csv(data / "indices" / f"{name}.csv", index_col="Date", parse_dates=True)
    return prices["Close"].iloc[-(WINDOW + DAYS) :]


def our_seconds(history: History, plan: ForecastPlan, repeats: int = 1) -> float:
    """For each day's fit, with its forecasts and its rows of the `fits` table."""

    def run(years: list[np.ndarray]) -> None:
        for days in years:
            block = Block(history, days, plan.settings)
            forecast_block(block, plan)
            for estimator in plan.estimators.values():
                estimator.fits(block)

    years = list(plan.years(history).values())
    run(years[-1:])
    return cpu_seconds(lambda: run(years), repeats) / DAYS


def scivol_seconds(percent: np.ndarray, spec: scivol.CompositeSpec) -> float:
    starts, run = range(0, DAYS - 40, 500), 40

    def separately() -> None:
        for start in starts:
            for day in range(start, start + run, 10):
                spec.fit(percent[day : day + WINDOW])

    def rolling() -> None:
        for start in starts:
            spec.fit_rolling(percent[start : start + WINDOW + run - 1], window=WINDOW, n_jobs=1)

    spec.fit(percent[:WINDOW])
    return min(10 * cpu_seconds(separately), cpu_seconds(rolling)) / (len(starts) * run)


def whole_command(data: Path, arch_fit: float) -> None:
    with tempfile.TemporaryDirectory() as folder:
        for name in INDICES:
            closes(data, name).to_csv(Path(folder, f"{name}.csv"))
        config = Path(folder, "varflow.toml")
        config.write_text('estimators = ["garch"]\nhorizons = [1]\n[[sources]]\npath = "*.csv"\n')
        run_command(VARFLOW, "run", config, "--direct")  # fills the compiler's cache
        usage = run_command(VARFLOW, "run", config, "--direct", "--full")
    print(f"varflow run on three series: {usage.wall:.1f} s, {usage.cpu:.1f} s of processor time")
    at_least("whole command, times faster than arch", 3 * DAYS * arch_fit / usage.wall, 40)
    at_most("whole command, peak MB", usage.peak_megabytes, 1000)


def main() -> None:
    data = parser(__doc__).parse_args().data
    warnings.simplefilter("ignore")
    scivol.settings.show_progress = False
    prices = closes(data, INDICES[0])
    dates = prices.index.to_numpy().astype("datetime64[D]")[1:]
    history = History(INDICES[0], dates, np.diff(np.log(prices.to_numpy())))
    percent = 100 * history.returns

    with threadpool_limits(1):
        arch_fit = arch_seconds(percent)
        print(f"arch: {1e3 * arch_fit:.1f} ms a fit")
        for name, (peer, target) in PEERS.items():
            ours = our_seconds(history, ForecastPlan({name: FITTED[name]}), repeats=2)
            theirs = scivol_seconds(percent, peer)
            print(f"{name}: {1e3 * ours:.2f} ms a fit, scivol {1e3 * theirs:.1f} ms")
            at_least(f"{name}, times faster than scivol", theirs / ours, target)
            if name == "garch":
                at_least("garch, times faster than arch", arch_fit / ours, 100)
        everything = our_seconds(history, ForecastPlan({**FITTED, "combined": COMBINED}, (1, 10)))
        print(f"all nine estimators and all rules: {everything / arch_fit:.3f} of arch's time")
    whole_command(data, arch_fit)


if __name__ == "__main__":
    main()
