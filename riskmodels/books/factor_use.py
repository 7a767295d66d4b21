"""A book's securities on its factors' history: which each uses, and from when it has a value."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from varflow.riskmodels.books.resolve import Resolved
from varflow.riskmodels.core.numerics import Bools, Floats, Ints
from varflow.riskmodels.factors.fx import major_unit
from varflow.riskmodels.factors.history import FactorHistory
from varflow.riskmodels.factors.market import HOME, Market
from varflow.riskmodels.instruments.base import Linear
from varflow.riskmodels.instruments.securities import Securities
from varflow.riskmodels.instruments.terms import DATE

Measure = Callable[[Securities, Market], Floats]
Solved = Mapping[str, Floats]
"""The figures that calibration found, by the name of their term, with NaN where it found none."""


class FactorUse:
    """Arrays by security. `uses` is securities by factors, with a 1 for each that is needed.

    `price` and `fx` are the columns of a `linear` security, which can be held by its proxy from
    the day `first_proxied` until it has a price of its own on `first_priced`. A day that never
    comes is the history's length.
    """

    def __init__(self, resolved: Resolved, history: FactorHistory) -> None:
        self.securities = resolved.securities
        self.errors = resolved.errors
        self.amounts_only = resolved.amounts_only
        self.factor_history = history
        count = len(self.securities)
        factors = history.factors
        columns = [sorted({factors.column_of[f] for f in each} - {HOME}) for each in resolved.needs]
        starts = np.cumsum([0, *map(len, columns)])
        flat = np.array([column for each in columns for column in each], dtype=np.int64)
        self.uses = csr_array((np.ones(len(flat)), flat, starts), shape=(count, len(factors)))
        self._users = self.uses.T.tocsr()

        self.linear = np.zeros(count, dtype=bool)
        self.worth_its_notional = np.zeros(count, dtype=bool)
        self.is_proportional = np.ones(count, dtype=bool)
        self.price = np.full(count, HOME)
        self.fx = np.full(count, HOME)
        self.ends = DATE.array(count)
        sound = np.flatnonzero(self.errors == "")
        for instrument, rows, terms in self.securities[sound].by_type():
            own = sound[rows]
            self.is_proportional[own] = instrument.is_proportional
            self.ends[own] = instrument.end_date(terms)
            self.fx[own] = factors.columns(terms.fx)
            if isinstance(instrument, Linear):
                self.linear[own] = True
                self.worth_its_notional[own] = instrument.is_worth_its_notional
                self.price[own] = factors.columns(instrument.price(terms))

        never = len(history.dates)
        self.first_quoted = np.isnat(history.quoted).sum(axis=0)
        firsts = [self.first_quoted[each].max(initial=0) for each in columns]
        self.first_priced = np.where(self.errors == "", firsts, never)
        has_proxy = np.array([bool(name) for name in history.proxies])[self.price]
        self.first_proxied = np.where(has_proxy, self.first_quoted[self.fx], never)
        written = zip(self.securities.symbol, self.securities.currency, self.errors, strict=True)
        units = [
            own if error else resolved.quoted_in.get(name, own) for name, own, error in written
        ]
        self.quoted_in = np.array(units, dtype=object)
        self.quote_units = np.array([major_unit(unit)[1] for unit in units])

    @cached_property
    def riskless(self) -> Bools:
        """Which securities nothing moves, as nothing does cash in the book's own currency."""
        return np.asarray((np.diff(self.uses.indptr) == 0) & (self.errors == ""))

    def columns_of(self, security: int) -> Ints:
        """Return the factors that one security needs."""
        return self.uses.indices[self.uses.indptr[security] : self.uses.indptr[security + 1]]

    def columns(self, securities: Ints) -> Ints:
        """Return the factors that some securities need."""
        return np.flatnonzero(self._users @ np.bincount(securities, minlength=len(self.securities)))

    def notionals(self, securities: Ints, days: Ints) -> Floats:
        """Return `Linear.notional` of each linear security on its own day, for all days at once."""
        levels = self.factor_history.levels
        found = (
            self.securities.term("multiplier")[securities] * levels[days, self.price[securities]]
        )
        return np.asarray(found * levels[days, self.fx[securities]])

    def measured(self, measure: Measure, securities: Ints, days: Ints, solved: Solved) -> Floats:
        """Return a figure of one unit of each security on its own day. The days are in order."""
        if measure is Securities.exposures:
            asked = np.flatnonzero(~self.linear[securities])
        elif measure is Securities.values:
            asked = np.flatnonzero(~self.worth_its_notional[securities])
        else:
            asked = np.arange(len(securities))
        found = self.notionals(securities, days)
        for day, places in by_day(days[asked]):
            rows = asked[places]
            held = self.securities[securities[rows]].with_solved(part_of(solved, rows))
            found[rows] = measure(held, self.factor_history.on(day))
        return found

    def listing_steps(self, securities: Ints) -> Floats:
        """Return each security's first price, over the index of its proxy on that day."""
        history = self.factor_history
        column = self.price[securities]
        day = self.first_quoted[column]
        index = history.levels[day - 1, column] * np.exp(history.moves[day, column])
        return history.levels[day, column] / index


def part_of(solved: Solved, rows: Ints) -> Solved:
    return {name: figures[rows] for name, figures in solved.items()}


def by_day(days: Ints) -> Iterator[tuple[int, slice]]:
    """Yield each of some days that are in order, with the places where it stands."""
    starts = np.flatnonzero(np.diff(days, prepend=-1)).tolist()
    for start, end in zip(starts, [*starts[1:], len(days)], strict=False):
        yield int(days[start]), slice(start, end)
