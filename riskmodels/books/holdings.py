"""The units of each security that a book holds on each day of its calendar."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from varflow.riskmodels.books.calibration import followed
from varflow.riskmodels.books.factor_use import FactorUse, Solved, part_of
from varflow.riskmodels.books.ledger import Ledger
from varflow.riskmodels.core.numerics import Bools, Floats, Ints
from varflow.riskmodels.factors.data import latest_rows
from varflow.riskmodels.instruments.securities import Securities


@dataclass(frozen=True, eq=False)
class Holdings:
    """Day t's entries are those from `starts[t]` to `starts[t + 1]`, by ascending `security`.

    `quantity` is NaN for a position that cannot be valued that day. `row` is the first row of the
    ledger that gave the entry, and `doubted` marks one whose stated price differs from ours.
    `solved` has the terms that its stated price implies, as they stand on the entry's day.
    """

    starts: Ints
    security: Ints
    quantity: Floats
    row: Ints
    doubted: Bools
    solved: Solved

    def entries(self, days: Ints) -> tuple[Ints, Ints]:
        """Return the entries of consecutive days, and the day of each."""
        counts = np.diff(self.starts[days[0] : days[-1] + 2])
        return np.arange(self.starts[days[0]], self.starts[days[-1] + 1]), np.repeat(days, counts)

    def on(self, day: int) -> Ints:
        return np.arange(self.starts[day], self.starts[day + 1])

    def carried_to(self, day: int, use: FactorUse) -> "Holdings":
        """Return holdings that start on `day`, with the units of the day before."""
        entries = self.on(day - 1)
        starts = np.where(np.arange(day + 2) > day, len(entries), 0)
        security = self.security[entries]
        days = np.full(len(entries), day)
        solved = followed(part_of(self.solved, entries), use, security, days - 1, days)
        return Holdings(
            starts,
            security,
            self.quantity[entries],
            self.row[entries],
            self.doubted[entries],
            solved,
        )


class _Lots(NamedTuple):
    """The ledger with the rows of one security and date added up. `worth` is what the file says
    that a lot is worth in the book's currency, where every row says."""

    row: Ints
    quantity: Floats
    amount: Floats
    worth: Floats
    doubted: Bools


def valuation_days(ledger: Ledger, use: FactorUse) -> Ints:
    """Return the day whose close each row describes: the last, for an undated file."""
    dates = use.factor_history.dates
    described = ledger.described
    return np.maximum(latest_rows(dates, np.where(np.isnat(described), dates[-1], described)), 0)


def daily_holdings(ledger: Ledger, use: FactorUse, doubted: Bools, solved: Solved) -> Holdings:
    """Return what is held on each day. `doubted` and `solved` have an entry for each row.

    Each date's rows stand until the next date's. An undated file is restated on every day.
    """
    dates = use.factor_history.dates
    described = valuation_days(ledger, use)
    lots = _lots(ledger, _worth(ledger, use, described), doubted)
    if ledger.is_dated:
        stamps = np.unique(ledger.date)
        bounds = np.append(np.searchsorted(ledger.date[lots.row], stamps), len(lots.row))
        in_force = latest_rows(stamps, dates)
        firsts = bounds[in_force]
        counts = np.where(in_force < 0, 0, np.diff(bounds)[in_force])
    else:
        firsts = np.zeros(len(dates), dtype=np.int64)
        counts = np.full(len(dates), len(lots.row))
    starts = np.append(0, np.cumsum(counts))
    day = np.repeat(np.arange(len(dates)), counts)
    lot = np.arange(starts[-1]) + np.repeat(firsts - starts[:-1], counts)
    held = _Lots(*(column[lot] for column in lots))
    security = ledger.security[held.row]
    as_stated = part_of(solved, held.row)
    daily = followed(as_stated, use, security, described[held.row], day)
    if ledger.is_dated:
        quantity = _units(held, security, day, described[held.row], use, as_stated)
    else:
        quantity = _units(held, security, day, day, use, daily)
    return Holdings(starts, security, quantity, held.row, held.doubted, daily)


def _worth(ledger: Ledger, use: FactorUse, days: Ints) -> Floats:
    """Return each row's stated worth, which sizes a position that has no price of its own yet."""
    stated = np.where(use.worth_its_notional[ledger.security], ledger.market_value, np.nan)
    worth = np.where(np.isnan(ledger.amount), stated, ledger.amount)
    worth = np.where(ledger.quantity < 0, -np.abs(worth), worth)
    rows = np.flatnonzero(np.isnan(worth) & ~np.isnan(ledger.price))
    rows = rows[use.linear[ledger.security[rows]]]
    security = ledger.security[rows]
    size = use.securities.term("multiplier")[security] * use.quote_units[security]
    rate = use.factor_history.levels[days[rows], use.fx[security]]
    worth[rows] = ledger.quantity[rows] * size * ledger.price[rows] * rate
    return worth


def _lots(ledger: Ledger, worth: Floats, doubted: Bools) -> _Lots:
    day = np.cumsum(np.diff(ledger.date.view(np.int64), prepend=ledger.date[:1].view(np.int64)) > 0)
    key = day * len(ledger.securities) + ledger.security
    order = np.argsort(key, kind="stable")
    firsts = np.flatnonzero(np.diff(key[order], prepend=-1))
    figures = (np.nan_to_num(ledger.quantity), np.nan_to_num(ledger.amount), worth)
    quantity, amount, worth = (np.add.reduceat(column[order], firsts) for column in figures)
    lots = _Lots(
        order[firsts], quantity, amount, worth, np.logical_or.reduceat(doubted[order], firsts)
    )
    is_open = (quantity != 0) | (amount != 0)
    return _Lots(*(column[is_open] for column in lots))


def _units(
    held: _Lots, security: Ints, day: Ints, fixed_on: Ints, use: FactorUse, solved: Solved
) -> Floats:
    """Return each entry's units. An amount buys them on the day `fixed_on`.

    Until a stock has a price, it is held by its stated worth, in an index of its proxy.
    """
    first = use.first_priced[security]
    by_proxy = (fixed_on < first) & (fixed_on >= use.first_proxied[security])
    units = np.where(day >= first, held.quantity, np.nan)

    early = np.flatnonzero(by_proxy & (day < first))
    units[early] = held.worth[early] / use.notionals(security[early], fixed_on[early])

    bought = np.flatnonzero((held.amount != 0) & (day >= first))
    on = np.where(by_proxy, fixed_on, np.maximum(fixed_on, first))[bought]
    each = use.measured(Securities.values, security[bought], on, part_of(solved, bought))
    linear = np.flatnonzero(use.linear[security[bought]])
    each[linear] = use.notionals(security[bought[linear]], on[linear])
    each[by_proxy[bought]] *= use.listing_steps(security[bought[by_proxy[bought]]])
    units[bought] += held.amount[bought] / np.where(each != 0, each, np.nan)
    units[use.amounts_only[security] & (held.quantity != 0)] = np.nan
    return units
