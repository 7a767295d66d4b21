"""Options on currencies."""

from dataclasses import replace

from varflow.riskmodels.factors.base import Need
from varflow.riskmodels.factors.fx import FX
from varflow.riskmodels.instruments.option import Option, OptionTerms
from varflow.riskmodels.instruments.terms import TEXT


class CurrencyOption(Option):
    """An option on the currency `symbol`, for `strike` of the book's each, under Garman–Kohlhagen.

    The premium is in the book's currency too, and the other currency yields its own zero rate.
    """

    name = "currency_option"
    aliases = ("fx_option",)
    example = {
        "symbol": "EUR",
        "quantity": 250_000,
        "right": "call",
        "strike": 1.12,
        "expiry": "2025-01-17",
        "volatility": "VOL",
    }
    symbol_kind = FX
    yields_follow_rates = True

    def underlying(self, terms: OptionTerms) -> Need:
        return terms.fx

    def payment(self, terms: OptionTerms, home: str) -> OptionTerms:
        return replace(terms, currency=TEXT.array(len(terms), home))
