"""The terms that are solved from a position file's prices, and carried to the days after it."""

import numpy as np

from varflow.riskmodels.books.factor_use import FactorUse, Solved, by_day, part_of
from varflow.riskmodels.books.ledger import Ledger
from varflow.riskmodels.core.numerics import Bools, Floats, Ints
from varflow.riskmodels.instruments.base import Stated
from varflow.riskmodels.instruments.registry import INSTRUMENTS


def calibrated(ledger: Ledger, use: FactorUse, days: Ints) -> Solved:
    """Return the solved terms of each row of the ledger, which describes the close of its day."""
    names = {each: _solved_names(each) for each in set(use.securities.type) & INSTRUMENTS.keys()}
    solvable = np.isin(use.securities.type, [each for each in names if names[each]])
    value = _unit_values(ledger, use, days, solvable[ledger.security])
    price = ledger.price * use.quote_units[ledger.security]
    priced = solvable[ledger.security] & (days >= use.first_priced[ledger.security])
    chosen = np.flatnonzero(priced & ~(np.isnan(price) & np.isnan(value)))
    # A ledger that is read back from a version has its solved terms, and no prices.
    known = {name: use.securities.term(name) for each in names.values() for name in each}
    solved = {name: figures[ledger.security] for name, figures in known.items()}
    for day, places in by_day(days[chosen]):
        market = use.factor_history.on(day)
        for instrument, own, terms in use.securities[ledger.security[chosen[places]]].by_type():
            rows = chosen[places][own]
            found = instrument.calibrate(terms, market, Stated(price[rows], value[rows]))
            for name in names[instrument.name]:
                figures = getattr(found, name)
                solved[name][rows] = np.where(np.isnan(figures), solved[name][rows], figures)
    return {name: figures for name, figures in solved.items() if not np.isnan(figures).all()}


def _unit_values(ledger: Ledger, use: FactorUse, days: Ints, wanted: Bools) -> Floats:
    """Return the stated value of one unit in the `wanted` rows.

    The rows of one security and date become one holding, so they share their mean.
    """
    found = np.full(len(days), np.nan)
    stated = np.where(np.isnan(ledger.stated_value), ledger.market_value, ledger.stated_value)
    rows = np.flatnonzero(wanted & ~np.isnan(stated))
    security = ledger.security[rows]
    with np.errstate(divide="ignore", invalid="ignore"):
        bought = ledger.amount[rows] / use.notionals(security, days[rows])
    units = np.where(np.isnan(bought) | ~use.linear[security], ledger.quantity[rows], bought)
    rows, units = rows[np.abs(units) > 0], units[np.abs(units) > 0]
    keys = np.column_stack([ledger.date[rows].view(np.int64), ledger.security[rows]])
    lots = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
    net = np.bincount(lots, units)[lots]
    is_open = np.abs(net) > 1e-9 * np.abs(units)
    total = np.where(is_open, np.bincount(lots, stated[rows])[lots], stated[rows])
    found[rows] = total / np.where(is_open, net, units)
    return found


def followed(solved: Solved, use: FactorUse, securities: Ints, then: Ints, days: Ints) -> Solved:
    """Return each holding's solved terms on its day, from those of the day `then`."""
    found = {name: figures.copy() for name, figures in solved.items()}
    if not found:
        return found
    known = ~np.isnan(list(found.values())).all(axis=0)
    chosen = np.flatnonzero(known & (then != days) & (days >= use.first_priced[securities]))
    pairs = days * len(use.factor_history.dates) + then
    chosen = chosen[np.argsort(pairs[chosen], kind="stable")]
    for _, places in by_day(pairs[chosen]):
        entries = chosen[places]
        day = int(days[entries[0]])
        markets = use.factor_history.on(int(then[entries[0]])), use.factor_history.on(day)
        held = use.securities[securities[entries]].with_solved(part_of(solved, entries))
        for instrument, rows, terms in held.by_type():
            moved = instrument.follow(terms, *markets)
            for name in found.keys() & _solved_names(instrument.name):
                found[name][entries[rows]] = getattr(moved, name)
    return found


def _solved_names(instrument: str) -> list[str]:
    return [name for name, term in INSTRUMENTS[instrument].terms.declared().items() if term.solved]
