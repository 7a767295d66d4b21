"""A made-up market with a crisis, books on it, and a plain valuation of one of them."""

from functools import cache

import numpy as np
import pandas as pd
from scipy.special import ndtr

from varflow.data.readers.positions.reader import PositionReader
from varflow.riskmodels.books.build import assemble
from varflow.riskmodels.factors.data import FactorGrid, MarketData, Quotes

DATES = pd.bdate_range("2006-06-01", "2010-05-31")
TODAY = DATES[-1]
TENORS = {"UST 1Y": 1.0, "UST 10Y": 10.0}
POSITIONS = pd.DataFrame(
    [
        {"desk": "Cash", "symbol": "BIG", "quantity": 9000},
        {"desk": "Cash", "symbol": "SMALL", "quantity": -2000},
        {"desk": "Cash", "symbol": "YOUNG", "quantity": 800, "proxy": "BIG"},
        {"desk": "Macro", "symbol": "WHEAT", "quantity": 3000},
        {"desk": "Macro", "symbol": "PLN", "quantity": 1e6, "type": "cash"},
        {"desk": "Macro", "symbol": "UST", "quantity": 3e6, "type": "bond", "coupon": 0}
        | {"maturity": "2015-05-29"},
        *(
            {"desk": "Options", "symbol": "BIG", "quantity": -4000, "type": "option", "strike": 100}
            | {"right": "put", "expiry": expiry, "volatility": "VOL"}
            for expiry in ("2011-06-17", "2010-06-18")
        ),
    ]
)


@cache
def levels():
    """Everything but the rates ends at a round level. Autumn 2008 is three times as volatile."""
    random = np.random.default_rng(7)
    scale = np.where((DATES > "2008-09") & (DATES < "2009-03"), 3, 1)[:, None]
    shocks = scale * (random.standard_t(5, (len(DATES), 1)) + random.normal(size=(len(DATES), 9)))
    paths = np.cumsum(shocks, axis=0) - shocks.sum(axis=0)
    sizes = {"BIG": 0.006, "SMALL": 0.01, "YOUNG": 0.012, "WHEAT": 0.008, "INDEX": 0.005}
    frame = pd.DataFrame(100 * np.exp(paths[:, :5] * list(sizes.values())), DATES, list(sizes))
    frame["PLN"], frame["VOL"] = (
        0.3 * np.exp(0.004 * paths[:, 5]),
        0.2 * np.exp(-0.02 * paths[:, 6]),
    )
    frame[list(TENORS)] = [0.02, 0.04] + 3e-4 * paths[:, 7:]
    frame.loc[:"2008-12-31", "YOUNG"] = np.nan
    return frame


def market_data(frame):
    def grid(*names, points=((),)):
        series = (frame[name].dropna() for name in names)
        quotes = (Quotes(x.index.to_numpy("M8[D]"), x.to_numpy(), x.to_numpy()) for x in series)
        return FactorGrid(dict(zip(points, quotes, strict=True)), "USD")

    grids = {"price": {name: grid(name) for name in frame if name not in ("PLN", "VOL", *TENORS)}}
    if "VOL" in frame:
        grids["fx"] = {"PLNUSD": grid("PLN")}
        grids["volatility"] = {"VOL": grid("VOL")}
        grids["rate"] = {"UST": grid(*TENORS, points=[(1.0,), (10.0,)])}
    return MarketData(grids)


def make_book(positions=POSITIONS, frame=None, also=(), opened="2009-01-02"):
    data = market_data(levels() if frame is None else frame)
    ledger = PositionReader("fund", "USD", data.grids["price"]).frame(
        positions.assign(date=opened), "rows"
    )

    def weekdays(first, last):
        return pd.bdate_range(first, last).to_numpy("M8[D]")

    return assemble("fund", ledger, data, "USD", weekdays, also)[0]


@cache
def moves(days):
    """Log moves, and differences of rates. YOUNG takes BIG's until it has its own."""
    frame = levels()
    daily = np.log(frame.drop(columns=list(TENORS))).join(frame[list(TENORS)]).diff()[1:]
    return daily.fillna({"YOUNG": daily["BIG"]}).rolling(days).sum().dropna()


def plain_pnl(moved, today=TODAY):
    """Scenarios by the rows of POSITIONS. A factor that `moved` lacks stays still."""
    now, after = levels().loc[today].to_dict(), {}
    columns = dict(zip(moved.columns, moved.to_numpy().T, strict=True))
    for name, level in now.items():
        move = columns.get(name, np.zeros(len(moved)))
        after[name] = level + move if name in TENORS else level * np.exp(move)
    return pd.DataFrame(plain_values(after, today) - plain_values(now, today), moved.index)


def plain_values(at, today):
    def discount(date):
        years = (pd.Timestamp(date) - today).days / 365
        weight = np.clip((years - 1) / 9, 0, 1)
        return years, np.exp(-years * ((1 - weight) * at["UST 1Y"] + weight * at["UST 10Y"]))

    def put(expiry):
        years, factor = discount(expiry)
        deviation = at["VOL"] * np.sqrt(years)
        d1 = np.log(at["BIG"] / (100 * factor)) / deviation + deviation / 2
        return 100 * factor * ndtr(deviation - d1) - at["BIG"] * ndtr(-d1)

    units = [at[name] for name in POSITIONS["symbol"][:5]]
    units += [discount("2015-05-29")[1], put("2011-06-17"), put("2010-06-18")]
    return np.column_stack(units) * POSITIONS["quantity"].to_numpy()


def rows_of(series):
    return POSITIONS.index[("fund/" + POSITIONS["desk"]).str.startswith(series)]
