"""Traded books on files, and their valuation in plain pandas."""

import numpy as np
import pandas as pd

from tests.books import markets
from tests.projects import Project
from varflow.api.market_frames import markets_from_frames
from varflow.data.config.portfolios import Portfolio
from varflow.data.readers.positions.reader import PositionReader
from varflow.riskmodels.books.desk import desks
from varflow.riskmodels.books.notices import book_notices
from varflow.riskmodels.core.block import Block, Settings
from varflow.riskmodels.engine.forecast import forecast_block
from varflow.riskmodels.engine.plan import ForecastPlan
from varflow.riskmodels.engine.rows import forecast_rows, with_outcomes
from varflow.riskmodels.estimators.registry import ESTIMATORS
from varflow.tasks.books import open as opening

CURRENCIES = {"A": "USD", "B": "EUR", "C": "GBp", "D": "USD"}
SETTINGS = """
estimators = ["hs", "hw"]
holding_methods = ["moving_window"]
window = 100
fit_window = 250
"""


def world(days=420, seed=0):
    """Closes of A to D, of which B misses some days and D lists late, and the ECB's rates."""
    frames = markets(days - 1, count=6, seed=seed)
    closes = pd.DataFrame({name: each.set_index("date")["close"] for name, each in frames.items()})
    rates = pd.DataFrame({"USD": (closes.pop("E") / 100) ** 0.5 * 1.1})
    rates["GBP"] = (closes.pop("F") / 100) ** 0.5 * 0.85
    closes.iloc[7:-20:23, 1] = np.nan
    closes.iloc[: days - 130, 3] = np.nan
    return closes, rates


def trading(closes, seed=0, every=15, days=90):
    """Long and short positions on three desks, restated every few days."""
    random = np.random.default_rng(seed)
    held = [
        ("Equities/US", "A", "stock", 1),
        ("Equities/US", "D", "stock", 1),
        ("Equities/Europe", "B", "stock", 1),
        ("Equities/Europe", "C", "stock", 1),
        ("Macro", "B", "future", 10),
        ("Macro", "GBP", "cash", 1),
    ]
    rows = [
        (date, *each, int(random.integers(-500, 1500)) * (100 if each[1] == "C" else 1))
        for date in closes.index[-days::every]
        for each in held
    ]
    return pd.DataFrame(rows, columns=["date", "desk", "symbol", "type", "multiplier", "quantity"])


def open_book(positions, closes, rates=None, currencies=CURRENCIES, calendar="A", base="EUR"):
    """The book `fund` in dollars, from frames, and all that there is to say of it."""
    stated = {symbol: each for symbol, each in currencies.items() if symbol in closes}
    data = markets_from_frames(closes, stated, rates, base, None, {}, "par", {})
    ledger = PositionReader("fund", "USD", data.symbols()).frame(positions, "positions")
    portfolio = Portfolio(name="fund", path=".", calendar=calendar)
    book, notices = opening.open_book(portfolio, "USD", ledger, data)
    return book, [*notices, *book_notices(book, 250)]


def desk_of(book, name="fund"):
    return next(each for each in desks(book) if each.name == name)


def desk_forecasts(
    book, estimators=("hs",), horizons=(1,), methods=("moving_window",), names=None, **settings
):
    """The `forecasts` rows of some of a book's series, or of all."""
    chosen = {name: ESTIMATORS.get(name, name) for name in estimators}
    plan = ForecastPlan(
        chosen, horizons, methods, Settings(**{"window": 100, "fit_window": 250} | settings)
    )
    parts = [
        with_outcomes(forecast_rows(block, plan, forecast_block(block, plan)), desk)
        for desk in desks(book)
        if names is None or desk.name in names
        for block in (Block(desk, days, plan.settings) for days in plan.years(desk).values())
    ]
    rows = pd.concat(parts, ignore_index=True)
    return rows.astype(
        dict.fromkeys(["series", "estimator", "holding_method", "status", "reason"], "str")
    )


class Fund(Project):
    """A project whose book `fund` is kept in dollars, on the dates of A."""

    def __init__(self, folder, settings=SETTINGS, keys="", days=420):
        self.keys = keys
        super().__init__(folder, settings)
        self.closes, self.rates = world(days)
        self.positions = trading(self.closes)
        self.write()

    def configure(self, settings):
        sources = "".join(
            f'[[sources]]\npath = "prices/{symbol}.csv"\ncurrency = "{currency}"\n'
            "forecast = false\n"
            for symbol, currency in CURRENCIES.items()
        )
        self.config.write_text(
            f'{settings}\n{sources}[[sources]]\npath = "ecb.csv"\nkind = "fx"\nbase = "EUR"\n'
            '[[portfolios]]\nname = "fund"\npath = "positions*.csv"\ncurrency = "USD"\n'
            f'calendar = "A"\n{self.keys}'
        )

    def write(self):
        for symbol, closes in self.closes.items():
            self.write_prices(symbol, closes.dropna().rename("close").reset_index())
        self.rates.to_csv(self.folder / "ecb.csv")
        self.positions.to_csv(self.folder / "positions.csv", index=False)


class PlainBook:
    """Values a book row by row. `rates` are units for one euro, and the book is in dollars."""

    def __init__(self, positions, closes, adjusted, rates, currencies, calendar, proxies):
        def on_calendar(frame):
            return frame.ffill().reindex(calendar, method="ffill")

        self.positions, self.currencies = positions, currencies
        self.closes, rates = on_calendar(closes), on_calendar(rates.assign(EUR=1.0))
        self.dollars = rates.rdiv(rates["USD"], axis=0)
        self.moves = np.log(on_calendar(adjusted)).diff()
        for symbol, proxy in proxies.items():
            self.moves[symbol] = self.moves[symbol].fillna(self.moves[proxy])
        self.fx_moves = np.log(self.dollars).diff()

    def pnl(self, date, desk="", horizon=1):
        """The desk's positions on `date` under the move that ends on each day."""
        dated = self.positions[self.positions["date"] <= date]
        rows = dated[(dated["date"] == dated["date"].max()) & dated["desk"].str.startswith(desk)]
        total = 0.0
        for row in rows.itertuples():
            is_cash = row.type == "cash"
            currency = row.symbol if is_cash else self.currencies[row.symbol]
            close = 1.0 if is_cash else self.closes.loc[date, row.symbol]
            if currency == "GBp":
                currency, close = "GBP", close / 100
            value = row.quantity * row.multiplier * close * self.dollars.loc[date, currency]
            f = self.fx_moves[currency].rolling(horizon).sum()
            r = 0.0 if is_cash else self.moves[row.symbol].rolling(horizon).sum()
            growth = (np.exp(r) - 1) * np.exp(f) if row.type == "future" else np.exp(r + f) - 1
            total = total + value * growth
        return total

    def check(self, rows, window):
        """Rows of `forecasts` by `hs`, with overlapping sums beyond one day."""
        assert len(rows)
        for row in rows.itertuples():
            pnl = self.pnl(row.date, row.series.partition("/")[2], row.horizon)
            rank = int(np.ceil(round(window * (1 - row.level), 9)))
            var = -np.sort(pnl[: row.date].iloc[-window:])[rank - 1]
            realized = pnl.shift(-row.horizon)[row.date]
            np.testing.assert_allclose([row.var, row.realized], [var, realized], 1e-9, 1e-7)
