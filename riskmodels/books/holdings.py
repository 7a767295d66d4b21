"""The units of each contract that a book holds on each day of its calendar."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from varflow.riskmodels.books.factor_use import Pricing
from varflow.riskmodels.books.ledger import Ledger
from varflow.riskmodels.core.numerics import Bools, Floats, Ints
from varflow.riskmodels.factors.base import latest_rows


@dataclass(frozen=True, eq=False)
class Holdings:
    """Day t's entries are those from `starts[t]` to `starts[t + 1]`, by ascending `contract`.

    `quantity` is NaN for a position that cannot be valued that day. `row` is the first row of the
    ledger that gave the entry, and `doubted` marks one whose stated price differs from ours.
    """

    starts: Ints
    contract: Ints
    quantity: Floats
    row: Ints
    doubted: Bools

    def entries(self, days: Ints) -> tuple[Ints, Ints]:
        """The entries of consecutive days, and the day of each."""
        counts = np.diff(self.starts[days[0] : days[-1] + 2])
        return np.arange(self.starts[days[0]], self.starts[days[-1] + 1]), np.repeat(days, counts)

    def on(self, day: int) -> Ints:
        return np.arange(self.starts[day], self.starts[day + 1])

    def carried_to(self, day: int) -> "Holdings":
        """Holdings that start on `day`, with the units of the day before."""
        entries = self.on(day - 1)
        starts = np.where(np.arange(day + 2) > day, len(entries), 0)
        columns = {name: values[entries] for name, values in vars(self).items() if name != "starts"}
        return replace(self, starts=starts, **columns)


class _Lots(NamedTuple):
    """The ledger with the rows of one contract and date added up. `worth` is what the file says
    that a lot is worth in the book's currency, where every row says."""

    row: Ints
    quantity: Floats
    amount: Floats
    worth: Floats
    doubted: Bools


def valuation_days(ledger: Ledger, pricing: Pricing) -> Ints:
    """The day whose close each row describes: the last, for an undated file."""
    dates = pricing.factor_history.dates
    if not ledger.is_dated:
        return np.full(len(ledger.date), len(dates) - 1)
    return np.maximum(latest_rows(dates, ledger.date), 0)


def daily_holdings(ledger: Ledger, pricing: Pricing, doubted: Bools) -> Holdings:
    """Each date's rows stand until the next date's. An undated file is restated on every day."""
    dates, described = pricing.factor_history.dates, valuation_days(ledger, pricing)
    lots = _lots(ledger, _worth(ledger, pricing, described), doubted)
    if ledger.is_dated:
        stamps = np.unique(ledger.date)
        bounds = np.append(np.searchsorted(ledger.date[lots.row], stamps), len(lots.row))
        in_force = latest_rows(stamps, dates)
        firsts, counts = bounds[in_force], np.where(in_force < 0, 0, np.diff(bounds)[in_force])
    else:
        firsts, counts = np.zeros(len(dates), dtype=np.int64), np.full(len(dates), len(lots.row))
    starts = np.append(0, np.cumsum(counts))
    day = np.repeat(np.arange(len(dates)), counts)
    lot = np.arange(starts[-1]) + np.repeat(firsts - starts[:-1], counts)
    held = _Lots(*(column[lot] for column in lots))
    contract = ledger.contract[held.row]
    fixed_on = described[held.row] if ledger.is_dated else day
    quantity = _units(held, contract, day, fixed_on, pricing)
    return Holdings(starts, contract, quantity, held.row, held.doubted)


def _worth(ledger: Ledger, pricing: Pricing, days: Ints) -> Floats:
    """Wanted only for a position that has no price of its own yet."""
    worth = np.where(np.isnan(ledger.amount), ledger.market_value, ledger.amount)
    worth = np.where(ledger.quantity < 0, -np.abs(worth), worth)
    rows = np.flatnonzero(np.isnan(worth) & ~np.isnan(ledger.price))
    rows = rows[pricing.linear[ledger.contract[rows]]]
    contract = ledger.contract[rows]
    size = pricing.terms.multiplier[contract] * pricing.quote_units[contract]
    rate = pricing.factor_history.levels[days[rows], pricing.fx[contract]]
    worth[rows] = ledger.quantity[rows] * size * ledger.price[rows] * rate
    return worth


def _lots(ledger: Ledger, worth: Floats, doubted: Bools) -> _Lots:
    day = np.cumsum(np.diff(ledger.date.view(np.int64), prepend=ledger.date[:1].view(np.int64)) > 0)
    key = day * len(ledger.contracts) + ledger.contract
    order = np.argsort(key, kind="stable")
    firsts = np.flatnonzero(np.diff(key[order], prepend=-1))
    figures = (np.nan_to_num(ledger.quantity), np.nan_to_num(ledger.amount), worth)
    quantity, amount, worth = (np.add.reduceat(column[order], firsts) for column in figures)
    lots = _Lots(
        order[firsts], quantity, amount, worth, np.logical_or.reduceat(doubted[order], firsts)
    )
    is_open = (quantity != 0) | (amount != 0)
    return _Lots(*(column[is_open] for column in lots))


def _units(held: _Lots, contract: Ints, day: Ints, fixed_on: Ints, pricing: Pricing) -> Floats:
    """An amount buys its units on the day `fixed_on`. Until a stock has a price, it is held by its
    stated worth, in an index of its proxy."""
    first = pricing.first_priced[contract]
    by_proxy = (fixed_on < first) & (fixed_on >= pricing.first_proxied[contract])
    units = np.where(day >= first, held.quantity, np.nan)

    early = np.flatnonzero(by_proxy & (day < first))
    units[early] = held.worth[early] / pricing.unit_values(contract[early], fixed_on[early])

    bought = np.flatnonzero((held.amount != 0) & (day >= first))
    on = np.where(by_proxy, fixed_on, np.maximum(fixed_on, first))[bought]
    each = pricing.unit_values(contract[bought], on)
    each[by_proxy[bought]] *= pricing.listing_steps(contract[bought[by_proxy[bought]]])
    units[bought] += held.amount[bought] / np.where(each != 0, each, np.nan)
    units[pricing.amounts_only[contract] & (held.quantity != 0)] = np.nan
    return units
