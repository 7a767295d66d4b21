"""The terms that are solved from a position file's prices, and carried to the days after it."""

import numpy as np

from varflow.riskmodels.books.factor_use import FactorUse, Solved, by_day, part_of
from varflow.riskmodels.books.ledger import Ledger
from varflow.riskmodels.core.numerics import Ints
from varflow.riskmodels.instruments.base import Stated
from varflow.riskmodels.instruments.registry import INSTRUMENTS


def calibrated(ledger: Ledger, use: FactorUse, days: Ints) -> Solved:
    """Return the solved terms of each row of the ledger, which describes the close of its day."""
    names = {each: _solved_names(each) for each in set(use.securities.type) & INSTRUMENTS.keys()}
    solvable = np.isin(use.securities.type, [each for each in names if names[each]])
    with np.errstate(divide="ignore", invalid="ignore"):
        value = np.where(ledger.quantity != 0, ledger.market_value / ledger.quantity, np.nan)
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
