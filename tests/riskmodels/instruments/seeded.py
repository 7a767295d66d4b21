"""A seeded market in dollars and yen, and seeded instruments on it. The book is in dollars."""

import numpy as np

from varflow.riskmodels.factors.base import Factor
from varflow.riskmodels.factors.market import Factors, Market
from varflow.riskmodels.instruments.positions import Positions

TENORS = {"UST": [1 / 12, 0.25, 0.5, 1, 2, 5, 10, 30], "JGB": [1.0, 2, 5, 10, 20, 40]}
CURVES = {"USD": "UST", "JPY": "JGB"}
FACTORS = Factors(
    "USD",
    [
        *(Factor("fx", "JPY"), Factor("price", "SPX"), Factor("price", "N225")),
        Factor("volatility", "VIX"),
        *(Factor("rate", name, (tenor,)) for name in TENORS for tenor in TENORS[name]),
    ],
    CURVES,
)
FX, SPOT, VIX = {"USD": 0, "JPY": 1}, {"SPX": 2, "N225": 3}, 4


def market(date="2024-02-29", seed=0):
    """The yen's short rates are negative."""
    noise = np.random.default_rng(seed).normal(0, 0.001, 14)
    rates = np.append(np.linspace(0.055, 0.04, 8), np.linspace(-0.005, 0.02, 6)) + noise
    return Market(np.datetime64(date), FACTORS, np.append([1, 1 / 150, 5000, 39000, 0.18], rates))


def moves(count, seed=1):
    scale = np.append([0, 0.03, 0.08, 0.08, 0.4], np.full(14, 0.005))
    return np.random.default_rng(seed).standard_normal((count, len(scale))) * scale


def moved(market, move):
    is_rate = np.array([factor.kind == "rate" for factor in FACTORS.all])
    levels = np.where(is_rate, market.levels + move, market.levels * np.exp(move))
    return Market(market.date, FACTORS, levels)


def bonds(count, today, seed=2):
    random = np.random.default_rng(seed)
    currency = random.choice(list(CURVES), count)
    maturity = today + random.integers(1, 45 * 365, count)
    month_end = (maturity.astype("M8[M]") + 1).astype("M8[D]") - 1
    return Positions.of(
        symbol=[CURVES[each] for each in currency],
        type="bond",
        currency=currency,
        quantity=random.normal(0, 1e6, count),
        coupon=random.choice([0, 0.1, 2.375, 8], count),
        frequency=random.choice([1, 2, 4, 12], count),
        maturity=np.where(random.random(count) < 0.3, month_end, maturity),
        spread=random.choice([0, -20, 150], count),
    )


def options(count, market, seed=3):
    random = np.random.default_rng(seed)
    symbol = random.choice(list(SPOT), count)
    days = np.exp(random.uniform(0, np.log(4000), count)).astype(int)
    quoted = random.random(count) < 0.7
    spot = market.levels[[SPOT[each] for each in symbol]]
    return Positions.of(
        symbol=symbol,
        type="option",
        currency=np.where(symbol == "SPX", "USD", "JPY"),
        quantity=random.normal(0, 50, count),
        multiplier=100.0,
        right=random.choice(["call", "put"], count),
        strike=spot * np.exp(random.normal(0, 0.2, count) * np.sqrt(days / 365)),
        expiry=market.date + days,
        volatility=np.where(quoted, "VIX", ""),
        fixed_volatility=np.where(quoted, np.nan, random.uniform(10, 90, count)),
        dividend_yield=random.uniform(0, 4, count),
    )


def forwards(count, today, seed=4):
    random = np.random.default_rng(seed)
    return Positions.of(
        symbol=["JPY"] * count,
        type="forward",
        currency="JPY",
        quantity=random.normal(0, 1e8, count),
        strike=1 / random.uniform(120, 170, count),
        expiry=today + random.integers(1, 2000, count),
    )
