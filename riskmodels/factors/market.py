"""A book's risk factors, and their levels on one day."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from varflow.riskmodels.core.numerics import Bools, Dates, Floats, Ints, Texts
from varflow.riskmodels.factors.base import Beta, Factor, FactorKind, Need
from varflow.riskmodels.factors.data import NO_DATE, MarketData, Quotes
from varflow.riskmodels.factors.fx import FX
from varflow.riskmodels.factors.moves import Moves
from varflow.riskmodels.factors.registry import factor_kind
from varflow.riskmodels.pricers.stencil import Stencil

HOME = 0
"""The column of the book's own currency, whose level is always 1 and whose move is always 0."""
_NO_QUOTES = Quotes(np.empty(0, "datetime64[D]"), np.empty(0), np.empty(0))
_LONGEST_HOLIDAY = np.timedelta64(10, "D")


class GridColumns(NamedTuple):
    """The ascending `points` of a curve or the like, as rows by axes, and the column of each."""

    points: Floats
    columns: Ints


class Factors:
    """The risk factors of a book, in the order of the columns of its levels and moves.

    `discount_curves` names the curve of each currency that has one. `grids` has the factors that
    lie on axes, by their kind and name. `betas` are 1 where they are not given. A book in which
    time passes has `sessions`: its trading days, which run on past its history. `archives` has
    whole series by their kind and name, which only `Market.past` may read.
    """

    def __init__(
        self,
        currency: str,
        factors: Iterable[Factor],
        discount_curves: Mapping[str, str] | None = None,
        betas: Mapping[Factor, Beta] | None = None,
        sessions: Dates | None = None,
        archives: Mapping[tuple[str, str], Quotes] | None = None,
    ) -> None:
        self.currency = currency
        self.all = tuple(dict.fromkeys([Factor(FX.name, currency), *factors]))
        self.discount_curves = dict(discount_curves or {})
        self.betas = [(betas or {}).get(factor, Beta()) for factor in self.all]
        self.sessions = sessions
        self.archives = archives or {}
        self.column_of: dict[tuple[str, str, tuple[float, ...], str], int] = {
            factor: column for column, factor in enumerate(self.all)
        }
        points = defaultdict(list)
        for column, factor in enumerate(self.all):
            if factor.point:
                points[factor.kind, factor.name].append((factor.point, column))
        self.grids = {
            key: GridColumns(*map(np.array, zip(*sorted(each), strict=True)))
            for key, each in points.items()
        }

    def __len__(self) -> int:
        return len(self.all)

    def part(self, columns: Ints) -> "Factors":
        """Return some of the factors, after the book's own currency."""
        betas = {self.all[column]: self.betas[column] for column in columns}
        return Factors(
            self.currency, betas, self.discount_curves, betas, self.sessions, self.archives
        )

    def with_archives(self, data: MarketData) -> "Factors":
        """Return the factors with the series that their kinds keep for reading past dates."""
        found = copy(self)
        found.archives = {
            (kind, symbol): quotes
            for kind, name in {factor[:2] for factor in self.all}
            if name in data.grids.get(kind, {})
            for symbol, quotes in data.grids[kind][name].archive.items()
        }
        return found

    @cached_property
    def kinds(self) -> tuple[FactorKind, ...]:
        """The kind of each column."""
        return tuple(factor_kind(factor.kind) for factor in self.all)

    @cached_property
    def is_relative(self) -> Bools:
        """The columns that move by log ratios."""
        return np.array([kind.move.is_relative for kind in self.kinds])

    def of_kind(self, kind: FactorKind) -> Bools:
        return np.array([each is kind for each in self.kinds])

    def shown(self, moves: Moves) -> Floats:
        """Return moves as users write them: relative changes, or differences of rates."""
        shown = np.empty(moves.shape)
        for kind in set(self.kinds):
            own = self.of_kind(kind)
            shown[..., own] = kind.move.shown(moves[..., own])
        return shown

    def columns(self, need: Need) -> Ints:
        """Return the column of each name that has no axes. An empty name gets HOME."""
        kind = need.kind.name
        if need.proxies is None:  # thousands of securities share a few currencies or spreads
            of_name = {x: self.column_of[kind, x, (), ""] if x else HOME for x in set(need.names)}
            return np.fromiter(map(of_name.__getitem__, need.names), np.int64, len(need.names))
        pairs = zip(need.names, need.proxies, strict=True)
        found = [self.column_of[kind, name, (), proxy] if name else HOME for name, proxy in pairs]
        return np.array(found, dtype=np.int64)

    def grid(self, need: Need, name: str) -> GridColumns:
        """Return all the columns of one of a need's names, which may name a single point."""
        name = self.discount_curves[name] if need.by_currency else name
        if (found := self.grids.get((need.kind.name, name))) is not None:
            return found
        column = self.column_of[need.kind.name, *need.kind.locate(name), ""]
        return GridColumns(np.empty((1, 0)), np.array([column]))

    def named(self, need: Need) -> set[str]:
        """Return those of a need's names that stand for factors."""
        names = set(need.names) - {""}
        return names & self.discount_curves.keys() if need.optional else names

    def needed(self, need: Need) -> Bools:
        """Return the factors behind each name, as names by factors."""
        found = np.zeros((len(need.names), len(self)), dtype=bool)
        if not need.kind.axes:
            found[np.arange(len(found)), self.columns(need)] = True
            return found
        for name in self.named(need):
            found[np.ix_(need.names == name, self.grid(need, name).columns)] = True
        return found


