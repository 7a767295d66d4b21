"""Filling in what a ledger leaves blank, from the book's settings and its market data."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from varflow.riskmodels.books.ledger import Ledger
from varflow.riskmodels.factors.data import MarketData
from varflow.riskmodels.instruments.base import Setting
from varflow.riskmodels.instruments.future import Future
from varflow.riskmodels.instruments.registry import INSTRUMENTS, TERMS


def completed(ledger: Ledger, data: MarketData, home: str, defaults: Mapping[str, Any]) -> Ledger:
    """Return the ledger with what `Instrument.complete` adds, for valuation alone.

    The published key is made from the ledger as it is written. A security that is given another
    type is then completed as one of that type.
    """
    securities = ledger.securities
    priced = ledger.in_any(~np.isnan(ledger.price) | ~np.isnan(ledger.market_value))
    for name in securities.columns:
        if TERMS[name].solved:
            priced |= ~np.isnan(securities.term(name))
    counted = ledger.in_any(~np.isnan(ledger.quantity))
    names = np.where(securities.label("name") == "", securities.symbol, securities.label("name"))
    futures = frozenset(securities.symbol[securities.type == Future.name])
    chosen = np.flatnonzero(np.isin(securities.type, list(INSTRUMENTS)))
    while len(chosen):
        columns = {"type": securities.type.copy()}
        for instrument, own, terms in securities[chosen].with_defaults().by_type():
            rows = chosen[own]
            each = securities.id[rows], names[rows], priced[rows], counted[rows]
            setting = Setting(data, home, defaults, futures, *each)
            for name, values in instrument.complete(terms, setting).items():
                if name not in columns:
                    columns[name] = securities.term(name).copy()
                columns[name][rows] = values
        types = columns.pop("type")
        chosen = np.flatnonzero(types != securities.type)
        securities = replace(securities, type=types).with_terms(**columns)
    return replace(ledger, securities=securities)
