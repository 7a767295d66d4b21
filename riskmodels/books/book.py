"""A book whose positions change: its desks, what they hold on each day, and its market."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from varflow.riskmodels.books.checksums import daily_checksums, written_checksums
from varflow.riskmodels.books.factor_use import FactorUse, Measure, part_of
from varflow.riskmodels.books.holdings import Holdings
from varflow.riskmodels.books.identity import identities
from varflow.riskmodels.books.ledger import Ledger
from varflow.riskmodels.books.recent_work import RecentWork
from varflow.riskmodels.books.share_counts import Applied
from varflow.riskmodels.books.snapshot import Snapshot
from varflow.riskmodels.core.numerics import Bools, Floats, Ints, Texts
from varflow.riskmodels.factors.base import Factor
from varflow.riskmodels.factors.history import FactorHistory
from varflow.riskmodels.factors.risk_classes import RiskClassOverride
from varflow.riskmodels.instruments.labels import descriptions, labels
from varflow.riskmodels.instruments.positions import Positions
from varflow.riskmodels.instruments.securities import Securities
from varflow.riskmodels.instruments.terms import TEXT


class Reported(NamedTuple):
    """The user's own P&L of the day after each day, as `realized` is laid out; NaN if not given."""

    actual: Floats
    hypothetical: Floats


@dataclass(frozen=True, eq=False)
class Book:
    """The positions on every day of a calendar, with the history of their risk factors.

    `proxy_days` has the day on which each price's default proxy was chosen, and `stale` names the
    factors that have stopped pricing by the last day. `reported` is the P&L that the user gave, by
    series. `risk_classes` is what sources say of the factors' classes and liquidity.
    The `ledger` has been through the corporate `actions`, and `as_written` has not.
    """

    name: str
    ledger: Ledger
    factor_use: FactorUse
    holdings: Holdings
    proxy_days: Mapping[Factor, int] = field(default_factory=dict)
    stale: frozenset[str] = frozenset()
    reported: Mapping[str, Reported] = field(default_factory=dict)
    risk_classes: Mapping[tuple[str, str], RiskClassOverride] = field(default_factory=dict)
    actions: tuple[Applied, ...] = ()
    as_written: Ledger | None = None
    reconciliation: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    recent: RecentWork = field(default_factory=RecentWork, init=False, repr=False)

    @property
    def factor_history(self) -> FactorHistory:
        return self.factor_use.factor_history

    @property
    def securities(self) -> Securities:
        """The ledger's securities, ready to be valued."""
        return self.factor_use.securities

    @cached_property
    def symbols(self) -> frozenset[str]:
        """The names of the factors that it holds, and the stored series behind them."""
        history = self.factor_history
        held = self.factor_use.columns(np.arange(len(self.securities)))
        return frozenset(
            name
            for each in held
            for name in (history.factors.all[each].name, *history.symbols[each])
        )

    @property
    def currency(self) -> str:
        return self.factor_history.factors.currency

    @property
    def last_day(self) -> int:
        return len(self.factor_history.dates) - 1

    @cached_property
    def first_day(self) -> int:
        """The first day on which anything is held."""
        return min(int((self.holdings.starts[1:] == 0).sum()), self.last_day)

    @cached_property
    def series(self) -> tuple[str, ...]:
        """The book and every node of its tree of desks, each before those below it."""
        paths = {tuple(desk.split("/")) for desk in set(self.ledger.desks) if desk}
        nodes = {path[:depth] for path in paths for depth in range(1, len(path) + 1)}
        return tuple("/".join([self.name, *node]) for node in sorted({(), *nodes}))

    @cached_property
    def node(self) -> Ints:
        """For each security, the place in `series` of the desk that holds it."""
        return self._nodes(self.ledger)

    def _nodes(self, ledger: Ledger) -> Ints:
        places = {name[len(self.name) + 1 :]: place for place, name in enumerate(self.series)}
        return np.array([places[desk] for desk in ledger.desks], dtype=np.int64)

    @cached_property
    def identities(self) -> Ints:
        """A number for each security, which the same one on another desk shares."""
        return identities(self.securities, TEXT.array(len(self.securities)))

    @cached_property
    def below(self) -> dict[str, Bools]:
        """For each series, which of `series` it takes in: itself and those under it."""
        return {
            name: np.array([f"{other}/".startswith(f"{name}/") for other in self.series])
            for name in self.series
        }

    @cached_property
    def checksums(self) -> np.ndarray:
        """Days by `series`: a checksum of what each holds itself, and of those factors' past."""
        return daily_checksums(
            self.ledger, self.factor_use, self.holdings, self.node, len(self.series)
        )

    @cached_property
    def written(self) -> np.ndarray:
        """Days by `series`: a checksum of the position file's rows that are in force."""
        dates = self.factor_history.dates
        ledger = self.as_written or self.ledger
        ledger = ledger.rows(~(ledger.date > dates[-1]))
        return written_checksums(ledger, dates, self._nodes(ledger), len(self.series))

    @cached_property
    def _descriptions(self) -> Texts:
        """Each security in words, with its strike as the file has it, which may be in pence."""
        return descriptions(self.ledger.securities)

    def securities_of(self, series: str) -> Bools:
        return self.below[series][self.node]

    def labels(self, day: int, entries: Ints) -> Texts:
        """Return the names of some of a day's entries, which no two in the book share."""
        held = self.holdings.security[self.holdings.on(day)]
        names = labels(self._descriptions[held], self.securities.id[held], self.ledger.desks[held])
        return names[entries - self.holdings.starts[day]]

    def positions(self, entries: Ints) -> Positions:
        """Return some entries of `holdings` as positions."""
        held = self.holdings.security[entries]
        securities = self.securities[held].with_solved(part_of(self.holdings.solved, entries))
        return Positions(securities, self.ledger.desks[held], self.holdings.quantity[entries])

    def measured(self, measure: Measure, entries: Ints, days: Ints) -> Floats:
        """Return the value or exposure of some priced entries, each on its own day."""
        holdings = self.holdings
        solved = part_of(holdings.solved, entries)
        each = self.factor_use.measured(measure, holdings.security[entries], days, solved)
        return holdings.quantity[entries] * each

    def priced(self, day: int, series: str | None = None) -> Ints:
        """Return the entries that can be valued on a day: the book's, or one desk's."""
        entries = self.holdings.on(day)
        held = self.securities_of(series or self.name)[self.holdings.security[entries]]
        return entries[held & ~np.isnan(self.holdings.quantity[entries])]

    def on(self, day: int) -> Snapshot:
        """Return the book at the close of a day, given by its index."""
        entries = self.priced(day)
        nodes = self.node[self.holdings.security[entries]]
        desks = {name: below[nodes] for name, below in self.below.items()}
        return Snapshot(
            self.positions(entries), self.labels(day, entries), desks, self.factor_history, day
        )

    def without_last_trades(self) -> "Book":
        """Return a book that starts on the last day, with the units of the day before."""
        return replace(self, holdings=self.holdings.carried_to(self.last_day, self.factor_use))
