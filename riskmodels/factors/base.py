"""The series that a book's risk factors are made from, each on its own dates."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from varflow.riskmodels.core.numerics import Dates, Floats, Ints


class Quotes(NamedTuple):
    """A series by ascending date. `close` values a position, and `adjusted` gives its moves.

    `currency` is the one that the source states, which may be a minor unit such as "GBp". A series
    that was compounded from returns `is_index`: its close is the price of nothing.
    """

    dates: Dates
    close: Floats
    adjusted: Floats
    currency: str = ""
    is_index: bool = False


class ZeroCurve(NamedTuple):
    """Continuously compounded decimal `rates`, as dates by ascending tenors in years. None is
    NaN: a tenor that a day lacks is read off that day's curve. `changes` are the moves from the
    row before, which leave out the step that a tenor makes when its quotes start or stop."""

    dates: Dates
    tenors: Floats
    rates: Floats
    changes: Floats
    currency: str = ""


@dataclass(frozen=True, eq=False)
class MarketData:
    """By symbol. Volatilities are decimals. The exchange rate "EURUSD" is dollars for one euro.

    The first curve of a currency is the one that discounts it. `unusable` says why a symbol that
    is known cannot be held as a price.
    """

    prices: Mapping[str, Quotes] = field(default_factory=dict)
    exchange_rates: Mapping[str, Quotes] = field(default_factory=dict)
    volatilities: Mapping[str, Quotes] = field(default_factory=dict)
    curves: Mapping[str, ZeroCurve] = field(default_factory=dict)
    unusable: Mapping[str, str] = field(default_factory=dict)

    def discount_curves(self, home: str) -> dict[str, str]:
        """Each currency's curve. One that states no currency is the book's."""
        return {curve.currency or home: name for name, curve in reversed([*self.curves.items()])}

    def route(self, currency: str, home: str) -> list[tuple[str, int]] | None:
        """The fewest exchange rates whose product, each to its power of 1 or −1, is the value of
        `currency` in `home`. None if no rates link the two."""
        routes: dict[str, list[tuple[str, int]]] = {currency: []}
        reached = [currency]
        for here in reached:
            for pair in self.exchange_rates:
                for start, end, power in ((pair[:3], pair[3:], 1), (pair[3:], pair[:3], -1)):
                    if start == here and end not in routes:
                        routes[end] = [*routes[here], (pair, power)]
                        reached.append(end)
        return routes.get(home)


def latest_rows(dates: Dates, calendar: Dates) -> Ints:
    """For each day of the calendar, the last of the `dates` up to it, or −1 before the first."""
    return np.searchsorted(dates.view(np.int64), calendar.view(np.int64), side="right") - 1
