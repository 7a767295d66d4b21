"""Write the made-up prices of the tutorial and of the guide to your own book.

Every company is invented. Its returns follow one common GARCH market, plus noise of its own.
"""

from pathlib import Path

import exchange_calendars
import numpy as np
import pandas as pd

HERE = Path(__file__).parent
DAYS = pd.bdate_range("2020-01-02", "2025-06-26", name="Date")
# Each series' first price, its beta to the market, and the daily deviation of its own noise.
SERIES = {
    "ACME": (40.0, 1.1, 0.009),
    "BOLT": (85.0, 1.4, 0.013),
    "CORA": (22.0, 0.7, 0.008),
    "INDEX": (3000.0, 1.0, 0.0),
    "DOVE": (640.0, 0.8, 0.010),
    "GBPUSD": (1.3, 0.1, 0.004),
}


def market_returns(random: np.random.Generator) -> np.ndarray:
    returns, variance = [], 1e-4
    for shock in random.standard_t(7, len(DAYS)) * np.sqrt(5 / 7):
        returns.append(np.sqrt(variance) * shock)
        variance = 2e-6 + 0.08 * returns[-1] ** 2 + 0.9 * variance
    return np.array(returns) + 3e-4


def trading_days(prices: pd.DataFrame, exchange: str) -> pd.DataFrame:
    return prices[prices.index.isin(exchange_calendars.get_calendar(exchange).sessions)]


def main() -> None:
    random = np.random.default_rng(7)
    market = market_returns(random)
    prices = pd.DataFrame(index=DAYS)
    for symbol, (first, beta, noise) in SERIES.items():
        returns = beta * market + noise * random.standard_normal(len(DAYS))
        prices[symbol] = (first * np.exp(returns.cumsum())).round(4 if symbol == "GBPUSD" else 2)

    new_york = trading_days(prices, "XNYS")
    new_york["ACME"].rename("Close").to_csv(HERE / "tutorial" / "ACME.csv")
    new_york[["BOLT", "CORA", "INDEX"]].to_csv(HERE / "tutorial" / "others.csv")

    recent = prices["2021":]
    trading_days(recent, "XNYS")[["ACME", "INDEX"]].to_csv(HERE / "book" / "new_york.csv")
    trading_days(recent, "XLON")[["DOVE"]].to_csv(HERE / "book" / "london.csv")
    recent[["GBPUSD"]].to_csv(HERE / "book" / "rates.csv")


if __name__ == "__main__":
    main()
