"""Checksums by day, which tell whether a desk's stored forecasts are still right."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from varflow.riskmodels.books.factor_use import Pricing
from varflow.riskmodels.books.holdings import Holdings
from varflow.riskmodels.books.ledger import Ledger
from varflow.riskmodels.core.numerics import Dates, Floats, Ints
from varflow.riskmodels.factors.base import latest_rows
from varflow.riskmodels.instruments.positions import Positions

Checksums = NDArray[np.uint64]

_DAYS_AT_ONCE = 64


def daily_digests(pricing: Pricing, holdings: Holdings, node: Ints, nodes: int) -> Checksums:
    """Days by nodes. A day's covers the terms and units held, their factors' levels, and all of
    those factors' moves up to then. Later days and other desks leave it as it is."""
    history = pricing.factor_history
    every_day = np.arange(len(history.dates))
    stamps = _mixed(history.dates.view(np.uint64))[:, None]
    factors = np.cumsum(_mixed(_bits(history.moves) + stamps), axis=0)
    factors = _mixed(factors + _mixed(_bits(history.levels)))
    terms = _of_terms(pricing.terms)
    uses = pricing.uses.astype(np.uint64)
    digests = np.zeros((len(every_day), nodes), dtype=np.uint64)
    for start in range(0, len(every_day), _DAYS_AT_ONCE):
        days = every_day[start : start + _DAYS_AT_ONCE]
        entries, day = holdings.entries(days)
        if len(entries):
            contract = holdings.contract[entries]
            markets = (uses @ factors[days].T)[contract, day - start]
            units = _mixed(_bits(holdings.quantity[entries])) + holdings.doubted[entries]
            cells = day * nodes + node[contract]
            np.add.at(digests.reshape(-1), cells, _mixed(terms[contract] + markets + units))
    return digests


def written_digests(ledger: Ledger, dates: Dates, node: Ints, nodes: int) -> Checksums:
    """Days by nodes: a checksum of the rows in force, as they are written. Prices play no part."""
    sizes = _mixed(_bits(ledger.quantity)) + _mixed(_mixed(_bits(ledger.amount)))
    rows = _mixed(_of_terms(ledger.contracts)[ledger.contract] + sizes)
    stamps, stamp = np.unique(ledger.date, return_inverse=True)
    digests = np.zeros((len(stamps) + 1, nodes), dtype=np.uint64)  # the last is for no rows
    np.add.at(digests.reshape(-1), stamp * nodes + node[ledger.contract], rows)
    return digests[latest_rows(stamps, dates)]


def _of_terms(terms: Positions) -> Checksums:
    return pd.util.hash_pandas_object(pd.DataFrame(vars(terms)), index=False).to_numpy()


def _bits(values: Floats) -> Checksums:
    return np.where(np.isnan(values), np.inf, values).view(np.uint64)


def _mixed(words: Checksums) -> Checksums:
    """The finaliser of SplitMix64, after which every bit depends on every other."""
    words = (words ^ (words >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    words = (words ^ (words >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return words ^ (words >> np.uint64(31))
