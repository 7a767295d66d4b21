"""A book's contracts on its market history: from which day each has a price, and what it is."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from varflow.riskmodels.books.securities import Contracts
from varflow.riskmodels.core.numerics import Floats, Ints
from varflow.riskmodels.factors.fx import major_unit
from varflow.riskmodels.factors.history import FactorHistory
from varflow.riskmodels.factors.market import HOME, Market
from varflow.riskmodels.instruments.linear import Linear
from varflow.riskmodels.instruments.positions import Positions
from varflow.riskmodels.instruments.valuation import by_type, values

Measure = Callable[[Positions, Market], Floats]


class Pricing:
    """Arrays by contract. `uses` is contracts by factors, with a 1 for each that is needed.

    `price` and `fx` are the columns of a `linear` contract, which can be held by its proxy from
    the day `first_proxied` until it has a price of its own on `first_priced`. A day that never
    comes is the history's length.
    """

    def __init__(self, contracts: Contracts, history: FactorHistory) -> None:
        self.terms, self.faults, self.factor_history = contracts.terms, contracts.faults, history
        self.amounts_only = contracts.amounts_only
        count, factors, never = len(self.terms), history.factors, len(history.dates)
        place = {factor: column for column, factor in enumerate(factors.all)}
        columns = [sorted({place[factor] for factor in each} - {HOME}) for each in contracts.needs]
        starts = np.cumsum([0, *map(len, columns)])
        flat = np.array([column for each in columns for column in each], dtype=np.int64)
        self.uses = csr_array((np.ones(len(flat)), flat, starts), shape=(count, len(factors)))
        self._users = self.uses.T.tocsr()

        self.linear, self.scales = np.zeros(count, dtype=bool), np.ones(count, dtype=bool)
        self.price, self.fx = np.full((2, count), HOME)
        self.ends = np.full(count, np.datetime64("NaT", "D"))
        sound = np.flatnonzero(self.faults == "")
        for kind, rows in by_type(self.terms[sound]):
            self.scales[sound[rows]] = kind.scales
            self.ends[sound[rows]] = kind.ends(self.terms[sound[rows]])
            self.fx[sound[rows]] = factors.columns("fx", self.terms.currency[sound[rows]])
            if isinstance(kind, Linear):
                self.linear[sound[rows]] = True
                self.price[sound[rows]] = kind.legs(self.terms[sound[rows]], factors)[0]

        self.first_quoted = np.isnat(history.quoted).sum(axis=0)
        firsts = [self.first_quoted[each].max(initial=0) for each in columns]
        self.first_priced = np.where(self.faults == "", firsts, never)
        has_proxy = np.array([bool(name) for name in history.proxies])[self.price]
        self.first_proxied = np.where(has_proxy, self.first_quoted[self.fx], never)
        pairs = zip(self.terms.symbol, self.terms.currency, self.faults, strict=True)
        units = [
            own if fault else contracts.quoted_in.get(symbol, own) for symbol, own, fault in pairs
        ]
        self.quoted_in = np.array(units, dtype=object)
        self.quote_units = np.array([major_unit(unit)[1] for unit in units])

    @cached_property
    def riskless(self) -> np.ndarray:
        """Cash in the book's own currency."""
        return (np.diff(self.uses.indptr) == 0) & (self.faults == "")

    def columns_of(self, contract: int) -> Ints:
        """The factors that one contract needs."""
        return self.uses.indices[self.uses.indptr[contract] : self.uses.indptr[contract + 1]]

    def columns(self, contracts: Ints) -> Ints:
        """The factors that some contracts need."""
        return np.flatnonzero(self._users @ np.bincount(contracts, minlength=len(self.terms)))

    def unit_values(self, contracts: Ints, days: Ints, measure: Measure = values) -> Floats:
        """The value, or the exposure, of one unit of each contract on its own day."""
        levels = self.factor_history.levels
        found = self.terms.multiplier[contracts] * levels[days, self.price[contracts]]
        found *= levels[days, self.fx[contracts]]
        others = np.flatnonzero(~self.linear[contracts])
        found[others] = self.measured(contracts[others], days[others], measure)
        return found

    def measured(self, contracts: Ints, days: Ints, measure: Measure) -> Floats:
        """Any figure of one unit of each contract on its own day. The days are in order."""
        found = np.empty(len(contracts))
        starts = np.flatnonzero(np.diff(days, prepend=-1))
        for start, end in zip(starts, [*starts[1:], len(days)], strict=False):
            market = self.factor_history.on(int(days[start]))
            found[start:end] = measure(self.terms[contracts[start:end]], market)
        return found

    def listing_steps(self, contracts: Ints) -> Floats:
        """Each contract's first price, over the index of its proxy on that day."""
        history, column = self.factor_history, self.price[contracts]
        day = self.first_quoted[column]
        index = history.levels[day - 1, column] * np.exp(history.moves[day, column])
        return history.levels[day, column] / index
