"""Options and bonds revalued under 1,000 scenarios, beside a Python loop over QuantLib; and the
whole command on a year's backtest of 2,000 mixed positions.

The market and the book are synthetic. QuantLib's instruments are built once and share their quotes
and curve, which is its quickest use from Python. It is timed on a sample of the scenarios. Its time
for the backtest is that of its options and bonds alone: stocks, forwards, reading and writing cost
it nothing. All times are processor time, over all threads.
"""

import tempfile
from pathlib import Path

import harness
import numpy as np
import pandas as pd
import QuantLib as ql

from varflow.riskmodels.core.numerics import Floats
from varflow.riskmodels.factors.base import Factor
from varflow.riskmodels.factors.market import Factors, Market
from varflow.riskmodels.instruments.positions import Positions

SCENARIOS, SAMPLED, WEEKDAYS, SYMBOLS, DESKS = 1000, 100, 260, 100, 10
COUNTS = {"stock": 600, "bond": 600, "option": 700, "forward": 100}
TENORS = np.array([1, 2, 3, 5, 7, 10, 20, 30])
DATES = pd.bdate_range("2007-01-01", "2024-12-31")
TODAY = DATES.to_numpy("M8[D]")[-1]
CONFIG = f"""
start = {DATES[-WEEKDAYS]:%F}
window = {SCENARIOS}
estimators = ["{{estimator}}"]
horizons = [1]
sources = [
    {{{{ path = "stocks.csv", currency = "USD", forecast = false }}}},
    {{{{ path = "usd.csv", kind = "curve", symbol = "UST", currency = "USD" }}}},
    {{{{ path = "eur.csv", kind = "curve", symbol = "BUND", currency = "EUR" }}}},
    {{{{ path = "vol.csv", kind = "volatility", symbol = "VOL" }}}},
    {{{{ path = "fx.csv", kind = "fx", pair = "EURUSD" }}}},
]
portfolios = [{{{{ name = "book", path = "positions.csv", currency = "USD" }}}}]
"""


def contracts(random: np.random.Generator) -> pd.DataFrame:
    """Bonds mature in up to 30 years, and options and forwards expire in up to two."""
    kind = np.repeat(list(COUNTS), list(COUNTS.values()))
    count, stocks = len(kind), [f"S{each}" for each in range(SYMBOLS)]
    is_bond, is_option, is_forward = (kind == name for name in ("bond", "option", "forward"))
    rows = pd.DataFrame({"type": kind, "symbol": random.choice(stocks, count)})
    rows.loc[is_bond, "symbol"], rows.loc[is_forward, "symbol"] = "UST", "EUR"
    rows["desk"] = [f"desk {each}" for each in random.integers(DESKS, size=count)]
    rows["quantity"] = random.normal(300, 1000, count).round() * np.where(
        is_bond | is_forward, 100, 1
    )
    rows.loc[is_bond, "coupon"] = random.integers(4, 50, is_bond.sum()) / 8
    rows.loc[is_bond, "maturity"] = TODAY + random.integers(30, 30 * 365, is_bond.sum())
    ending = is_option | is_forward
    rows.loc[ending, "expiry"] = TODAY + random.integers(10, 2 * 365, ending.sum())
    rows.loc[ending, "strike"] = (random.uniform(0.8, 1.2, count) * np.where(is_option, 100, 1))[
        ending
    ]
    rows.loc[is_option, "right"] = random.choice(["call", "put"], is_option.sum())
    rows.loc[is_option, "volatility"] = "VOL"
    return rows


def write_project(folder: Path, rows: pd.DataFrame, random: np.random.Generator) -> None:
    """Eighteen years of market data, and the positions, traded monthly."""

    def walk(name: str, columns: list[str], last: float, step: float) -> None:
        steps = random.standard_t(5, (len(DATES), 1)) + random.normal(
            size=(len(DATES), len(columns))
        )
        levels = last * np.exp(step * (steps.cumsum(axis=0) - steps.sum(axis=0)))
        pd.DataFrame(levels, DATES.rename("Date"), columns).to_csv(
            folder / name, float_format="%.4f"
        )

    walk("stocks.csv", [f"S{each}" for each in range(SYMBOLS)], 100, 0.008)
    walk("usd.csv", [f"{tenor}Y" for tenor in TENORS], 4, 0.002)
    walk("eur.csv", [f"{tenor}Y" for tenor in TENORS], 2.5, 0.002)
    walk("vol.csv", ["Close"], 25, 0.01)
    walk("fx.csv", ["Close"], 1.05, 0.003)
    months = [
        rows.assign(
            date=day, quantity=(rows["quantity"] * random.uniform(0.5, 1.5, len(rows))).round()
        )
        for day in DATES[-WEEKDAYS::21]
    ]
    pd.concat(months).to_csv(folder / "positions.csv", index=False)


