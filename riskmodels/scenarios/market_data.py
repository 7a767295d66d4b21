"""The series that a book's risk factors are made from, each on its own dates."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from varflow.riskmodels.core.numerics import Dates, Floats


class Quotes(NamedTuple):
    """A series by ascending date. `close` values a position, and `adjusted` gives its moves.

    `currency` is the one that the source states, which may be a minor unit such as "GBp".
    """

    dates: Dates
    close: Floats
    adjusted: Floats
    currency: str = ""


class ZeroCurve(NamedTuple):
    """Continuously compounded decimal `rates`, as dates by ascending tenors in years. None is
    NaN: a tenor that a day lacks is read off that day's curve."""

    dates: Dates
    tenors: Floats
    rates: Floats
    currency: str = ""


@dataclass(frozen=True, eq=False)
class MarketData:
    """By symbol. Volatilities are decimals. The exchange rate ("EUR", "USD") is dollars for one
    euro. The first curve of a currency is the one that discounts it."""

    prices: Mapping[str, Quotes] = field(default_factory=dict)
    exchange_rates: Mapping[tuple[str, str], Quotes] = field(default_factory=dict)
    volatilities: Mapping[str, Quotes] = field(default_factory=dict)
    curves: Mapping[str, ZeroCurve] = field(default_factory=dict)
