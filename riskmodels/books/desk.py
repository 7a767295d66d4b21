"""A book, or one of its desks, as a series to forecast."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from varflow.riskmodels.books.book import Book
from varflow.riskmodels.books.constant import ConstantPortfolio
from varflow.riskmodels.books.largest_loss import largest_losses
from varflow.riskmodels.books.pnl import next_pnl, past_pnl
from varflow.riskmodels.books.series import PortfolioSeries, SeriesSnapshot
from varflow.riskmodels.core.block import RUN_IN_DAYS, Settings
from varflow.riskmodels.core.history import ConstantAmounts, History, TradedHistory
from varflow.riskmodels.core.numerics import Bools, Floats, Ints
from varflow.riskmodels.core.risk import Reasons
from varflow.riskmodels.factors.market import HOME, Factors, Market
from varflow.riskmodels.instruments.securities import Securities

UNPRICED = "a position could not be valued, and is left out"
DOUBTED = "the position file states a price or value that differs from ours"
_NOTHING = 1e-12  # what rounding leaves of an exact hedge, as a share of its size


@dataclass(frozen=True, eq=False, kw_only=True)
class Desk(TradedHistory, PortfolioSeries):
    """The series `name` of a `book`. It is forecast from the day `opened`."""

    book: Book = field(repr=False)
    opened: int

    @property
    def first_day(self) -> int:
        return self.opened

    @property
    def is_proportional(self) -> bool:
        held = self.book.holdings.security[self.book.priced(len(self) - 1, self.name)]
        return bool(self.book.factor_use.is_proportional[held].all())

    def as_held(self, day: int) -> History:
        days = np.array([day])
        returns = self.multi_day_windows(days, day + 1, 1, 1)[0]
        return History(self.name, self.dates[: day + 1], returns, None, self.exposures(days)[0])

    def as_amounts(self) -> ConstantPortfolio | None:
        """Return the last day's risky positions as constant amounts, if all are linear."""
        today, book = len(self) - 1, self.book
        entries = book.priced(today, self.name)
        securities = book.holdings.security[entries]
        if not (len(entries) and book.factor_use.linear[securities].all()):
            return None
        snapshot, risky = self.snapshot(today), ~book.factor_use.riskless[securities]
        amounts = snapshot.positions.exposures(snapshot.market)[risky]
        pnl = self.position_pnl(today, np.arange(today + 1))[:, risky]
        names = tuple(book.labels(today, entries[risky]))
        positions = ConstantAmounts(names, amounts, np.log1p(pnl / amounts))
        held = self.as_held(today)
        return ConstantPortfolio(
            held.name, held.dates, held.returns, None, held.exposure, positions
        )

    def columns(self, days: Ints) -> Ints:
        entries, holdings = self._entries(days)[0], self.book.holdings
        priced = entries[~np.isnan(holdings.quantity[entries])]
        return self.book.factor_use.columns(holdings.security[priced])

    def snapshot(self, day: int) -> SeriesSnapshot:
        if day not in self._snapshots:
            self._snapshots[day] = self._snapshot_on(day)
        return self._snapshots[day]

    def labels(self, day: int) -> Sequence[str]:
        return list(self.book.labels(day, self.book.priced(day, self.name)))

    def factor_moves(self, columns: Ints, ends: Ints, horizon: int = 1) -> Floats:
        return self.book.factor_history.totals(ends, horizon, columns).T

    def period_pnl(self, horizon: int) -> Floats:
        today = np.array([len(self) - 1])
        return past_pnl(self.book, self.name, today, len(self) + 1 - horizon, horizon, 1)[0]

    def _snapshot_on(self, day: int) -> SeriesSnapshot:
        book, entries = self.book, self.book.priced(day, self.name)
        columns = book.factor_use.columns(book.holdings.security[entries])
        if (key := columns.tobytes()) not in self._factors:
            self._factors[key] = book.factor_history.factors.part(columns)
        levels = book.factor_history.levels[day, np.append(HOME, columns)]
        market = Market(self.dates[day], self._factors[key], levels)
        return SeriesSnapshot(book.positions(entries), market, columns)

    def windows(self, days: Ints, length: int) -> Floats:
        key = int(days[0]), int(days[-1])
        if key not in self._windows or self._windows[key].shape[1] < length:
            # One sparse product of the usual depth is cheaper than one for each length.
            usual = Settings.fit_window + RUN_IN_DAYS if self.book.factor_use.linear.all() else 0
            self._windows[key] = self.multi_day_windows(days, max(length, usual), 1, 1)
        return self._windows[key][:, -length:]

    def multi_day_windows(self, days: Ints, count: int, horizon: int, step: int) -> Floats:
        pnl = past_pnl(self.book, self.name, days, count, horizon, step)
        return np.divide(pnl, self.exposures(days)[:, None], out=pnl)

    def exposures(self, days: Ints) -> Floats:
        if (unknown := days[np.isnan(self._gross[days])]).size:
            span = np.arange(unknown.min(), unknown.max() + 1)
            self._gross[span] = gross_exposures(self.book, self.name, span)
        return np.where(self._gross[days] > 0, self._gross[days], 1.0)

    def loss_limits(self, days: Ints, horizon: int = 1) -> Floats:
        if np.isnan(self._limits[days]).any():
            limits = self._largest_losses(days)
            self._limits[days] = np.where(limits > _NOTHING, limits, np.inf)
        return self._limits[days]

    def _largest_losses(self, days: Ints) -> Floats:
        entries, day, exposure = exposed(self.book, self.name, days)
        limits = largest_losses(self.book, entries, day, exposure, days) / self.exposures(days)
        has_options = ~self.book.factor_use.is_proportional[self.book.holdings.security[entries]]
        if has_options.any():
            # Negative rates or large dividends can take options below what they will pay.
            worst = -np.fmin.reduce(self.windows(days, Settings.fit_window), axis=1)
            limits = np.where(np.isin(days, day[has_options]), np.fmax(limits, worst), limits)
        return limits

    def realized(self, horizon: int, first: int = 0) -> Floats:
        book = self.book
        end = book.last_day + 1
        own = book.recent.last(
            ("next", horizon),
            max(end - first, 0),
            lambda count, known: next_pnl(book, horizon, end - count, end - known).T,
        )
        totals = sum(own[node] for node in np.flatnonzero(book.below[self.name]))
        totals = np.append(np.full(first, np.nan), totals)[: len(self)]
        days = np.arange(len(self))
        return np.where((days >= self.opened) & (days + horizon < len(self)), totals, np.nan)

    def actual(self) -> Floats | None:
        reported = self.book.reported.get(self.name)
        if reported is None or np.isnan(reported.actual).all():
            return None
        return reported.actual[: len(self)]

    def riskless(self, days: Ints) -> Bools:
        entries, day = self._entries(days)
        at_risk = ~self.book.factor_use.riskless[self.book.holdings.security[entries]]
        last_days = self.book.factor_use.ends[self.book.holdings.security[entries]]
        is_open = at_risk & ~(last_days <= self.dates[day])
        if self.book.below[self.name].sum() > 1 and is_open.any():
            is_open[is_open] = ~self._offset(entries[is_open], day[is_open])
        return ~np.isin(days, day[is_open])

    def _offset(self, entries: Ints, day: Ints) -> Bools:
        """Return the entries that other desks' positions in the same security cancel."""
        book = self.book
        quantity = book.holdings.quantity[entries]
        key = day * len(book.securities) + book.identities[book.holdings.security[entries]]
        group = np.unique(key, return_inverse=True)[1]
        net = np.bincount(group, quantity)[group]
        return np.abs(net) <= _NOTHING * np.abs(quantity)

    def shortcomings(self, days: Ints) -> Reasons:
        (entries, day), holdings = self._entries(days), self.book.holdings
        return {
            UNPRICED: np.isin(days, day[np.isnan(holdings.quantity[entries])]),
            DOUBTED: np.isin(days, day[holdings.doubted[entries]]),
        }

    def inputs(self) -> tuple[np.ndarray, ...]:
        return self.dates, self.book.checksums[: len(self), self.book.below[self.name]].sum(axis=1)

    def written(self) -> np.ndarray:
        """Return a checksum for each day that changes only if the desk's rows are edited."""
        return self.book.written[: len(self), self.book.below[self.name]].sum(axis=1)

    def constants(self) -> tuple[object, ...]:
        return self.name, self.opened, self.book.currency

    def _entries(self, days: Ints) -> tuple[Ints, Ints]:
        entries, day = self.book.holdings.entries(days)
        held = self.book.securities_of(self.name)[self.book.holdings.security[entries]]
        return entries[held], day[held]

    @cached_property
    def _windows(self) -> dict[tuple[int, int], Floats]:
        return {}

    @cached_property
    def _factors(self) -> dict[bytes, Factors]:
        return {}

    @cached_property
    def _snapshots(self) -> dict[int, SeriesSnapshot]:
        return {}

    @cached_property
    def _gross(self) -> Floats:
        return np.full(len(self), np.nan)

    @cached_property
    def _limits(self) -> Floats:
        return np.full(len(self), np.nan)


