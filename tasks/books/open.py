"""From a ledger and the run's series to a book on its calendar."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from varflow.data.config.factors import FactorOptions
from varflow.data.market.bars import CLOSE, Bars
from varflow.data.market.calendars import main_exchange, sessions
from varflow.data.market.exchanges import WEEKDAYS, schedule_of
from varflow.riskmodels.books.book import Book
from varflow.riskmodels.books.build import Calendar, assemble
from varflow.riskmodels.books.ledger import Ledger
from varflow.riskmodels.core.errors import InputError, unknown
from varflow.riskmodels.core.notice import Notice, note, warning
from varflow.riskmodels.factors.base import MarketData, Quotes
from varflow.riskmodels.factors.fx import major_unit
from varflow.tasks.books.curves import zero_curves

DEFAULT_CURRENCY = "USD"
_NO_PRICES = {
    "yield": 'is a yield; hold a bond on a source with kind = "curve"',
    "curve": "is a point of a curve; hold a bond on the curve",
    "fx": "is an exchange rate; hold cash or a forward in its currency",
    "volatility": "is a volatility, which cannot be held; an option can name it",
}


@dataclass(frozen=True, eq=False)
class SourceSeries:
    """The `series` that books may hold, in the order of their sources, and what those say of each.

    `failures` has the symbols that could not be read.
    """

    series: Mapping[str, Bars]
    options: Mapping[str, FactorOptions]
    failures: Iterable[str] = ()
    notices: list[Notice] = field(default_factory=list)

    @cached_property
    def data(self) -> MarketData:
        by_kind: dict[str, dict[str, Quotes]] = {"price": {}, "fx": {}, "volatility": {}}
        unusable = {symbol: f"the prices of {symbol} could not be read" for symbol in self.failures}
        tenors = []
        for symbol, bars in self.series.items():
            options = self.options.get(symbol, FactorOptions())
            if bars.kind in _NO_PRICES:
                unusable[symbol] = f"{symbol} {_NO_PRICES[bars.kind]}"
            if not len(bars.dates):
                unusable[symbol] = f"{symbol} has no prices up to the as-of date"
            elif bars.kind == "curve":
                tenors.append((bars, options))
            elif bars.kind != "yield":
                by_kind.get(bars.kind, by_kind["price"])[symbol] = _quotes(bars, options)
        curves, doubts = zero_curves(tenors)
        self.notices.extend(doubts)
        return MarketData(by_kind["price"], by_kind["fx"], by_kind["volatility"], curves, unusable)

    def symbols(self) -> set[str]:
        """Those that a position may name."""
        return {*self.series, *self.failures, *self.data.curves}

    def home_currency(self, name: str, stated: str | None) -> tuple[str, list[Notice]]:
        """A book's currency: as stated, or else the only one that the sources name."""
        if stated:
            return stated, []
        named = {major_unit(each.currency)[0] for each in self.options.values() if each.currency}
        currency = next(iter(named)) if len(named) == 1 else DEFAULT_CURRENCY
        text = f"{name} states no `currency`, so it is kept in {currency}"
        return currency, [(warning if len(named) > 1 else note)("currency_assumed", name, text)]

    def open(
        self,
        name: str,
        ledger: Ledger,
        currency: str,
        calendar: str | None,
        also: Iterable[str] = (),
        span: tuple[np.datetime64, np.datetime64] | None = None,
    ) -> tuple[Book, list[Notice]]:
        """The book and its notices. `also` and `span` are as in `assemble`."""
        days = self._calendar(calendar or main_exchange(currency) or WEEKDAYS)
        return assemble(name, ledger, self.data, currency, days, also, span)

    def _calendar(self, name: str) -> Calendar:
        if name in self.series or name in self.data.curves:
            dates = (self.data.curves.get(name) or self.series[name]).dates
            return lambda first, last: dates[(dates >= first) & (dates <= last)]
        if not is_exchange(name):
            nearest = unknown("symbol", name, self.series)
            raise InputError(f"`calendar` is no exchange's code, such as 'XNYS', and an {nearest}")
        return partial(sessions, name)


def is_exchange(name: str) -> bool:
    try:
        schedule_of(name)
    except InputError:
        return False
    return True


def _quotes(bars: Bars, options: FactorOptions) -> Quotes:
    close = bars.values[:, CLOSE] / (100 if bars.kind == "volatility" else 1)
    dates = bars.dates.astype("datetime64[D]", copy=False)
    return Quotes(dates, close, bars.steady.levels, options.currency or "", bars.kind == "return")
