"""Ten-year swaps under 1,000 scenarios, and the whole command on a year's backtest of the 3,002
bonds of iShares' LQD, beside a Python loop over QuantLib.

QuantLib's instruments are built once and share their curve, which is its quickest use from Python.
It is timed on a sample of the scenarios, and reading, solving for spreads, stress tests and writing
cost it nothing. All times are processor time, over all threads.
"""

import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path

import harness
import numpy as np
import pandas as pd
import QuantLib as ql

from varflow.riskmodels.core.numerics import Floats
from varflow.riskmodels.factors.base import Factor
from varflow.riskmodels.factors.market import Factors, Market
from varflow.riskmodels.instruments.positions import Positions

SCENARIOS = 1000
SWAPS = 200
TENORS = np.array([1, 2, 3, 5, 7, 10, 20, 30])
RATES = np.linspace(0.036, 0.048, len(TENORS))
TODAY = np.datetime64("2025-12-17")
CONFIG = """
start = 2024-12-17
window = 1000
estimators = ["{estimator}"]
horizons = [1]

[[sources]]
path = "{data}/rates/ust_par_curve_2015_2025.csv"
kind = "curve"
symbol = "UST"
currency = "USD"

[[sources]]
path = "{data}/credit/BAMLC0A0CM.csv"
kind = "spread"
symbol = "IG"

[[portfolios]]
name = "LQD"
path = "LQD_2025-12-17.csv"
currency = "USD"
always_held = true
spreads = {{ default = "IG" }}
"""


def day(date: object) -> ql.Date:
    return ql.DateParser.parseISO(str(date)[:10])


def looped(build: Callable, moves: Floats) -> tuple[Floats, float]:
    """Return the P&L of what `build` makes on a curve, and the seconds for one valuation."""
    ql.Settings.instance().evaluationDate = day(TODAY)
    curve = ql.RelinkableYieldTermStructureHandle()
    nodes = [day(TODAY) + int(365 * years) for years in (0, *TENORS, 100)]
    instruments = build(curve)

    def values(move: Floats) -> list[float]:
        rates = (RATES + move).tolist()
        curve.linkTo(ql.ZeroCurve(nodes, [rates[0], *rates, rates[-1]], ql.Actual365Fixed()))
        return [each.NPV() for each in instruments]

    found: list[list[float]] = []
    before = values(np.zeros(len(TENORS)))
    seconds = harness.cpu_seconds(lambda: found.extend(map(values, moves)))
    return np.array(found) - before, seconds / (len(moves) * len(instruments))


def swaps(moves: Floats) -> None:
    """Both legs pay yearly from today, which costs QuantLib least."""
    fixed_rates = np.linspace(1, 6, SWAPS)
    maturity = TODAY + 3652

    def build(curve: ql.YieldTermStructureHandle) -> list[ql.VanillaSwap]:
        conventions = (ql.USDCurrency(), ql.NullCalendar(), ql.Unadjusted, False, ql.Actual360())
        index = ql.IborIndex("term", ql.Period("1Y"), 0, *conventions, curve)
        yearly = ql.MakeSchedule(day(TODAY), day(maturity), ql.Period("1Y"), backwards=True)
        floating = (yearly, index, 0, ql.Actual360())
        made = [
            ql.VanillaSwap(ql.Swap.Payer, 1, yearly, rate / 100, ql.Actual360(), *floating)
            for rate in fixed_rates
        ]
        for each in made:
            each.setPricingEngine(ql.DiscountingSwapEngine(curve))
        return made

    terms = {"direction": "pay", "start": TODAY, "maturity": maturity, "resets": 1}
    held = Positions.of(
        symbol=["SOFR"] * SWAPS,
        type="swap",
        currency="USD",
        quantity=1,
        fixed_rate=fixed_rates,
        **terms,
    )
    factors = Factors("USD", [Factor("rate", "SOFR", (tenor,)) for tenor in TENORS])
    market = Market(TODAY, factors, np.append(1, RATES))
    all_moves = np.asfortranarray(np.column_stack([np.zeros(SCENARIOS), moves]))
    ours = harness.cpu_seconds(lambda: held.pnl(market, all_moves), 10) / (SWAPS * SCENARIOS)
    expected, theirs = looped(build, moves[:100])
    error = np.abs(held.pnl(market, all_moves[:100]) - expected).max() / np.abs(expected).max()
    print(f"one swap: {ours * 1e9:.1f} ns, and {theirs * 1e6:.2f} µs in QuantLib")
    harness.at_most("swaps, largest difference over largest P&L", error, 1e-8)
    harness.at_least("swaps, times faster", theirs / ours, 100)


def lqd(data: Path, estimator: str, moves: Floats) -> None:
    file = data / "holdings" / "LQD_holdings.csv"
    rows = pd.read_csv(file).query("`Asset Class` == 'Fixed Income'")

    def build(curve: ql.YieldTermStructureHandle) -> list[ql.FixedRateBond]:
        made = []
        for maturity, coupon in zip(
            pd.to_datetime(rows["Maturity"]), rows["Coupon (%)"], strict=True
        ):
            dates = ql.MakeSchedule(
                day(TODAY) - 370, day(maturity), ql.Period("6M"), backwards=True
            )
            bond = ql.FixedRateBond(0, 1, dates, [coupon / 100], ql.Thirty360(ql.Thirty360.USA))
            bond.setPricingEngine(ql.DiscountingBondEngine(curve))
            made.append(bond)
        return made

    _, each = looped(build, moves[:20])
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        shutil.copy(file, folder / "LQD_2025-12-17.csv")
        config = folder / "varflow.toml"
        config.write_text(CONFIG.format(data=data.resolve().as_posix(), estimator=estimator))
        usage = harness.run_command(harness.VARFLOW, "run", config, "--direct")
        days = (
            pd.read_parquet(folder / "store" / "latest" / "forecasts")
            .dropna(subset="var")["date"]
            .nunique()
        )
    loop = days * SCENARIOS * len(rows) * each
    print(f"{len(rows):,} bonds on {days} days, at {each * 1e6:.2f} µs each in QuantLib")
    print(f"the command: {usage.cpu:.1f} s; the loop: {loop:,.0f} s")
    harness.at_least("the whole command, times faster", loop / usage.cpu, 20)
    harness.at_most("its peak memory in MB", usage.peak_megabytes, 2000)


def main() -> None:
    arguments = harness.parser(__doc__)
    arguments.add_argument("--estimator", default="hs")
    options = arguments.parse_args()
    moves = np.random.default_rng(0).normal(0, 0.001, (SCENARIOS, len(TENORS)))
    swaps(moves)
    lqd(options.data, options.estimator, moves)


if __name__ == "__main__":
    main()
