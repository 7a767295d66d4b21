"""Futures."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from varflow.riskmodels.core.numerics import Bools, Dates, Floats
from varflow.riskmodels.factors.market import Market
from varflow.riskmodels.instruments.base import Linear
from varflow.riskmodels.instruments.terms import EXPIRY, OPTIONAL, Terms, shared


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

    def warnings(self, terms: FutureTerms, market: Market) -> Mapping[str, Bools]:
        is_past = terms.expiry < market.date
        return {"a future past its `expiry` is taken as rolled, and keeps its risk": is_past}

    def growth(self, price: Floats, fx: Floats) -> Floats:
        return np.expm1(price) * np.exp(fx)
