"""Every risk factor of a book on each day of its calendar."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from varflow.riskmodels.core.numerics import Dates, Floats, Ints
from varflow.riskmodels.factors.base import MarketData, Quotes, latest_rows
from varflow.riskmodels.factors.fx import major_unit
from varflow.riskmodels.factors.market import Factor, Factors, Market, Moves
from varflow.riskmodels.factors.proxies import Proxies

_NO_DATE = np.datetime64("NaT", "D")


@dataclass(frozen=True, eq=False)
class FactorHistory:
    """`levels`, `moves` and `quoted` are days by factors. A day's move is from the day before.

    A closed market keeps its last level, and `quoted` is that level's date. Before a factor's
    first quote that is NaT, and its level is NaN or, for a price, an index of its proxy. Its own
    moves start on the day `first_move`: earlier ones are those of its entry in `proxies`, or 0
    where that is "". No move is NaN.
    """

    dates: Dates
    factors: Factors
    levels: Floats
    moves: Moves
    quoted: Dates
    first_move: Ints
    proxies: tuple[str, ...]

    def on(self, day: int) -> Market:
        """The market at the close of a day, given by its index."""
        return Market(self.dates[day], self.factors, self.levels[day])

    def moves_to(
        self, day: int, count: int | None = None, horizon: int = 1, step: int = 1
    ) -> Moves:
        """The last `count` moves over `horizon` days, oldest first, or as many as there are.

        The last ends on `day`, and each ends `step` days after the one before.
        """
        ends = np.arange(day, horizon - 2, -step)[:count][::-1]
        if horizon == 1 and step == 1:
            return self.moves[day + 1 - len(ends) : day + 1]
        return self.totals(ends, horizon)

    def totals(self, ends: Ints, horizon: int, columns: Ints | None = None) -> Moves:
        """The moves over the `horizon` days up to each of the `ends`, of some factors or all."""
        chosen = np.arange(len(self.factors)) if columns is None else columns
        if horizon == 1:
            return _picked(self.moves, ends, chosen)
        before = _picked(self.since_start, ends + 1 - horizon, chosen)
        return _picked(self.since_start, ends + 1, chosen) - before

    @cached_property
    def since_start(self) -> Floats:
        """Summed from the first day, so that a total is the same to the bit in every run."""
        since = np.zeros((len(self.dates) + 1, len(self.factors)), order="F")
        np.cumsum(self.moves, axis=0, out=since[1:])
        return since


def _picked(values: Floats, days: Ints, columns: Ints) -> Floats:
    """Consecutive days are sliced, which is several times quicker."""
    if len(days) > 1 and (np.diff(days) == 1).all():
        return values.T[columns, days[0] : days[-1] + 1].T
    return values.T[columns[:, None], days].T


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
) -> FactorHistory:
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
    return FactorHistory(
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
