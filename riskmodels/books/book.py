"""A book whose positions change: its desks, what they hold on each day, and its market."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from varflow.riskmodels.books.checksums import daily_digests, written_digests
from varflow.riskmodels.books.factor_use import Pricing
from varflow.riskmodels.books.holdings import Holdings
from varflow.riskmodels.books.labels import descriptions, labels
from varflow.riskmodels.books.ledger import Ledger
from varflow.riskmodels.books.recent_work import RecentWork
from varflow.riskmodels.books.snapshot import Snapshot
from varflow.riskmodels.core.numerics import Bools, Floats, Ints
from varflow.riskmodels.factors.history import FactorHistory
from varflow.riskmodels.factors.market import Factor
from varflow.riskmodels.factors.risk_classes import RiskClassOverride
from varflow.riskmodels.instruments.positions import Positions, Texts


class Reported(NamedTuple):
    """The user's own P&L of the day after each day, as `realized` is laid out; NaN if not given."""

    actual: Floats
    hypothetical: Floats


@dataclass(frozen=True, eq=False)
class Book:
    """`symbols` are the series behind its factors, and `stale` names the factors that have stopped
    pricing by the last day. `reported` is the P&L that the user gave, by series. `stated` is what
    sources say of the factors' risk classes and liquidity. `proxy_days` has the day on which each
    price's default proxy was chosen."""

    name: str
    ledger: Ledger
    pricing: Pricing
    holdings: Holdings
    symbols: frozenset[str] = frozenset()
    proxy_days: Mapping[Factor, int] = field(default_factory=dict)
    stale: frozenset[str] = frozenset()
    reported: Mapping[str, Reported] = field(default_factory=dict)
    stated: Mapping[tuple[str, str], RiskClassOverride] = field(default_factory=dict)
    recent: RecentWork = field(default_factory=RecentWork, init=False, repr=False)

    @property
    def factor_history(self) -> FactorHistory:
        return self.pricing.factor_history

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
        paths = {tuple(desk.split("/")) for desk in set(self.pricing.terms.desk) if desk}
        nodes = {path[:depth] for path in paths for depth in range(1, len(path) + 1)}
        return tuple("/".join([self.name, *node]) for node in sorted({(), *nodes}))

    @cached_property
    def node(self) -> Ints:
        """For each contract, the place in `series` of the desk that holds it."""
        places = {name[len(self.name) + 1 :]: place for place, name in enumerate(self.series)}
        return np.array([places[desk] for desk in self.pricing.terms.desk], dtype=np.int64)

    @cached_property
    def below(self) -> dict[str, Bools]:
        """For each series, which of `series` it takes in: itself and those under it."""
        return {
            name: np.array([f"{other}/".startswith(f"{name}/") for other in self.series])
            for name in self.series
        }

    @cached_property
    def digests(self) -> np.ndarray:
        """Days by `series`: a checksum of what each holds itself, and of those factors' past."""
        return daily_digests(self.pricing, self.holdings, self.node, len(self.series))

    @cached_property
    def written(self) -> np.ndarray:
        """Days by `series`: a checksum of the position file's rows that are in force."""
        return written_digests(self.ledger, self.factor_history.dates, self.node, len(self.series))

    @cached_property
    def _descriptions(self) -> Texts:
        """With each strike as the file has it, which may be in pence."""
        return descriptions(replace(self.pricing.terms, strike=self.ledger.contracts.strike))

    def contracts_of(self, series: str) -> Bools:
        return self.below[series][self.node]

    def labels(self, day: int, entries: Ints) -> Texts:
        """The names of some of a day's entries, which no two in the book share."""
        held = self.holdings.contract[self.holdings.on(day)]
        names = labels(self._descriptions[held], self.pricing.terms.desk[held])
        return names[entries - self.holdings.starts[day]]

    def positions(self, entries: Ints) -> Positions:
        """Entries of `holdings` as positions."""
        terms = self.pricing.terms[self.holdings.contract[entries]]
        return replace(terms, quantity=self.holdings.quantity[entries])

    def priced(self, day: int, series: str | None = None) -> Ints:
        """The entries of `holdings` that can be valued on a day: the book's, or one desk's."""
        entries = self.holdings.on(day)
        held = self.contracts_of(series or self.name)[self.holdings.contract[entries]]
        return entries[held & ~np.isnan(self.holdings.quantity[entries])]

    def on(self, day: int) -> Snapshot:
        """The book at the close of a day, given by its index."""
        entries = self.priced(day)
        nodes = self.node[self.holdings.contract[entries]]
        desks = {name: below[nodes] for name, below in self.below.items()}
        return Snapshot(
            self.positions(entries), self.labels(day, entries), desks, self.factor_history, day
        )

    def without_last_trades(self) -> "Book":
        """A book that starts on the last day, with the units of the day before."""
        return replace(self, holdings=self.holdings.carried_to(self.last_day))
