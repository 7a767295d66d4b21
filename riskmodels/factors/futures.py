"""The prices of futures contracts, by each one's place in the queue to expiry."""

import re
from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from varflow.riskmodels.core.notice import Notice, warning
from varflow.riskmodels.core.numerics import Dates, Floats
from varflow.riskmodels.factors.base import Built, FactorKind, QuoteRules, SourceOptions
from varflow.riskmodels.factors.data import FactorGrid, MarketData, Point, Quotes
from varflow.riskmodels.factors.moves import DIFFERENCE, LOG_RATIO

_MONTH_CODES = "FGHJKMNQUVXZ"
_CODE = re.compile(rf"/?(\w+?) ?([{_MONTH_CODES}])(\d{{4}}|\d\d|\d)(\.[A-Z]{{3}})?")
_MONTHS_TRADED_AFTER_DELIVERY = 4  # a short-rate future is named by the start of its quarter
_WIDE_RANGE = 3


class Contract(NamedTuple):
    """A futures code such as CLK2020, CLK20 or CLK0: its root, its month from 0, and its year."""

    root: str
    month: int
    year: str

    def delivery(self, today: np.datetime64) -> int:
        """Return its month, counted from the year 0. A short year is the next with those digits."""
        cycle = 12 * 10 ** len(self.year)
        earliest = int(today.astype("datetime64[M]").astype(int)) + 12 * 1970
        earliest -= _MONTHS_TRADED_AFTER_DELIVERY if len(self.year) == 1 else cycle // 2
        return earliest + (12 * int(self.year) + self.month - earliest) % cycle


@cache
def contract_of(symbol: str) -> Contract | None:
    """Return the contract that a symbol names, if it is a futures code."""
    if found := _CODE.fullmatch(symbol.upper()):
        return Contract(found[1], _MONTH_CODES.index(found[2]), found[3])
    return None


def contract_name(root: str, delivery: int) -> str:
    return f"{root}{_MONTH_CODES[delivery % 12]}{delivery // 12}"


class _Place:
    """A place in the queue, from 1 for the contract that expires next."""

    def label(self, value: float) -> str:
        return f"{value:g}"

    def parse(self, label: str) -> float | None:
        return float(label) if label.isdecimal() else None


class FuturesPrice(FactorKind):
    """The price of the contract at one place in a root's queue, which may be negative.

    The move to each day is that of the contract which stood there the day before, so a roll is no
    move. The stored series are the contracts. The archive has each one's place as its `path`, and
    the first place under the root's name.
    """

    name = "futures"
    source_kind = "futures"
    axes = (_Place(),)
    move = DIFFERENCE
    quotes = QuoteRules(signed=True, jumps=False, by_tenor=True, by_contract=True)
    risk_class = "commodity"
    calendar_rank = 2
    is_price = True
    not_a_price = "is priced by contract, so it can be held as a `future`, and is no proxy"

    def for_source(self, options: SourceOptions) -> FactorKind:
        return FUTURES_BY_RATIO if options.moves == "ratio" else FUTURES

    def build(self, name: str, series: Mapping[Point, Quotes], options: SourceOptions) -> Built:
        deliveries = sorted(series)
        quoted = FactorGrid(series)
        dates = quoted.dates
        prices = quoted.table()
        notices = self._doubts(name, dates, prices, options)
        if self.move.is_relative and notices:
            return Built({}, notices)
        prices = _with_gaps_filled(prices)
        listed = ~np.isnan(prices)
        places = np.cumsum(listed, axis=1)
        changes = self.move.between(prices[:-1], prices[1:])
        # On the day after an expiry, the contract that has taken the place gives the move.
        changes = pd.DataFrame(changes).bfill(axis=1).ffill(axis=1).fillna(0).to_numpy()
        days = np.arange(len(dates))
        points: dict[Point, Quotes] = {}
        for place in range(1, places.max() + 1):
            columns = (places < np.minimum(place, places[:, -1:])).sum(axis=1)
            path = np.append(0, np.cumsum(changes[days[:-1], columns[:-1]]))
            path = np.exp(path) if self.move.is_relative else path
            points[float(place),] = Quotes(dates, prices[days, columns], path)
        archive = {
            contract_name(name, int(point[0])): Quotes(dates[own], prices[own, x], places[own, x])
            for x, (point, own) in enumerate(zip(deliveries, listed.T, strict=True))
        }
        return Built(points, notices, archive | {name: points[1.0,]})

    def shock(self, name: str, shock: float, level: float) -> float:
        """A shock is a share of the price, as for any other."""
        if self.move.is_relative:
            return super().shock(name, shock, level)
        return shock * abs(level)

    def locate(self, label: str) -> tuple[str, Point]:
        """A stored series stands for its root, and its month of delivery."""
        if (contract := contract_of(label)) and len(contract.year) == 4:
            return contract.root, (12.0 * int(contract.year) + contract.month,)
        return super().locate(label)

    def _doubts(
        self, name: str, dates: Dates, prices: Floats, options: SourceOptions
    ) -> tuple[Notice, ...]:
        lowest = np.nanmin(prices)
        if options.moves == "ratio" and lowest <= 0:
            day = dates[(prices <= 0).any(axis=1)][0]
            text = f'{name} has a price of 0 or less on {day}, so it needs moves = "difference"'
            return (warning("futures_moves", name, text, day.item()),)
        if options.moves is None and 0 < _WIDE_RANGE * lowest < np.nanmax(prices):
            text = (
                f"{name} moves by differences of its price, which has ranged from {lowest:g} to "
                f"{np.nanmax(prices):g}, so old moves may be out of scale with today's; set "
                'moves = "ratio" on its source, or "difference" if it could turn negative'
            )
            return (warning("futures_moves", name, text),)
        return ()


class _FuturesPriceByRatio(FuturesPrice):
    """The same for a source with moves = "ratio", whose prices stay above zero."""

    name = "futures_ratio"
    move = LOG_RATIO


FUTURES = FuturesPrice()
FUTURES_BY_RATIO = _FuturesPriceByRatio()


def queue_of(symbol: str, data: MarketData) -> tuple[FactorKind, FactorGrid] | None:
    """Return the kind and the data of the root whose contract a symbol names, if there are any."""
    for kind in (FUTURES, FUTURES_BY_RATIO):
        grids = kind.grids(data)
        if grids and (contract := contract_of(symbol)) and contract.root in grids:
            return kind, grids[contract.root]
    return None


def _with_gaps_filled(prices: Floats) -> Floats:
    """Return days by contracts, with the last price of any that is missing between two others."""
    quoted = ~np.isnan(prices)
    between = np.logical_or.accumulate(quoted, axis=1)
    between &= np.logical_or.accumulate(quoted[:, ::-1], axis=1)[:, ::-1]
    return np.where(between, pd.DataFrame(prices).ffill().to_numpy(), np.nan)