def quantlib_pnl(rows: pd.DataFrame, levels: Floats, moves: Floats) -> tuple[Floats, float]:
    """The P&L of one unit of each row, and the seconds that the loop took."""
    today, days = ql.DateParser.parseISO(str(TODAY)), ql.Actual365Fixed()
    ql.Settings.instance().evaluationDate = today
    curve, quotes = ql.RelinkableYieldTermStructureHandle(), [ql.SimpleQuote(1) for _ in levels]
    nodes = [today + int(365 * years) for years in (0, *TENORS, 40)]
    volatility = ql.BlackConstantVol(today, ql.NullCalendar(), ql.QuoteHandle(quotes[1]), days)
    instruments = []
    for row in rows.itertuples():
        end = ql.DateParser.parseISO(f"{row.maturity if row.type == 'bond' else row.expiry:%F}")
        if row.type == "bond":
            dates = ql.MakeSchedule(today - 370, end, ql.Period("6M"), backwards=True)
            by_period = ql.ActualActual(ql.ActualActual.ISMA)
            made = ql.FixedRateBond(0, 1.0, dates, [row.coupon / 100], by_period, ql.Unadjusted)
            made.setPricingEngine(ql.DiscountingBondEngine(curve))
        else:
            spot = ql.QuoteHandle(quotes[2 + int(row.symbol[1:])])
            process = ql.BlackScholesProcess(
                spot, curve, ql.BlackVolTermStructureHandle(volatility)
            )
            payoff = ql.PlainVanillaPayoff(1 if row.right == "call" else -1, row.strike)
            made = ql.EuropeanOption(payoff, ql.EuropeanExercise(end))
            made.setPricingEngine(ql.AnalyticEuropeanEngine(process))
        instruments.append(made)

    def values(move: Floats) -> list[float]:
        for quote, level in zip(quotes[: -len(TENORS)], levels * np.exp(move), strict=False):
            quote.setValue(level)
        rates = (levels + move)[-len(TENORS) :].tolist()
        curve.linkTo(ql.ZeroCurve(nodes, [rates[0], *rates, rates[-1]], days))
        return [each.NPV() for each in instruments]

    found, before = [], values(np.zeros(len(levels)))
    seconds = harness.cpu_seconds(lambda: found.extend(map(values, moves)))
    return np.array(found) - before, seconds


def compare(rows: pd.DataFrame, kind: str, target: float, random: np.random.Generator) -> float:
    """Returns QuantLib's seconds for one valuation."""
    rows = rows[rows["type"] == kind]
    named = [Factor("volatility", "VOL"), *(Factor("price", f"S{each}") for each in range(SYMBOLS))]
    factors = Factors("USD", named + [Factor("rate", "UST", (t,)) for t in TENORS], {"USD": "UST"})
    levels = np.array([1, 0.25, *[100] * SYMBOLS, *np.linspace(0.045, 0.04, len(TENORS))])
    scale = [0, 0.08, *[0.02] * SYMBOLS, *[0.001] * len(TENORS)]
    moves = np.asfortranarray(random.standard_normal((SCENARIOS, len(levels))) * scale)
    terms = rows.dropna(axis=1).drop(columns="quantity")
    held = Positions.of(
        **{name: terms[name].to_numpy() for name in terms}, quantity=1, currency="USD"
    )
    market = Market(TODAY, factors, levels)

    ours = harness.cpu_seconds(lambda: held.pnl(market, moves), 10) / (len(rows) * SCENARIOS)
    expected, seconds = quantlib_pnl(rows, levels, moves[:SAMPLED])
    theirs = seconds / expected.size
    error = np.abs(held.pnl(market, moves[:SAMPLED]) - expected).max() / np.abs(expected).max()
    print(f"one {kind}: {ours * 1e9:.1f} ns, and {theirs * 1e6:.2f} µs in QuantLib")
    harness.at_most(f"{kind}s, largest difference over largest P&L", error, 1e-8)
    harness.at_least(f"{kind}s, times faster", theirs / ours, target)
    return theirs


def main() -> None:
    arguments = harness.parser(__doc__)
    arguments.add_argument("--estimator", default="hs")
    arguments.add_argument("--keep", type=Path, help="write the project here, and leave it")
    options, random = arguments.parse_args(), np.random.default_rng(0)
    rows = contracts(random)
    each = {
        kind: compare(rows, kind, target, random)
        for kind, target in (("option", 100), ("bond", 15))
    }
    with tempfile.TemporaryDirectory() as temporary:
        folder = options.keep or Path(temporary)
        folder.mkdir(exist_ok=True)
        write_project(folder, rows, random)
        (folder / "varflow.toml").write_text(CONFIG.format(estimator=options.estimator))
        usage = harness.run_command(
            harness.VARFLOW, "run", folder / "varflow.toml", "--direct", "--full"
        )
        forecasts = pd.read_parquet(folder / "store" / "latest" / "forecasts")
    made = forecasts[forecasts["var"].notna()].groupby("series")["date"].nunique()
    loop = made.min() * SCENARIOS * sum(COUNTS[kind] * seconds for kind, seconds in each.items())
    print(
        f"{len(made)} series with at least {made.min()} days of forecasts, stress tests and capital"
    )
    print(
        f"the command: {usage.cpu:.1f} s ({usage.wall:.1f} s by the clock); the loop: {loop:,.0f} s"
    )
    harness.at_least("the whole command, times faster", loop / usage.cpu, 20)
    harness.at_most("its peak memory in MB", usage.peak_megabytes, 2000)


if __name__ == "__main__":
    main()
