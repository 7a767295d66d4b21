"""Futures."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from varflow.riskmodels.core.numerics import Bools, Dates, Floats
from varflow.riskmodels.factors.market import Market
from varflow.riskmodels.instruments.base import Linear, Setting
from varflow.riskmodels.instruments.futures_contract import with_contracts
from varflow.riskmodels.instruments.terms import EXPIRY, OPTIONAL, Terms, shared

# How Yahoo, TradingView, Refinitiv, Stooq and Bloomberg name the front contracts, joined end to end
_JOINED = re.compile(r".*(=F|\d!|[A-Z]c\d|\.F|[A-Z ]1 (Comdty|Index|Curncy))")


@dataclass(frozen=True, eq=False)
class FutureTerms(Terms):
    expiry: Dates = shared(EXPIRY, default=OPTIONAL)


class Future(Linear[FutureTerms]):
    """A future, valued at its notional. Only its gain is paid, so only that is converted."""

    name = "future"
    aliases = ("futures", "fut")
    terms = FutureTerms
    example = {"symbol": "EURO", "quantity": -4, "multiplier": 50}
    sized_by = ("quantity", "amount", "notional")
    # Brokers give a margined contract's market value as its notional, as its gain, or as 0.
    value_column = "notional"

    def complete(self, terms: FutureTerms, setting: Setting) -> Mapping[str, np.ndarray]:
        return with_contracts(terms.symbol, self.name, setting)

    def warnings(self, terms: FutureTerms, market: Market) -> Mapping[str, Bools]:
        is_past = terms.expiry < market.date
        is_joined = np.array([bool(_JOINED.fullmatch(each)) for each in terms.symbol], dtype=bool)
        return {
            "a future past its `expiry` is taken as rolled, and keeps its risk": is_past,
            "its prices join one contract to the next, so each roll counts as a move; a source "
            'with kind = "futures" has none': is_joined,
        }

    def growth(self, price: Floats, fx: Floats) -> Floats:
        return np.expm1(price) * np.exp(fx)
