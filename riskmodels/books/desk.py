"""A book, or one of its desks, as a series to forecast."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from varflow.riskmodels.books.book import Book
from varflow.riskmodels.books.pnl import next_pnl, past_pnl
from varflow.riskmodels.books.snapshot import Exposed
from varflow.riskmodels.core.block import RUN_IN_DAYS, Settings
from varflow.riskmodels.core.history import ConstantAmounts, History, TradedHistory
from varflow.riskmodels.core.numerics import Bools, Floats, Ints
from varflow.riskmodels.core.risk import Reasons
from varflow.riskmodels.factors.market import HOME, Factors, Market
from varflow.riskmodels.instruments.valuation import exposures

UNPRICED = "a position could not be valued, and is left out"
DOUBTED = "the position file states a price or value that differs from ours"


@dataclass(frozen=True, eq=False, kw_only=True)
class Desk(TradedHistory):
    """The series `name` of a `book`. It is forecast from the day `opened`."""

    book: Book = field(repr=False)
    opened: int

    @property
    def first_day(self) -> int:
        return self.opened

    @property
    def scales(self) -> bool:
        held = self.book.holdings.contract[self.book.priced(len(self) - 1, self.name)]
        return bool(self.book.pricing.scales[held].all())

    def as_held(self, day: int) -> History:
        days = np.array([day])
        returns = self.multi_day_windows(days, day + 1, 1, 1)[0]
        return History(self.name, self.dates[: day + 1], returns, None, self.exposures(days)[0])

    def as_amounts(self) -> History | None:
        """The last day's risky positions as constant amounts. None unless all are linear."""
        today, book = len(self) - 1, self.book
        entries = book.priced(today, self.name)
        contracts = book.holdings.contract[entries]
        if not (len(entries) and book.pricing.linear[contracts].all()):
            return None
        exposed, risky = self.exposed(today), ~book.pricing.riskless[contracts]
        amounts = exposures(exposed.positions, exposed.market)[risky]
        pnl = exposed.pnl(book.factor_history.moves.T[exposed.columns, : today + 1])[:, risky]
        names = tuple(book.labels(today, entries[risky]))
        positions = ConstantAmounts(names, amounts, np.log1p(pnl / amounts))
        return replace(self.as_held(today), positions=positions)

    def columns(self, days: Ints) -> Ints:
        """The factors that move the desk on any of some consecutive days."""
        entries, holdings = self._entries(days)[0], self.book.holdings
        priced = entries[~np.isnan(holdings.quantity[entries])]
        return self.book.pricing.columns(holdings.contract[priced])

    def exposed(self, day: int) -> Exposed:
        """What the desk holds on a day, in a market of only the factors that move it."""
        if day not in self._exposed:
            self._exposed[day] = self._exposed_on(day)
        return self._exposed[day]

    def _exposed_on(self, day: int) -> Exposed:
        book, entries = self.book, self.book.priced(day, self.name)
        columns = book.pricing.columns(book.holdings.contract[entries])
        if (key := columns.tobytes()) not in self._factors:
            every = book.factor_history.factors
            chosen = [every.all[column] for column in columns]
            self._factors[key] = Factors(every.currency, chosen, every.discount_curves)
        levels = book.factor_history.levels[day, np.append(HOME, columns)]
        market = Market(self.dates[day], self._factors[key], levels)
        return Exposed(book.positions(entries), market, columns)

    def windows(self, days: Ints, length: int) -> Floats:
        key = int(days[0]), int(days[-1])
        if key not in self._windows or self._windows[key].shape[1] < length:
            # One sparse product of the usual depth is cheaper than one for each length.
            usual = Settings.fit_window + RUN_IN_DAYS if self.book.pricing.linear.all() else 0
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

    def realized(self, horizon: int) -> Floats:
        book = self.book
        own = book.recent.last(
            ("next", horizon), len(book.series), lambda *_: next_pnl(book, horizon)
        )
        totals = sum(own[: len(self), node] for node in np.flatnonzero(book.below[self.name]))
        days = np.arange(len(self))
        return np.where((days >= self.opened) & (days + horizon < len(self)), totals, np.nan)

    def actual(self) -> Floats | None:
        reported = self.book.reported.get(self.name)
        if reported is None or np.isnan(reported.actual).all():
            return None
        return reported.actual[: len(self)]

    def riskless(self, days: Ints) -> Bools:
        entries, day = self._entries(days)
        at_risk = ~self.book.pricing.riskless[self.book.holdings.contract[entries]]
        last_days = self.book.pricing.ends[self.book.holdings.contract[entries]]
        return ~np.isin(days, day[at_risk & ~(last_days <= self.dates[day])])

    def shortcomings(self, days: Ints) -> Reasons:
        (entries, day), holdings = self._entries(days), self.book.holdings
        return {
            UNPRICED: np.isin(days, day[np.isnan(holdings.quantity[entries])]),
            DOUBTED: np.isin(days, day[holdings.doubted[entries]]),
        }

    def inputs(self) -> tuple[np.ndarray, ...]:
        return self.dates, self.book.digests[: len(self), self.book.below[self.name]].sum(axis=1)

    def written(self) -> np.ndarray:
        """By day, a checksum that changes only if the desk's rows for that day are edited."""
        return self.book.written[: len(self), self.book.below[self.name]].sum(axis=1)

    def constants(self) -> tuple[object, ...]:
        return self.name, self.opened, self.book.currency

    def _entries(self, days: Ints) -> tuple[Ints, Ints]:
        entries, day = self.book.holdings.entries(days)
        held = self.book.contracts_of(self.name)[self.book.holdings.contract[entries]]
        return entries[held], day[held]

    @cached_property
    def _windows(self) -> dict[tuple[int, int], Floats]:
        return {}

    @cached_property
    def _factors(self) -> dict[bytes, Factors]:
        return {}

    @cached_property
    def _exposed(self) -> dict[int, Exposed]:
        return {}

    @cached_property
    def _gross(self) -> Floats:
        return np.full(len(self), np.nan)


def desks(book: Book) -> list[Desk]:
    """Every series of the book that has held something, from the first day on which it did."""
    dates, holdings, found = book.factor_history.dates, book.holdings, []
    first_entries = np.full(len(book.series), len(holdings.contract))
    np.minimum.at(first_entries, book.node[holdings.contract], np.arange(len(holdings.contract)))
    nothing = np.full(len(dates), np.nan)
    for name, below in book.below.items():
        opened = int(np.searchsorted(holdings.starts, first_entries[below].min(), "right")) - 1
        if opened <= book.last_day:
            gross = float(gross_exposures(book, name, np.array([book.last_day]))[0])
            found.append(Desk(name, dates, nothing, None, gross or 1.0, book=book, opened=opened))
    return found


def gross_exposures(book: Book, series: str, days: Ints) -> Floats:
    """The sum of the sizes of a desk's exposures, on consecutive days."""
    holdings = book.holdings
    entries, day = holdings.entries(days)
    held = book.contracts_of(series)[holdings.contract[entries]]
    held &= ~np.isnan(holdings.quantity[entries])
    entries, day = entries[held], day[held]
    each = book.pricing.unit_values(holdings.contract[entries], day, exposures)
    sizes = np.abs(holdings.quantity[entries] * each)
    return np.bincount(day - days[0], sizes, len(days)).astype(float)