@dataclass(frozen=True, eq=False)
class Market:
    """The level of every factor at one day's close.

    A price is the close in its own currency, and a currency's level is the value of one unit in
    the book's. Whatever is quoted in percent is a decimal. The names in `shocked` are about to take
    a user's shock, which is taken in full whatever their betas. A market that is aged to a later
    `date` still knows only what it did on the day that it `closed_on`.
    """

    date: np.datetime64
    factors: Factors
    levels: Floats
    shocked: frozenset[str] = frozenset()
    closed_on: np.datetime64 = NO_DATE

    def __post_init__(self) -> None:
        if np.isnat(self.closed_on):
            object.__setattr__(self, "closed_on", self.date)

    def past(self, kind: FactorKind, name: str) -> Quotes:
        """Return as much of an archived series as had been published, which may be nothing."""
        whole = self.factors.archives.get((kind.name, name), _NO_QUOTES)
        count = np.searchsorted(whole.dates, self.closed_on - kind.quotes.lag, side="right")
        return Quotes(whole.dates[:count], whole.levels[:count], whole.path[:count])

    def fixing(self, need: Need, dates: Dates) -> Floats:
        """Return each name's level on an earlier date, or NaN where that is not known."""
        found = np.full(len(dates), np.nan)
        for name in set(need.names) - {""}:
            rows = (need.names == name) & (dates <= self.closed_on - need.kind.quotes.lag)
            quoted, levels, _ = self.past(need.kind, name).on(dates[rows])
            found[rows] = np.where(dates[rows] - quoted <= _LONGEST_HOLIDAY, levels, np.nan)
        return found

    def after(self, days: int) -> np.datetime64:
        """Return the date so many trading days on, which is today where time stands still."""
        sessions = self.factors.sessions
        if sessions is None or not days:
            return self.date
        return np.datetime64(sessions[np.searchsorted(sessions, self.date, "right") + days - 1])

    def betas(self, columns: Ints, years: Floats) -> Floats:
        """Return the share of each column's move that a solved figure takes, by time to expiry."""
        used, places = np.unique(columns, return_inverse=True)
        factors = self.factors
        found = [Beta() if factors.all[x].name in self.shocked else factors.betas[x] for x in used]
        shares, longest = np.array(found).T[:, places.reshape(columns.shape)]
        return np.asarray(shares * np.sqrt(np.minimum(longest / years, 1)))

    def level(self, need: Need) -> Floats:
        """Return the level of each name that has no axes."""
        return self.levels[self.factors.columns(need)]

    def lookup(self, need: Need, at: Floats | None = None, owner: Ints | None = None) -> Stencil:
        """Return how to read each name's figure off this market. That of an empty name is 0.

        Parameters
        ----------
        need
            The names to read.
        at
            The point of each figure, for a kind with axes: a time in years, on a curve.
        owner
            Each figure's index into the names, where several figures share one.
        """
        names: Texts = need.names
        owner = np.arange(len(names)) if owner is None else owner
        if at is None:
            weights = (names != "").astype(float)
            columns = self.factors.columns(need)
            return Stencil(columns[owner][None], weights[owner][None], self.levels)
        parts = 2 ** len(need.kind.axes)
        columns = np.full((parts, len(owner)), HOME)
        weights = np.zeros(columns.shape)
        for name in self.factors.named(need):
            grid = self.factors.grid(need, name)
            is_own = names == name
            rows = slice(None) if is_own.all() else is_own[owner]
            if len(grid.columns) == 1:
                columns[:, rows] = grid.columns[0]
                weights[0, rows] = 1.0
            else:
                places, weights[:, rows] = need.kind.weights(grid.points, at[rows])
                columns[:, rows] = grid.columns[places]
        return Stencil(columns, weights, self.levels)
