"""American options against QuantLib, for accuracy and for speed; and a long simulation's memory.

The options are seeded: calls and puts of a week to three years, at volatilities from 8% to 100%,
with dividends, at rates of 4.5%, 0.1% and -0.5%. Scenarios move the price,
the volatility and the curve. QuantLib's options are built once and share their quotes, which is its
quickest use from Python. It is timed on a sample of the scenarios, and is not asked for the
implied volatility. varflow's time includes that.
"""

import sys

import harness
import numpy as np
import pandas as pd
import QuantLib as ql

import varflow
from varflow.riskmodels.core.numerics import Floats
from varflow.riskmodels.factors.base import Factor
from varflow.riskmodels.factors.market import Factors, Market
from varflow.riskmodels.instruments.base import Stated
from varflow.riskmodels.instruments.positions import Positions

OPTIONS, SCENARIOS = 200, 1000
TODAY = np.datetime64("2024-06-28")
A_DAY = np.array(
    [0, 0.015, 0.04, 0.0006]
)  # the deviations of the book's currency and three factors


def seeded(random: np.random.Generator, count: int, dividends: bool) -> pd.DataFrame:
    days = np.exp(random.uniform(np.log(7), np.log(1095), count)).astype(int)
    volatility = np.exp(random.uniform(np.log(8), np.log(100), count))
    width = volatility / 100 * np.sqrt(days / 365)
    terms = {
        "symbol": "S",
        "right": random.choice(["call", "put"], count),
        "strike": 100 * np.exp(width * random.normal(size=count)),
        "expiry": TODAY + days,
        "implied_volatility": volatility,
        "dividend_yield": random.uniform(0, 6, count) * (dividends | (random.random(count) < 0.7)),
    }
    return pd.DataFrame(terms).assign(type="option", style="american", currency="USD")


def market_at(rate: float) -> Market:
    named = [Factor("price", "S"), Factor("volatility", "VOL"), Factor("rate", "UST", (1.0,))]
    return Market(TODAY, Factors("USD", named, {"USD": "UST"}), np.array([1, 100, 0.2, rate]))


def by_quantlib(rows: pd.DataFrame, rate: float, moves: Floats, scheme: object) -> Floats:
    """Return the values as scenarios by options."""
    today = ql.Date(str(TODAY), "%Y-%m-%d")
    ql.Settings.instance().evaluationDate = today
    count = ql.Actual365Fixed()
    spot, zero, level = ql.SimpleQuote(100), ql.SimpleQuote(rate), ql.SimpleQuote(1)
    curve = ql.YieldTermStructureHandle(ql.FlatForward(today, ql.QuoteHandle(zero), count))
    values = np.empty((len(moves), len(rows)))
    for place, row in enumerate(rows.itertuples()):
        yields = ql.YieldTermStructureHandle(ql.FlatForward(today, row.dividend_yield / 100, count))
        surface = ql.BlackConstantVol(today, ql.NullCalendar(), ql.QuoteHandle(level), count)
        process = ql.BlackScholesMertonProcess(
            ql.QuoteHandle(spot), yields, curve, ql.BlackVolTermStructureHandle(surface)
        )
        payoff = ql.PlainVanillaPayoff(getattr(ql.Option, row.right.title()), row.strike)
        expiry = ql.Date(f"{row.expiry:%F}", "%Y-%m-%d")
        option = ql.VanillaOption(payoff, ql.AmericanExercise(today, expiry))
        option.setPricingEngine(ql.QdFpAmericanEngine(process, scheme))
        levels = np.exp(moves[:, 1:3]) * [100, row.implied_volatility / 100]
        for scenario, (price, volatility) in enumerate(levels.tolist()):
            spot.setValue(price)
            level.setValue(volatility)
            zero.setValue(rate + moves[scenario, 3])
            values[scenario, place] = option.NPV()
    return values


def held(rows: pd.DataFrame) -> Positions:
    return Positions.of(quantity=1, volatility="VOL", **{name: rows[name] for name in rows})


