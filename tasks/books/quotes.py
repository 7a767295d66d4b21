"""The closes and exchange rates of a ledger's dates, before there is a book or a calendar."""

from functools import cache

import numpy as np

from varflow.riskmodels.books.ledger import Ledger
from varflow.riskmodels.books.price_checks import TOLERANCE
from varflow.riskmodels.core.errors import InputError
from varflow.riskmodels.core.numerics import Bools, Floats, Ints, Texts
from varflow.riskmodels.factors.base import Factor
from varflow.riskmodels.factors.data import MarketData, latest_rows
from varflow.riskmodels.factors.fx import FX, major_unit
from varflow.riskmodels.factors.price import PRICE

_FOR_EVER = np.datetime64("2200-01-01")


class RowQuotes:
    """Market data for the rows of a `ledger`. Those of an undated one take the latest."""

    def __init__(self, ledger: Ledger, data: MarketData, home: str) -> None:
        self.ledger = ledger
        self.prices = PRICE.grids(data)
        self.home = home
        self._data = data
        dates = np.where(np.isnat(ledger.described), _FOR_EVER, ledger.described)
        self._days, self._day = np.unique(dates, return_inverse=True)
        self._order = np.argsort(ledger.security, kind="stable")
        self._starts = np.searchsorted(
            ledger.security[self._order], np.arange(len(ledger.securities) + 1)
        )
        self._rates = cache(self._daily_rates)

    def rows_of(self, security: int) -> Ints:
        return self._order[self._starts[security] : self._starts[security + 1]]

    def rates(self, currency: str, rows: Ints) -> Floats:
        """Return the value of one unit of a currency, or of a minor unit, with NaN for none."""
        major, unit = major_unit(currency or self.home)
        return self._rates(major.upper())[self._day[rows]] * unit

    def rates_of(self, currencies: Texts) -> Floats:
        """Return each row's rate for its security's entry in `currencies`, in major units."""
        found = np.ones(len(self.ledger.security))
        for currency in set(currencies) - {"", self.home}:
            rows = np.flatnonzero((currencies == currency)[self.ledger.security])
            found[rows] = self.rates(major_unit(currency)[0], rows)
        return found

    def closes(self, symbol: str, rows: Ints) -> Floats:
        """Return the close of each row's date and the one before it, as 2 by rows."""
        quotes = self.prices[symbol].points[()]
        latest = latest_rows(quotes.dates, self._days[self._day[rows]])
        return np.append(quotes.levels, [np.nan, np.nan])[np.array([latest, latest - 1])]

    def currency(self, symbol: str, security: int) -> str:
        """Return the unit of a series' prices: its source's, its row's or its exchange's."""
        stated = str(self.ledger.securities.currency[security])
        if (grid := self.prices.get(symbol)) is None:
            return stated or self.home
        return grid.currency or stated or major_unit(grid.listed_in)[0] or self.home

    def agrees(self, symbol: str, security: int, within: float = TOLERANCE) -> bool | None:
        """Whether a security's rows state the price of a series, or None if they state none.

        The newest row decides, or else most of them. A price may be in pounds or pence, and in
        the series' currency or the book's.
        """
        ledger, rows = self.ledger, self.rows_of(security)
        currency = self.currency(symbol, security)
        stated = ledger.securities.currency[security]
        if stated and major_unit(stated)[0].upper() != major_unit(currency)[0].upper():
            return False
        with np.errstate(all="ignore"):
            each = np.abs(ledger.market_value[rows] / ledger.quantity[rows])
        each /= np.nan_to_num(ledger.securities.term("multiplier")[security], nan=1)
        theirs = np.array([ledger.price[rows], each])
        closes = self.closes(symbol, rows)
        if not (known := (theirs > 0).any(axis=0) & ~np.isnan(closes[0])).any():
            return None
        units: list[Floats | float] = [1, major_unit(currency)[1], self.rates(currency, rows)]
        if currency == "GBP":  # a file may have pence and the series pounds, or the reverse
            units += [100, 0.01]
        ours = np.concatenate([closes * unit for unit in units])
        near = is_near(theirs[:, None, known], ours[None, :, known], within).any(axis=0).any(axis=0)
        return bool(np.ravel(near)[-1] or near.mean() > 0.5)

    def _daily_rates(self, currency: str) -> Floats:
        calendar = np.append(self._days[0] - 1, self._days)
        try:
            return FX.daily(Factor(FX.name, currency), self._data, self.home, calendar).levels
        except InputError:
            return np.full(len(self._days), np.nan)


def is_near(theirs: Floats, ours: Floats | float, within: float = TOLERANCE) -> Bools:
    return np.asarray(np.abs(theirs - ours) <= within * np.abs(ours))
