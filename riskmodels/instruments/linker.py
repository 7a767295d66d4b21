"""Inflation-linked bonds."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from varflow.riskmodels.core.numerics import Bools, Floats
from varflow.riskmodels.factors.market import Market
from varflow.riskmodels.factors.rate import RATE
from varflow.riskmodels.instruments.base import Setting
from varflow.riskmodels.instruments.bond import Bond, BondTerms
from varflow.riskmodels.instruments.terms import NUMBER, term

_HIGHEST_RATIO = 20


@dataclass(frozen=True, eq=False)
class LinkerTerms(BondTerms):
    index_ratio: Floats = term(
        NUMBER,
        "today's price index over that of its issue",
        headers=("inflation_factor", "index_factor"),
    )


class Linker(Bond[LinkerTerms]):
    """A bond whose face value is scaled by its `index_ratio`, on a curve of real yields."""

    name = "linker"
    aliases = ("tips", "inflation_linked", "inflation_linked_bond")
    terms = LinkerTerms
    example = {
        "symbol": "REAL",
        "quantity": 150_000,
        "coupon": 0.625,
        "maturity": "2032-07-15",
        "index_ratio": 1.08,
        "price": 90.5,
    }

    def face(self, terms: LinkerTerms) -> Floats:
        return terms.multiplier * terms.index_ratio

    def usual_curves(self, setting: Setting) -> Mapping[str, str]:
        return RATE.curves_of("real", setting.data, setting.home)

    def errors(self, terms: LinkerTerms) -> Mapping[str, Bools]:
        return {
            **terms.lacking_curves('kind = "curve" and rates = "real"'),
            "a linker's `index_ratio` is a ratio above 0, such as 1.25": (
                (terms.index_ratio <= 0) | (terms.index_ratio > _HIGHEST_RATIO)
            ),
            **super().errors(terms),
        }

    def warnings(self, terms: LinkerTerms, market: Market) -> Mapping[str, Bools]:
        nominal = list(market.factors.discount_curves.values())
        return {
            **super().warnings(terms, market),
            'its curve is taken for a nominal one; give it a curve with rates = "real"': (
                np.isin(terms.rates.names, nominal)
            ),
        }
