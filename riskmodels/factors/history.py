"""Every risk factor of a book on each day of its calendar."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from varflow.riskmodels.core.numerics import Dates, Floats, Ints
from varflow.riskmodels.factors.base import Factor
from varflow.riskmodels.factors.data import MarketData
from varflow.riskmodels.factors.fx import major_unit
from varflow.riskmodels.factors.market import Factors, Market
from varflow.riskmodels.factors.moves import Moves
from varflow.riskmodels.factors.price import PRICE
from varflow.riskmodels.factors.proxies import Proxies


@dataclass(frozen=True, eq=False)
class FactorHistory:
    """`levels`, `moves` and `quoted` are days by factors. A day's move is from the day before.

    A closed market keeps its last level, and `quoted` is that level's date. Before a factor's
    first quote that is NaT, and its level is NaN or, for a price, an index of its proxy. Its own
    moves start on the day `first_move`: earlier ones are those of its entry in `proxies`, or 0
    where that is "". No move is NaN. `symbols` has the stored series behind each factor.
    """

    dates: Dates
    factors: Factors
    levels: Floats
    moves: Moves
    quoted: Dates
    first_move: Ints
    proxies: tuple[str, ...]
    symbols: tuple[tuple[str, ...], ...]

    def on(self, day: int) -> Market:
        """Return the market at the close of a day, given by its index."""
        return Market(self.dates[day], self.factors, self.levels[day])

    def moves_to(
        self, day: int, count: int | None = None, horizon: int = 1, step: int = 1
    ) -> Moves:
        """Return the last `count` moves over `horizon` days, oldest first, or as many as there are.

        The last ends on `day`, and each ends `step` days after the one before.
        """
        ends = np.arange(day, horizon - 2, -step)[:count][::-1]
        if horizon == 1 and step == 1:
            return self.moves[day + 1 - len(ends) : day + 1]
        return self.totals(ends, horizon)

    def totals(self, ends: Ints, horizon: int, columns: Ints | None = None) -> Moves:
        """Return the moves of some factors, or all, over the `horizon` days up to each end."""
        chosen = np.arange(len(self.factors)) if columns is None else columns
        if horizon == 1:
            return _picked(self.moves, ends, chosen)
        before = _picked(self.since_start, ends + 1 - horizon, chosen)
        return _picked(self.since_start, ends + 1, chosen) - before

    @cached_property
    def since_start(self) -> Floats:
        """The moves summed from the first day, so that a total is the same in every run."""
        since = np.zeros((len(self.dates) + 1, len(self.factors)), order="F")
        np.cumsum(self.moves, axis=0, out=since[1:])
        return since


def _picked(values: Floats, days: Ints, columns: Ints) -> Floats:
    """Consecutive days are sliced, which is several times quicker."""
    if len(days) > 1 and (np.diff(days) == 1).all():
        return values.T[columns, days[0] : days[-1] + 1].T
    return values.T[columns[:, None], days].T


def factor_history(
    data: MarketData,
    factors: Factors,
    calendar: Dates,
    currencies: Mapping[str, str],
    proxy_days: Mapping[Factor, int],
) -> FactorHistory:
    """Put the factors on each day of the `calendar` but its first, which only starts the moves.

    `currencies` has the unit in which each price is quoted. A default proxy is chosen with what
    was known on its factor's entry in `proxy_days`, or else on the last day.
    """
    factors = factors.with_archives(data)
    shape = (len(calendar) - 1, len(factors))
    levels = np.empty(shape, order="F")
    moves = np.empty(shape, order="F")
    quoted = np.empty(shape, dtype="datetime64[D]", order="F")
    first_move = np.zeros(len(factors), dtype=np.int64)
    proxy_names = [""] * len(factors)
    symbols = []
    prices = PRICE.grids(data)
    proxies = Proxies(
        list(prices), cache(lambda name: PRICE.carried(prices[name].points[()], calendar).moves)
    )
    for column, (factor, kind) in enumerate(zip(factors.all, factors.kinds, strict=True)):
        daily = kind.daily(factor, data, factors.currency, calendar)
        first_move[column] = np.isnan(daily.moves).sum()
        if kind is PRICE:
            day = proxy_days.get(factor, shape[0] - 1)
            proxy_names[column] = proxies.fill(daily.moves, factor.name, factor.proxy, day)
        levels[:, column] = daily.levels
        quoted[:, column] = daily.quoted
        moves[:, column] = np.where(np.isnan(daily.moves), 0.0, daily.moves)
        if kind is PRICE:
            levels[:, column] *= major_unit(currencies.get(factor.name, ""))[1]
            unlisted = int(np.isnat(daily.quoted).sum())
            levels[:unlisted, column] = np.exp(np.cumsum(moves[:unlisted, column]))
        sources = kind.sources(factor, data, factors.currency)
        own = [symbol for grid in sources for symbol in grid.symbols]
        symbols.append(tuple(filter(None, [*own, proxy_names[column]])))
    return FactorHistory(
        calendar[1:], factors, levels, moves, quoted, first_move, tuple(proxy_names), tuple(symbols)
    )
