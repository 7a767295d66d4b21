"""An implied volatility, its term structure, and the measured one that stands in for none."""

import re
from collections.abc import Mapping

import numpy as np

from varflow.riskmodels.core.numerics import Dates, Floats
from varflow.riskmodels.factors.base import (
    TENOR,
    Beta,
    Built,
    Bump,
    DailyFactor,
    Factor,
    FactorKind,
    QuoteRules,
    SourceOptions,
)
from varflow.riskmodels.factors.curve_history import curve_history
from varflow.riskmodels.factors.data import FactorGrid, MarketData, Point, Quotes
from varflow.riskmodels.factors.futures import queue_of
from varflow.riskmodels.factors.fx import FX
from varflow.riskmodels.factors.moves import LOG_RATIO
from varflow.riskmodels.factors.price import PRICE
from varflow.riskmodels.factors.risk_classes import RiskClass

VOLATILITY_POINT = 0.01
MEASURED = " measured volatility"
"""After a symbol or a currency, this names the volatility of its own past moves."""

_MONTH = 1 / 12
_FIXED_STRIKE_BETA = 0.5  # the rest of an index's move is the price sliding along the skew
_DECAY = 0.97
_LARGEST_SURPRISE = 4.0  # deviations; or one jump would hand every bought option a windfall
_DAYS_A_YEAR = 252
_PRIOR_VARIANCE = 0.2**2 / _DAYS_A_YEAR  # it counts as one day, before the first


class _Expiry:
    """A tenor that may also be in days or weeks, such as "9D"."""

    def label(self, value: float) -> str:
        is_in_months = round(value * 12, 9).is_integer()
        return TENOR.label(value) if is_in_months else f"{value * 365:g}D"

    def parse(self, label: str) -> float | None:
        if found := re.fullmatch(r"([1-9]\d*)([DW])", label):
            return int(found[1]) * (7 if found[2] == "W" else 1) / 365
        return TENOR.parse(label) or None


class Volatility(FactorKind):
    """An index such as the VIX, which may well double in a day. It may have several tenors."""

    name = "volatility"
    source_kind = "volatility"
    axes = (_Expiry(),)
    move = LOG_RATIO
    quotes = QuoteRules(percent=True, jumps=False)
    risk_class = ""
    sensitivity = Bump(
        "vega",
        VOLATILITY_POINT,
        "Vega",
        "the gain when the volatility rises by one point, as from 20 to 21",
    )
    not_a_price = "is a volatility, which cannot be held; an option can name it"

    def build(self, name: str, series: Mapping[Point, Quotes], options: SourceOptions) -> Built:
        """A tenor that a day lacks is read off the others, as on a curve."""
        if len(series) == 1:
            return super().build(name, series, options)
        by_tenor = {point or (_MONTH,): quotes for point, quotes in sorted(series.items())}
        points = sorted(by_tenor)
        dates = FactorGrid(by_tenor).dates
        logs = np.full((len(dates), len(points)), np.nan)
        for column, point in enumerate(points):
            quotes = by_tenor[point]
            logs[np.searchsorted(dates, quotes.dates), column] = np.log(quotes.levels / 100)
        history = curve_history(dates, np.array(points)[:, 0] * 12, logs, "zero")
        levels = np.exp(history.zeros).T
        paths = np.exp(np.cumsum(history.changes, axis=0)).T
        quoted = (Quotes(history.dates, *each) for each in zip(levels, paths, strict=True))
        return Built(dict(zip(points, quoted, strict=True)))

    def resolve(self, name: str, data: MarketData, home: str, proxy: str = "") -> list[Factor]:
        if name.endswith(MEASURED):
            kind, underlying = _measured_on(name, data)
            kind.resolve(underlying.name, data, home)
            return [Factor(self.name, name)]
        symbol, point = self.locate(name)
        if point and symbol in self.grids(data) and point in self.grids(data)[symbol].points:
            return [Factor(self.name, symbol, point)]
        return super().resolve(name, data, home)

    def sources(self, factor: Factor, data: MarketData, home: str) -> list[FactorGrid]:
        if factor.name.endswith(MEASURED):
            kind, underlying = _measured_on(factor.name, data)
            return kind.sources(underlying, data, home)
        return super().sources(factor, data, home)

    def daily(self, factor: Factor, data: MarketData, home: str, calendar: Dates) -> DailyFactor:
        if not factor.name.endswith(MEASURED):
            return super().daily(factor, data, home, calendar)
        kind, underlying = _measured_on(factor.name, data)
        own = kind.daily(underlying, data, home, calendar)
        moves = own.moves
        if not kind.move.is_relative:
            moves = moves / np.maximum(np.abs(own.levels), np.abs(own.levels - moves))
        path = _measured(moves)
        return DailyFactor(
            np.where(np.isnat(own.quoted), np.nan, path[1:]),
            np.where(np.isnan(own.moves), np.nan, np.diff(np.log(path))),
            own.quoted,
        )

    def beta(self, factor: Factor, data: MarketData) -> Beta:
        """Return what the factor's source states, or else what fits traded options."""
        if factor.name.endswith(MEASURED):
            return Beta(_FIXED_STRIKE_BETA, _MONTH)
        grid = self.grids(data)[factor.name]
        if factor.point in grid.betas:
            return Beta(grid.betas[factor.point])
        return Beta(_FIXED_STRIKE_BETA, (max(grid.points) or (_MONTH,))[0])

    def liquidity_floor(self, risk_class: RiskClass, currency: str, home: str) -> int:
        return risk_class.volatility


VOLATILITY = Volatility()


def _measured_on(name: str, data: MarketData) -> tuple[FactorKind, Factor]:
    symbol = name.removesuffix(MEASURED)
    if symbol not in PRICE.grids(data) and (queue := queue_of(symbol, data)):
        return queue[0], Factor(queue[0].name, queue[0].locate(queue[1].symbols[0])[0], (1.0,))
    kind = FX if is_currency(symbol, data) else PRICE
    return kind, Factor(kind.name, symbol)


def is_currency(symbol: str, data: MarketData) -> bool:
    """Return whether an underlying is a currency. A share of the same name comes first."""
    pairs = FX.grids(data)
    return symbol not in PRICE.grids(data) and any(symbol in FX.names_in(each) for each in pairs)


def _measured(moves: Floats) -> Floats:
    """Return the yearly volatility before the first day and after each, as a weighted average.

    A day with no move at all is a closed market, and leaves it as it was.
    """
    is_open = np.nan_to_num(moves) != 0
    variances = [_PRIOR_VARIANCE]
    weight = 1.0
    for move in moves[is_open].tolist():
        weight = _DECAY * weight + 1
        last = variances[-1]
        variances.append(last + (min(move**2, _LARGEST_SURPRISE**2 * last) - last) / weight)
    return np.asarray(np.sqrt(np.array(variances) * _DAYS_A_YEAR)[np.append(0, np.cumsum(is_open))])
