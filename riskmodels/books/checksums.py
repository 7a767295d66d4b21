"""Checksums by day, which tell whether a desk's stored forecasts are still right."""

import numpy as np

from varflow.riskmodels.books.factor_use import FactorUse
from varflow.riskmodels.books.holdings import Holdings
from varflow.riskmodels.books.identity import Checksums, term_checksums
from varflow.riskmodels.books.ledger import Ledger
from varflow.riskmodels.core.numerics import Dates, Floats, Ints
from varflow.riskmodels.factors.data import latest_rows

_DAYS_AT_ONCE = 64
_APART = np.array([1, 3], dtype=np.uint64)  # weights that tell a beta's two figures apart


def daily_checksums(
    ledger: Ledger, use: FactorUse, holdings: Holdings, node: Ints, nodes: int
) -> Checksums:
    """Return a checksum of what each node holds on each day, as days by nodes.

    It covers the terms and units held, their factors' levels, and all of those factors' moves up
    to then. Later days and other desks leave it as it is.
    """
    history = use.factor_history
    every_day = np.arange(len(history.dates))
    stamps = _mixed(history.dates.view(np.uint64))[:, None]
    factors = np.cumsum(_mixed(_bits(history.moves) + stamps), axis=0)
    factors = _mixed(factors + _mixed(_bits(history.levels)))
    factors += _mixed(_mixed(_bits(np.array(history.factors.betas))) @ _APART)
    terms = term_checksums(use.securities, ledger.desks)
    if history.factors.sessions is not None:
        terms = terms + ~use.linear
    uses = use.uses.astype(np.uint64)
    checksums = np.zeros((len(every_day), nodes), dtype=np.uint64)
    for start in range(0, len(every_day), _DAYS_AT_ONCE):
        days = every_day[start : start + _DAYS_AT_ONCE]
        entries, day = holdings.entries(days)
        if len(entries):
            security = holdings.security[entries]
            markets = (uses @ factors[days].T)[security, day - start]
            units = _mixed(_bits(holdings.quantity[entries])) + holdings.doubted[entries]
            for solved in holdings.solved.values():
                units += _mixed(_bits(solved[entries])) * ~np.isnan(solved[entries])
            cells = day * nodes + node[security]
            np.add.at(checksums.reshape(-1), cells, _mixed(terms[security] + markets + units))
    return checksums


def written_checksums(ledger: Ledger, dates: Dates, node: Ints, nodes: int) -> Checksums:
    """Return a checksum of the rows in force as they are written, as days by nodes."""
    sizes = _mixed(_bits(ledger.quantity)) + _mixed(_mixed(_bits(ledger.amount)))
    rows = _mixed(term_checksums(ledger.securities, ledger.desks)[ledger.security] + sizes)
    stamps, stamp = np.unique(ledger.date, return_inverse=True)
    checksums = np.zeros((len(stamps) + 1, nodes), dtype=np.uint64)  # the last is for no rows
    np.add.at(checksums.reshape(-1), stamp * nodes + node[ledger.security], rows)
    return checksums[latest_rows(stamps, dates)]


def _bits(values: Floats) -> Checksums:
    return np.where(np.isnan(values), np.inf, values).view(np.uint64)


def _mixed(words: Checksums) -> Checksums:
    """The finaliser of SplitMix64, after which every bit depends on every other."""
    words = (words ^ (words >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    words = (words ^ (words >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return words ^ (words >> np.uint64(31))
