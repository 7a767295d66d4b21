"""From series on their own dates to risk factors on a book's calendar."""

from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

import numpy as np

from varflow.riskmodels.core.numerics import Dates, Floats
from varflow.riskmodels.instruments.market import Factor, Factors
from varflow.riskmodels.scenarios.currencies import major_unit
from varflow.riskmodels.scenarios.market_data import MarketData, Quotes, latest_rows
from varflow.riskmodels.scenarios.market_history import MarketHistory
from varflow.riskmodels.scenarios.proxies import Proxies

_NO_DATE = np.datetime64("NaT", "D")


class _Column(NamedTuple):
    """One factor by day, with NaN and NaT before its first quote."""

    levels: Floats
    moves: Floats
    quoted: Dates


def market_history(
    data: MarketData,
    factors: Factors,
    calendar: Dates,
    currencies: Mapping[str, str],
    proxy_days: Mapping[Factor, int],
) -> MarketHistory:
    """The factors on each day of the `calendar` but its first, which only starts the moves.

    `currencies` has the unit in which each price is quoted. A default proxy is chosen with what
    was known on its factor's entry in `proxy_days`, or else on the last day.
    """
    shape = (len(calendar) - 1, len(factors))
    levels, moves = np.empty(shape, order="F"), np.empty(shape, order="F")
    quoted = np.empty(shape, dtype="datetime64[D]", order="F")
    first_move, proxy_names = np.zeros(len(factors), dtype=np.int64), [""] * len(factors)
    proxies = Proxies(
        list(data.prices), cache(lambda symbol: _ratios(data.prices[symbol], calendar).moves)
    )
    for place, factor in enumerate(factors.all):
        column = _column(data, factor, factors.currency, calendar)
        first_move[place] = np.isnan(column.moves).sum()
        if factor.kind == "price":
            day = proxy_days.get(factor, shape[0] - 1)
            proxy_names[place] = proxies.fill(column.moves, factor.name, factor.proxy, day)
        levels[:, place], quoted[:, place] = column.levels, column.quoted
        moves[:, place] = np.where(np.isnan(column.moves), 0.0, column.moves)
        if factor.kind == "price":
            levels[:, place] *= major_unit(currencies.get(factor.name, ""))[1]
            unlisted = int(np.isnat(column.quoted).sum())
            levels[:unlisted, place] = np.exp(np.cumsum(moves[:unlisted, place]))
    return MarketHistory(
        calendar[1:], factors, levels, moves, quoted, first_move, tuple(proxy_names)
    )


def _column(data: MarketData, factor: Factor, home: str, calendar: Dates) -> _Column:
    if factor.kind == "fx":
        return _exchange_rate(data, factor.name, home, calendar)
    if factor.kind == "volatility":
        return _ratios(data.volatilities[factor.name], calendar)
    if factor.kind == "rate":
        curve = data.curves[factor.name]
        tenor = int(np.searchsorted(curve.tenors, factor.tenor))
        path = np.cumsum(np.nan_to_num(curve.changes[:, tenor]))
        levels, path, quoted = _carried(curve.dates, curve.rates[:, tenor], path, calendar)
        return _Column(levels[1:], np.diff(path), quoted[1:])
    if factor.name in data.prices:
        return _ratios(data.prices[factor.name], calendar)
    nothing = np.full(len(calendar) - 1, np.nan)
    return _Column(nothing, nothing.copy(), np.full(len(nothing), _NO_DATE))


def _exchange_rate(data: MarketData, currency: str, home: str, calendar: Dates) -> _Column:
    """A cross rate is as old as the oldest of its legs."""
    levels, moves, quoted = np.ones(len(calendar) - 1), np.zeros(len(calendar) - 1), calendar[1:]
    for pair, power in data.route(currency, home) or ():
        leg = _ratios(data.exchange_rates[pair], calendar)
        levels, moves = levels * leg.levels**power, moves + power * leg.moves
        quoted = np.minimum(quoted, leg.quoted)
    return _Column(levels, moves, quoted)


def _ratios(quotes: Quotes, calendar: Dates) -> _Column:
    close, adjusted, quoted = _carried(quotes.dates, quotes.close, quotes.adjusted, calendar)
    return _Column(close[1:], np.log(adjusted[1:] / adjusted[:-1]), quoted[1:])


def _carried(
    dates: Dates, levels: Floats, path: Floats, calendar: Dates
) -> tuple[Floats, Floats, Dates]:
    rows = latest_rows(dates, calendar)  # −1 picks what is appended
    return (
        np.append(levels, np.nan)[rows],
        np.append(path, np.nan)[rows],
        np.append(dates, _NO_DATE)[rows],
    )