def accuracy(random: np.random.Generator) -> None:
    """The scenarios are none, and then of the size of a day, a month and a crisis."""
    worst = np.zeros(2)
    for rate in (0.045, 0.001, -0.005):
        rows = seeded(random, OPTIONS, dividends=False)
        moves = np.repeat([0, 1, 5, 12], [1, 6, 6, 6])[:, None] * A_DAY
        moves *= random.normal(size=moves.shape)
        ours = held(rows).values(market_at(rate)) + held(rows).pnl(market_at(rate), moves)
        theirs = by_quantlib(rows, rate, moves, ql.QdFpAmericanEngine.accurateScheme())
        errors = np.abs(ours - theirs) / rows["strike"].to_numpy()
        worst = np.maximum(worst, [errors[0].max(), errors[1:].max()])
    harness.at_most("the largest error today, over the strike", worst[0], 1e-4)
    harness.at_most("the largest in a scenario", worst[1], 1e-4)


def speed(random: np.random.Generator) -> None:
    """Every option has a dividend, so that none is in effect European."""
    rows = seeded(random, OPTIONS, dividends=True)
    market = market_at(0.045)
    moves = A_DAY * random.standard_t(5, size=(SCENARIOS, len(A_DAY))) * np.sqrt(3 / 5)
    ((option, _, terms),) = held(rows).securities.by_type()
    stated = Stated(option.quote(terms, market), np.full(OPTIONS, np.nan))
    fast = ql.QdFpAmericanEngine.fastScheme()
    ours, theirs = np.min(
        [
            (
                harness.cpu_seconds(
                    lambda: option.pnl(option.calibrate(terms, market, stated), market, moves)
                ),
                harness.cpu_seconds(lambda: by_quantlib(rows, 0.045, moves[:50], fast))
                * SCENARIOS
                / 50,
            )
            for _ in range(5)
        ],
        axis=0,
    )
    print(f"an option takes {ours / OPTIONS:.5f} s, and {theirs / OPTIONS:.3f} s in QuantLib")
    harness.at_least("times faster than QuantLib's fast scheme", theirs / ours, 100)


def simulate() -> None:
    """Forecast 20 days of 2,000 options on 200 shares, with time passing."""
    random = np.random.default_rng(1)
    dates = pd.bdate_range(end=TODAY, periods=1100)
    walks = np.cumsum(random.standard_t(5, size=(len(dates), 202)) * 0.012, axis=0)
    levels = pd.DataFrame(np.exp(walks - walks[-1]), dates).add_prefix("S")
    rows = seeded(random, 2000, dividends=True).rename(columns={"implied_volatility": "volatility"})
    rows["symbol"] = random.choice(levels.columns[:200], len(rows))
    varflow.portfolio_risk(
        rows.assign(date=TODAY, quantity=random.normal(size=len(rows)), multiplier=100),
        100 * levels.iloc[:, :200],
        currency="USD",
        volatilities=20 * levels["S200"].rename("VIX"),
        curves={"UST": pd.DataFrame({"1Y": 4.5 * levels["S201"], "5Y": 4.4 * levels["S201"]})},
        volatility="VIX",
        time_passes=True,
        calendar="S0",
        estimators=["factor_fhs"],
        horizons=[20],
        holding_methods=["simulation"],
    )


def main() -> None:
    arguments = harness.parser(__doc__)
    arguments.add_argument("parts", nargs="*", default=["accuracy", "speed", "memory"])
    parts = arguments.parse_args().parts
    if "accuracy" in parts:
        accuracy(np.random.default_rng(0))
    if "speed" in parts:
        speed(np.random.default_rng(0))
    if "simulate" in parts:
        simulate()
    if "memory" in parts:
        usage = harness.run_command(sys.executable, __file__, "simulate")
        print(f"the simulation, stress tests and capital take {usage.cpu:.0f} s")
        harness.at_most("its peak memory, in MB", usage.peak_megabytes, 2000)


if __name__ == "__main__":
    main()
