"""Options on futures."""

from collections.abc import Mapping
from typing import ClassVar

from varflow.riskmodels.core.numerics import Bools
from varflow.riskmodels.instruments.option import Option, OptionTerms


class FutureOption(Option):
    """An option under Black-76. A future costs nothing to hold, as if it yielded the zero rate."""

    name = "future_option"
    aliases: ClassVar[tuple[str, ...]] = ("futures_option", "fop", "options_on_futures")
    example = {
        "symbol": "EURO",
        "quantity": 9,
        "multiplier": 50,
        "right": "call",
        "strike": 104,
        "expiry": "2024-11-15",
        "volatility": "VOL",
    }
    yields_follow_rates = True

    def errors(self, terms: OptionTerms) -> Mapping[str, Bools]:
        return {
            **super().errors(terms),
            "an option on a future takes no `dividend_yield`": terms.dividend_yield != 0,
        }