def desks(book: Book) -> list[Desk]:
    """Return every series of the book that has held something, from the day that it first did."""
    dates, holdings, found = book.factor_history.dates, book.holdings, []
    first_entries = np.full(len(book.series), len(holdings.security))
    np.minimum.at(first_entries, book.node[holdings.security], np.arange(len(holdings.security)))
    nothing = np.full(len(dates), np.nan)
    for name, below in book.below.items():
        opened = int(np.searchsorted(holdings.starts, first_entries[below].min(), "right")) - 1
        if opened <= book.last_day:
            gross = float(gross_exposures(book, name, np.array([book.last_day]))[0])
            found.append(Desk(name, dates, nothing, None, gross or 1.0, book=book, opened=opened))
    return found


def gross_exposures(book: Book, series: str, days: Ints) -> Floats:
    """Return the sum of the sizes of a desk's exposures, on consecutive days."""
    _, day, exposure = exposed(book, series, days)
    return np.bincount(day - days[0], np.abs(exposure), len(days)).astype(float)


def exposed(book: Book, series: str, days: Ints) -> tuple[Ints, Ints, Floats]:
    """Return a desk's priced entries on consecutive days, with the day and exposure of each."""
    holdings = book.holdings
    entries, day = holdings.entries(days)
    held = book.securities_of(series)[holdings.security[entries]]
    held &= ~np.isnan(holdings.quantity[entries])
    entries, day = entries[held], day[held]
    return entries, day, book.measured(Securities.exposures, entries, day)
