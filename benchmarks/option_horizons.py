"""The 10- and 20-day 99% VaR of rolled S&P 500 options from 2005 to 2023, and its exceptions.

On the first day of each month every desk rolls into options of three months, which are valued at
the VIX. The puts are 5% out of the money, and the straddle is at the money. Outcomes overlap, so
daily forecasts tell little more than weekly ones. The bought puts are tried a quarter as often.
"""

import harness
import numpy as np
import pandas as pd
from option_markets import book_of, closes, indices, treasury_curve

from varflow.riskmodels.books.desk import Desk, desks
from varflow.riskmodels.core.block import Block, Settings
from varflow.riskmodels.estimators.factor_fhs import FactorFhs

LEGS = [
    ("sold puts", "put", 0.95, -1),
    ("sold straddle", "put", 1.0, -1),
    ("sold straddle", "call", 1.0, -1),
    ("bought puts", "put", 0.95, 1),
]
HORIZONS = [10, 20]


def positions(index: pd.Series) -> pd.DataFrame:
    days = index["2005":].index
    rows = [
        (day, desk, right, share * index[day], size, day + pd.Timedelta(days=91))
        for day in days[~days.to_period("M").duplicated()]
        for desk, right, share, size in LEGS
    ]
    frame = pd.DataFrame(rows, columns=["date", "desk", "right", "strike", "quantity", "expiry"])
    return frame.assign(symbol="SP500", type="option", multiplier=100, volatility="VIX")


def record(desk: Desk, every: int) -> pd.DataFrame:
    rows = []
    for day in range(desk.opened, len(desk) - max(HORIZONS), every):
        block = Block(desk, np.array([day]), Settings(levels=(0.99,)))
        positions, market, _ = desk.snapshot(day)
        gross = block.history.exposures(block.days)[0]
        premium = positions.values(market).sum()
        one_day = FactorFhs().one_day(block).var[0, 0]
        for horizon in HORIZONS:
            realized = desk.position_pnl(day, np.array([day + horizon]), horizon).sum()
            simulated = FactorFhs().simulate(block, horizon).var[0, 0]
            for rule, var in (("simulation", simulated), ("√time", one_day * np.sqrt(horizon))):
                rows.append((horizon, rule, var * gross, realized, premium))
    frame = pd.DataFrame(rows, columns=["horizon", "rule", "var", "realized", "value"])
    return frame.assign(desk=desk.name.partition("/")[2])


def main() -> None:
    arguments = harness.parser(__doc__)
    arguments.add_argument("--every", type=int, default=5, help="the days between forecasts")
    options = arguments.parse_args()
    data = options.data
    index = closes(data / "options" / "SP500.csv")["2000":]
    market = index, indices(data, {"VIX": "VIX"}), treasury_curve(data, "2000")
    rows = pd.concat(
        record(desk, options.every * (4 if "bought" in desk.name else 1)).assign(
            time_passes=time_passes
        )
        for time_passes in (False, True)
        for desk in desks(book_of(positions(index), *market, time_passes=time_passes))[1:]
    )
    rows["percent"] = 100 * (rows["realized"] < -rows["var"])
    table = rows.pivot_table("percent", ["desk", "time_passes"], ["rule", "horizon"])
    print(table.round(2))
    sold = table.drop("bought puts")["simulation"].to_numpy()
    harness.at_least("the fewest exceptions of sold options, in percent", sold.min(), 0.4)
    harness.at_most("the most", sold.max(), 1.6)
    bought = rows[(rows["desk"] == "bought puts") & (rows["rule"] == "simulation")]
    excess = (bought["var"] - bought["value"]).max()
    harness.at_most("a bought put's VaR less its premium, to the cent", round(excess, 2), 0)


if __name__ == "__main__":
    main()
